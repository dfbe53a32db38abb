/*
 * eventfd(2): a counter that writes add to and reads take from.
 */
#pragma once

#include "posix/file/file.h"

/*
 * `flags` may have O_NONBLOCK. A read takes 1 from a semaphore, and otherwise all that there is.
 * The caller releases `*file` unless it is NULL, even after an error.
 */
MUST_CHECK int eventfd_create(uint32_t count, bool is_semaphore, unsigned flags,
                              struct file **file);
