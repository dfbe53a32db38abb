/*
 * Open files: what descriptors refer to. Descriptors made by dup or fork share one, and with it
 * the position and the flags.
 */
#pragma once

#include <ebb/space.h>

#include "fs/vnode.h"
#include "kernel/mutex.h"
#include "kernel/wait.h"
#include "lib/list.h"
#include "posix/file/transfer.h"

#define OPEN_FILE_LIMIT 4096 /* in the whole system */

/* Linux's values for ARM. */
#define O_RDONLY    00
#define O_WRONLY    01
#define O_RDWR      02
#define O_ACCMODE   03
#define O_CREAT     0100
#define O_EXCL      0200
#define O_TRUNC     01000
#define O_APPEND    02000
#define O_NONBLOCK  04000
#define O_DSYNC     010000 /* O_SYNC includes it */
#define O_DIRECTORY 040000
#define O_NOFOLLOW  0100000
#define O_CLOEXEC   02000000
#define O_PATH      010000000
#define O_TMPFILE   020000000

/* How often a waiter looks again at a file that signals nothing: too often for a typist to notice.
 */
#define SILENT_FILE_PERIOD_NS (10 * NS_PER_MS)

#define UNUSED __attribute__((unused))

#define POLLIN     0x01
#define POLLPRI    0x02
#define POLLOUT    0x04
#define POLLERR    0x08
#define POLLHUP    0x10
#define POLLNVAL   0x20
#define POLLRDNORM 0x040
#define POLLWRNORM 0x100
#define POLLRDHUP  0x2000

struct file;

/* What a kind of file does. Only read() and write() are required. */
struct file_operations {
	/* These return the bytes moved or, if none, the error. Streams ignore `position`. */
	long (*read)(struct file *file, struct transfer *transfer, uint64_t *position);
	long (*write)(struct file *file, struct transfer *transfer, uint64_t *position);

	/* The POLL bits that hold now. Without this, the file is always ready. */
	unsigned (*poll)(struct file *file);

	/*
	 * For EPOLLET: a number that changes with each hang-up, with each arrival of data if
	 * `events` has POLLIN, and whenever room is made if it has POLLOUT. Without this, what
	 * poll() says.
	 */
	uint32_t (*edges)(struct file *file, unsigned events);

	long (*control)(struct file *file, unsigned request, uaddr_t argument);
	void (*close)(struct file *file);
	enum vnode_type type; /* of a file that has no vnode */
	bool is_stream;       /* it cannot seek */
};

struct file {
	const struct file_operations *operations;
	uint32_t references;
	unsigned flags;
	enum ebb_advice advice; /* how it will be read */
	struct vnode *vnode;    /* held; NULL for what was not opened by a name */
	struct pipe *pipe;      /* of a pipe, a FIFO or a socket */
	union {
		struct report *report; /* of a file in /proc */
		struct pipe *outgoing; /* of a socket */
		struct eventfd *eventfd;
		struct epoll *epoll;
		uint32_t past_peers; /* of a FIFO: other ends that were gone when it was opened */
	};
	struct list watches; /* of epolls on this file, under their lock */
	bool was_watched;
	struct mutex position_lock;
	uint64_t position;
};

/* Signalled whenever a file may have become ready. */
extern struct condition file_readiness;

/* Adds one to a count of edges, once the change can be seen, and signals `file_readiness`. */
void file_count_edge(uint32_t *edges);

/* For the poll() of a file that cannot signal: has all waiters look again in a moment. */
void file_poll_again_soon(void);

/* Calls `look` until it finds something ready. Returns how much, 0 at the deadline, or -EINTR. */
long file_await(unsigned (*look)(void *context), void *context, uint64_t deadline_ns);

/* Makes a file with one reference. Returns 0, -ENFILE or -ENOMEM. */
MUST_CHECK int file_create(const struct file_operations *operations, unsigned flags,
                           struct file **file);

/* Makes two, or neither. */
MUST_CHECK int file_create_pair(const struct file_operations *operations, unsigned flags,
                                struct file *pair[2]);

/* Adds a reference, and returns the file. */
struct file *file_hold(struct file *file);
void file_release(struct file *file);

bool file_is_readable(const struct file *file);
bool file_is_writable(const struct file *file);

/* Read or write at `*position`, or if that is NULL, at the file's own position. */
long file_read(struct file *file, struct transfer *transfer, uint64_t *position);
long file_write(struct file *file, struct transfer *transfer, uint64_t *position);

/* Returns the new position. `whence` is Linux's SEEK_SET or one of its kin. */
int64_t file_seek(struct file *file, int64_t offset, unsigned whence);

/* posix_fadvise(2), for a file that has a vnode. */
void file_advise(struct file *file, uint64_t offset, uint64_t bytes, enum ebb_advice advice);

unsigned file_poll(struct file *file);
uint32_t file_edges(struct file *file, unsigned events);
void file_get_status(struct file *file, struct vnode_status *status);

/*
 * What mmap maps for an open file. The object is borrowed until file_release(), and is NULL for
 * /dev/zero, which maps as anonymous memory. `*writable` says whether a shared mapping may ever be
 * written. Fails with -EACCES if the file is not open for reading, -ENODEV if it cannot be mapped.
 */
int file_get_object(struct file *file, struct ebb_object **object, bool *writable);
