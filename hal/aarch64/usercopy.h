/*
 * The only way to the current program's memory. Accesses have the program's own permissions, and
 * set the access and dirty flags as its own would. They fault pages in, so they can sleep.
 */
#pragma once

#include "lib/base.h"

/* These return 0, or -EFAULT after copying some unknown part. */
MUST_CHECK int copy_from_user(void *to, uaddr_t from, size_t size);
MUST_CHECK int copy_to_user(uaddr_t to, const void *from, size_t size);
MUST_CHECK int clear_user(uaddr_t to, size_t size);

/* Copies a string with its terminator. Returns its length, -EFAULT or -ENAMETOOLONG. */
MUST_CHECK long copy_string_from_user(char *to, uaddr_t from, size_t size);

/* cache_sync_instructions() for the program's own addresses. Returns 0 or -EFAULT. */
MUST_CHECK int sync_user_instructions(uaddr_t start, size_t size);

/* Where a copy that faulted at `pc` goes to fail, or 0 if `pc` is not in a copy. */
uintptr_t usercopy_recovery(uintptr_t pc);
