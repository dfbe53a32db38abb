/*
 * The argument and environment strings of a new program, while they are between address spaces.
 * They lie one after another, each with its terminator, in pages that are allocated as needed.
 */
#pragma once

#include "lib/base.h"

/* For the strings and their pointers together. */
#define ARGUMENTS_LIMIT (256 * KIB)

/* All zeros is an empty list. */
struct arguments {
	char *pages[ARGUMENTS_LIMIT / PAGE_SIZE];
	size_t size;
	unsigned count;
};

/* These append, and return 0, -E2BIG, -ENOMEM or -EFAULT. */
MUST_CHECK int arguments_add(struct arguments *list, const char *text);

/* Appends all but the first `skip` strings of the caller's argv or envp, which may be 0. */
MUST_CHECK int arguments_add_from_user(struct arguments *list, uaddr_t vector, size_t skip);

/* Where the string after the one at `offset` begins. */
size_t arguments_next(const struct arguments *list, size_t offset);

/* Copies all the strings to the calling process. Returns 0 or -EFAULT. */
MUST_CHECK int arguments_to_user(const struct arguments *list, uaddr_t to);

void arguments_free(struct arguments *list);
