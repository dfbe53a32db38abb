/*
 * Pipes, with or without a name. Their buffers are wired, so they take pages only as they fill,
 * the writer is charged for those, and only so many pipes may be large.
 */
#pragma once

#include "posix/file/file.h"

#define LARGE_PIPE_PAGES 16
#define LARGE_PIPE_LIMIT 32 /* further pipes hold one page */

/* Makes the end to read and the end to write. `flags` may have O_NONBLOCK. */
MUST_CHECK int pipe_create(unsigned flags, struct file *ends[2]);

/* Makes a new file of a FIFO's vnode an end of its pipe, and waits for the other as fifo(7) says.
 */
MUST_CHECK int pipe_open_fifo(struct file *file);

size_t pipe_capacity(const struct pipe *pipe);
size_t pipe_waiting_bytes(const struct pipe *pipe);

/* The rest is the buffer alone, of which a pair of sockets has two. */

enum pipe_end {
	READ_END,
	WRITE_END,
};

/* Linux's flags for send and recv. */
#define MSG_PEEK     0x002
#define MSG_DONTWAIT 0x040
#define MSG_WAITALL  0x100

/* A pipe with both ends open once, or NULL. One that `has_records` keeps its writes apart. */
struct pipe *pipe_allocate(bool has_records);

/* Closing the last end frees the pipe. Never waits for a reader or writer. */
void pipe_close(struct pipe *pipe, enum pipe_end end);

/* From now on writes fail, and reads find the end after what is waiting. */
void pipe_shut(struct pipe *pipe);

/* Whether an end has been closed by all who had it, or the pipe shut. */
bool pipe_has_lost(const struct pipe *pipe, enum pipe_end end);
bool pipe_is_empty(const struct pipe *pipe);
bool pipe_has_room(const struct pipe *pipe);
bool pipe_has_records(const struct pipe *pipe);

/* See edges() in struct file_operations. */
uint32_t pipe_edges(const struct pipe *pipe, unsigned events);

/* Reading a record returns its whole length, and drops the part that does not fit. */
long pipe_read(struct pipe *pipe, struct transfer *transfer, unsigned flags);
long pipe_write(struct pipe *pipe, struct transfer *transfer, unsigned flags);

static inline unsigned pipe_flags_of(const struct file *file)
{
	return file->flags & O_NONBLOCK ? MSG_DONTWAIT : 0;
}
