/*
 * Pipes. Their buffers are wired, so they take pages only as they fill, and only so many pipes
 * may be large.
 */
#pragma once

#include "posix/file/file.h"

#define LARGE_PIPE_PAGES 16
#define LARGE_PIPE_LIMIT 32 /* further pipes hold one page */

/* Makes the end to read and the end to write. `flags` may have O_NONBLOCK. */
MUST_CHECK int pipe_create(unsigned flags, struct file *ends[2]);

size_t pipe_capacity(const struct pipe *pipe);
size_t pipe_waiting_bytes(const struct pipe *pipe);
