/*
 * Many of Linux's structures are nothing but longs, which have 32 bits in a 32-bit program.
 * These calls copy such a structure for a caller of either width. They return 0 or -EFAULT.
 */
#pragma once

#include "lib/base.h"

MUST_CHECK int copy_longs_from_user(long *to, uaddr_t from, size_t count);
MUST_CHECK int copy_longs_to_user(uaddr_t to, const long *from, size_t count);

size_t user_long_size(void);

/* A long that was copied in, taken as a pointer or a size: without the extension of its sign. */
uint64_t user_unsigned(long value);
