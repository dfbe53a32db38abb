#include "posix/file/pipe.h"

#include "kernel/memory.h"
#include "lib/errno.h"

#define PIPE_BUF PAGE_SIZE /* a write up to this size is never split by another */

enum {
	READ_END = 1,
	WRITE_END = 2
};

struct pipe {
	struct mutex lock; /* guards the ring; its holder may wait for memory */
	char *pages[LARGE_PIPE_PAGES];
	size_t capacity;
	size_t start;
	size_t used;

	/* Closing takes no lock, so that a process can exit while the other side waits for memory.
	 */
	uint32_t open_ends;
	uint32_t references;
	struct condition changed;
};

static uint32_t large_pipes;

size_t pipe_capacity(const struct pipe *pipe)
{
	return pipe->capacity;
}

size_t pipe_waiting_bytes(const struct pipe *pipe)
{
	return __atomic_load_n(&pipe->used, __ATOMIC_ACQUIRE);
}

static bool is_open(const struct pipe *pipe, unsigned end)
{
	return __atomic_load_n(&pipe->open_ends, __ATOMIC_ACQUIRE) & end;
}

static void announce(struct pipe *pipe)
{
	condition_signal(&pipe->changed);
	condition_signal(&file_readiness);
}

/* Moves what is waiting to the program. */
static long drain(struct pipe *pipe, struct transfer *transfer)
{
	size_t done = 0;

	while (done < transfer->size && pipe->used > 0) {
		size_t offset = pipe->start % PAGE_SIZE;
		size_t size = MIN(MIN(transfer->size - done, pipe->used), PAGE_SIZE - offset);

		if (transfer_to_program(transfer, done,
		                        pipe->pages[pipe->start / PAGE_SIZE] + offset, size))
			return done > 0 ? (long)done : -EFAULT;
		done += size;
		pipe->used -= size;
		/* Starting over when empty keeps a lightly used pipe within its first page. */
		pipe->start = pipe->used > 0 ? (pipe->start + size) % pipe->capacity : 0;
	}
	return done > 0 ? (long)done : -EAGAIN;
}

/* Takes what fits from position `*done` of the program's buffer. Returns -EAGAIN once full. */
static int fill(struct pipe *pipe, struct transfer *transfer, size_t *done)
{
	if (transfer->size <= PIPE_BUF && transfer->size > pipe->capacity - pipe->used)
		return -EAGAIN;
	while (*done < transfer->size && pipe->used < pipe->capacity) {
		size_t end = (pipe->start + pipe->used) % pipe->capacity;
		size_t room = MIN(pipe->capacity - pipe->used, PAGE_SIZE - end % PAGE_SIZE);
		size_t size = MIN(transfer->size - *done, room);
		char **page = &pipe->pages[end / PAGE_SIZE];

		*page = *page ?: kernel_page_alloc();
		if (!*page)
			return -ENOMEM;
		if (transfer_from_program(transfer, *done, *page + end % PAGE_SIZE, size))
			return -EFAULT;
		*done += size;
		pipe->used += size;
	}
	return *done < transfer->size ? -EAGAIN : 0;
}

/* Sleeps until the pipe is ready for this end. Returns 0, -EAGAIN or -EINTR. */
static int wait_until_ready(struct file *file)
{
	uint32_t ticket = condition_ticket(&file->pipe->changed);

	if (file->flags & O_NONBLOCK)
		return -EAGAIN;
	if (file_poll(file))
		return 0;
	return condition_wait(&file->pipe->changed, ticket, NO_DEADLINE, WAIT_INTERRUPTIBLE);
}

static long read_pipe(struct file *file, struct transfer *transfer, uint64_t *position UNUSED)
{
	struct pipe *pipe = file->pipe;

	for (;;) {
		/* Asked first: the writer may add its last bytes and close right after we look. */
		bool has_writer = is_open(pipe, WRITE_END);

		mutex_lock(&pipe->lock);
		long result = drain(pipe, transfer);
		mutex_unlock(&pipe->lock);
		if (result != -EAGAIN) {
			announce(pipe);
			return result;
		}
		if (!has_writer)
			return 0;

		int error = wait_until_ready(file);
		if (error)
			return error;
	}
}

static long write_pipe(struct file *file, struct transfer *transfer, uint64_t *position UNUSED)
{
	struct pipe *pipe = file->pipe;
	size_t done = 0;
	int error = 0;

	while (!error && done < transfer->size) {
		size_t before = done;

		mutex_lock(&pipe->lock);
		error = is_open(pipe, READ_END) ? fill(pipe, transfer, &done) : -EPIPE;
		mutex_unlock(&pipe->lock);
		if (done > before)
			announce(pipe);
		if (error == -EAGAIN)
			error = wait_until_ready(file);
	}
	return done > 0 ? (long)done : error;
}

static unsigned poll_pipe(struct file *file)
{
	const struct pipe *pipe = file->pipe;

	if (file_is_readable(file)) {
		unsigned hung_up = is_open(pipe, WRITE_END) ? 0 : POLLHUP;

		return hung_up | (pipe_waiting_bytes(pipe) > 0 ? POLLIN : 0);
	}
	return (is_open(pipe, READ_END) ? 0 : POLLERR) |
	       (pipe->capacity - pipe_waiting_bytes(pipe) >= PIPE_BUF ? POLLOUT : 0);
}

static void release(struct pipe *pipe)
{
	if (__atomic_sub_fetch(&pipe->references, 1, __ATOMIC_ACQ_REL) > 0)
		return;
	for (size_t i = 0; i < LARGE_PIPE_PAGES && pipe->pages[i]; i++)
		kernel_page_free(pipe->pages[i]);
	if (pipe->capacity > PAGE_SIZE)
		__atomic_sub_fetch(&large_pipes, 1, __ATOMIC_RELAXED);
	kfree(pipe);
}

static void close_pipe(struct file *file)
{
	unsigned end = file_is_readable(file) ? READ_END : WRITE_END;

	__atomic_and_fetch(&file->pipe->open_ends, ~end, __ATOMIC_ACQ_REL);
	announce(file->pipe);
	release(file->pipe);
}

static const struct file_operations pipe_operations = {
	.read = read_pipe,
	.write = write_pipe,
	.poll = poll_pipe,
	.close = close_pipe,
	.is_stream = true,
};

static size_t choose_capacity(void)
{
	if (__atomic_add_fetch(&large_pipes, 1, __ATOMIC_RELAXED) <= LARGE_PIPE_LIMIT)
		return LARGE_PIPE_PAGES * PAGE_SIZE;
	__atomic_sub_fetch(&large_pipes, 1, __ATOMIC_RELAXED);
	return PAGE_SIZE;
}

static int open_end(struct pipe *pipe, unsigned flags, struct file **file)
{
	int error = file_create(&pipe_operations, flags, file);

	if (!error) {
		(*file)->pipe = pipe;
		pipe->references++;
	}
	return error;
}

int pipe_create(unsigned flags, struct file *ends[2])
{
	struct pipe *pipe = kmalloc(sizeof(*pipe));

	if (!pipe)
		return -ENOMEM;
	pipe->capacity = choose_capacity();
	pipe->open_ends = READ_END | WRITE_END;
	pipe->references = 1;

	int error = open_end(pipe, flags | O_RDONLY, &ends[0]);
	if (!error) {
		error = open_end(pipe, flags | O_WRONLY, &ends[1]);
		if (error)
			file_release(ends[0]);
	}
	release(pipe);
	return error;
}
