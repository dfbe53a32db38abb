#include "posix/file/pipe.h"

#include <ebb/limit.h>

#include "kernel/memory.h"
#include "kernel/user.h"
#include "lib/errno.h"

#define PIPE_BUF PAGE_SIZE /* a write up to this size is never split by another */

/* A record starts with its length, and is padded so that no length lies across two pages. */
typedef uint32_t record_length_t;

struct pipe {
	struct mutex lock; /* guards the ring; its holder may wait for memory */
	char *pages[LARGE_PIPE_PAGES];
	size_t capacity;
	size_t start;
	size_t used;
	size_t waiting; /* of those bytes, all but the headers and padding of records */
	bool has_records;
	struct ebb_charge charge;

	/* Under ends_lock, so that a process can exit while the other side waits for memory. */
	uint32_t ends[2];     /* how many of each are open */
	uint32_t openings[2]; /* and how many ever were */
	bool is_shut;
	struct vnode *fifo; /* held by the open files */
	struct list link;   /* in `fifos` */

	uint32_t arrivals, departures, hangups; /* edges */
	struct condition changed;
};

static struct mutex ends_lock;
static struct list fifos = LIST_INIT(fifos);
static uint32_t large_pipes;

size_t pipe_capacity(const struct pipe *pipe)
{
	return pipe->capacity;
}

size_t pipe_waiting_bytes(const struct pipe *pipe)
{
	return __atomic_load_n(&pipe->waiting, __ATOMIC_ACQUIRE);
}

bool pipe_is_empty(const struct pipe *pipe)
{
	return __atomic_load_n(&pipe->used, __ATOMIC_ACQUIRE) == 0;
}

bool pipe_has_room(const struct pipe *pipe)
{
	return pipe->capacity - __atomic_load_n(&pipe->used, __ATOMIC_ACQUIRE) >= PIPE_BUF;
}

bool pipe_has_records(const struct pipe *pipe)
{
	return pipe->has_records;
}

bool pipe_has_lost(const struct pipe *pipe, enum pipe_end end)
{
	return __atomic_load_n(&pipe->ends[end], __ATOMIC_ACQUIRE) == 0 ||
	       __atomic_load_n(&pipe->is_shut, __ATOMIC_ACQUIRE);
}

uint32_t pipe_edges(const struct pipe *pipe, unsigned events)
{
	return __atomic_load_n(&pipe->hangups, __ATOMIC_ACQUIRE) +
	       (events & POLLIN ? __atomic_load_n(&pipe->arrivals, __ATOMIC_ACQUIRE) : 0) +
	       (events & POLLOUT ? __atomic_load_n(&pipe->departures, __ATOMIC_ACQUIRE) : 0);
}

static void announce(struct pipe *pipe, uint32_t *edges)
{
	file_count_edge(edges);
	condition_signal(&pipe->changed);
}

/* The byte that lies `offset` from the oldest. Its page must be there. */
static void *byte_at(const struct pipe *pipe, size_t offset)
{
	size_t at = (pipe->start + offset) % pipe->capacity;

	return pipe->pages[at / PAGE_SIZE] + at % PAGE_SIZE;
}

/*
 * Copies between `size` bytes of the ring from `offset` on, and position `done` of a transfer.
 * Returns how many were copied before a fault, or -EFAULT if that is none, or part of a record.
 */
static long copy_ring(struct pipe *pipe, size_t offset, size_t size, ebb_copy_fn *copy,
                      struct transfer *transfer, size_t done)
{
	for (size_t at = 0, part; at < size; at += part) {
		part = MIN(size - at, PAGE_SIZE - (pipe->start + offset + at) % PAGE_SIZE);
		if (copy(transfer, done + at, byte_at(pipe, offset + at), part))
			return at > 0 && !pipe->has_records ? (long)at : -EFAULT;
	}
	return (long)size;
}

static size_t header_size(const struct pipe *pipe)
{
	return pipe->has_records ? sizeof(record_length_t) : 0;
}

/* What a write takes of the ring. */
static size_t footprint(const struct pipe *pipe, size_t size)
{
	return pipe->has_records ? ALIGN_UP(header_size(pipe) + size, header_size(pipe)) : size;
}

/* Moves what is waiting to position `done` of the program's buffer. Returns how much. */
static long drain(struct pipe *pipe, struct transfer *transfer, size_t done, bool peeks)
{
	if (pipe->used == 0)
		return -EAGAIN;

	size_t room = transfer->size - done;
	size_t size =
		pipe->has_records ? *(record_length_t *)byte_at(pipe, 0) : MIN(room, pipe->used);

	long copied = copy_ring(pipe, header_size(pipe), MIN(size, room), transfer_to_program,
	                        transfer, done);

	if (copied < 0)
		return copied;
	if (!pipe->has_records)
		size = copied;
	if (peeks)
		return (long)size;

	bool may_have_refused = !pipe_has_room(pipe) || pipe->has_records;

	pipe->waiting -= size;
	pipe->used -= footprint(pipe, size);
	/* Starting over when empty keeps a lightly used pipe within its first page. */
	pipe->start = pipe->used > 0 ? (pipe->start + footprint(pipe, size)) % pipe->capacity : 0;
	if (may_have_refused)
		announce(pipe, &pipe->departures);
	return (long)size;
}

/* Gives the ring pages for `size` bytes more. */
static int grow(struct pipe *pipe, size_t size)
{
	size_t end = MIN(pipe->start + pipe->used + size, pipe->capacity);

	for (size_t page = pipe->charge.bytes / PAGE_SIZE; page * PAGE_SIZE < end; page++) {
		pipe->pages[page] = kernel_page_alloc();
		if (!pipe->pages[page])
			return -ENOMEM;
		ebb_charge_add(user_space(), &pipe->charge, PAGE_SIZE);
	}
	return 0;
}

/* Takes what fits from position `done` of the program's buffer. Returns how much. */
static long fill(struct pipe *pipe, struct transfer *transfer, size_t done)
{
	size_t room = pipe->capacity - pipe->used;
	bool is_whole = pipe->has_records || transfer->size <= PIPE_BUF;
	size_t size = is_whole ? transfer->size : MIN(transfer->size - done, room);

	if (footprint(pipe, size) > pipe->capacity)
		return -EMSGSIZE;
	if (is_whole ? footprint(pipe, size) > room : !pipe_has_room(pipe))
		return -EAGAIN;

	long copied = grow(pipe, footprint(pipe, size))
	                      ?: copy_ring(pipe, pipe->used + header_size(pipe), size,
	                                   transfer_from_program, transfer, done);
	if (copied < 0)
		return copied;
	if (pipe->has_records)
		*(record_length_t *)byte_at(pipe, pipe->used) = size;
	pipe->waiting += copied;
	pipe->used += footprint(pipe, copied);
	announce(pipe, &pipe->arrivals);
	return copied;
}

/* Sleeps unless the pipe has changed since the ticket. Returns 0, -EAGAIN or -EINTR. */
static int await_change(struct pipe *pipe, uint32_t ticket, unsigned flags)
{
	if (flags & MSG_DONTWAIT)
		return -EAGAIN;
	return condition_wait(&pipe->changed, ticket, NO_DEADLINE, WAIT_INTERRUPTIBLE);
}

long pipe_read(struct pipe *pipe, struct transfer *transfer, unsigned flags)
{
	bool wants_all = (flags & (MSG_WAITALL | MSG_PEEK)) == MSG_WAITALL && !pipe->has_records;
	size_t done = 0;

	for (;;) {
		uint32_t ticket = condition_ticket(&pipe->changed);
		/* Asked first: the writer may add its last bytes and close right after we look. */
		bool has_ended = pipe_has_lost(pipe, WRITE_END);

		mutex_lock(&pipe->lock);
		long result = drain(pipe, transfer, done, flags & MSG_PEEK);
		mutex_unlock(&pipe->lock);
		if (result >= 0) {
			done += result;
			if (!wants_all || done == transfer->size)
				return (long)done;
		} else if (result == -EAGAIN) {
			if (has_ended)
				return (long)done;
			result = await_change(pipe, ticket, flags);
		}
		if (result < 0)
			return done > 0 ? (long)done : result;
	}
}

long pipe_write(struct pipe *pipe, struct transfer *transfer, unsigned flags)
{
	size_t done = 0;

	for (;;) {
		uint32_t ticket = condition_ticket(&pipe->changed);

		mutex_lock(&pipe->lock);
		long result = pipe_has_lost(pipe, READ_END) ? -EPIPE : fill(pipe, transfer, done);
		mutex_unlock(&pipe->lock);
		if (result >= 0) {
			done += result;
			if (done == transfer->size)
				return (long)done;
		} else if (result == -EAGAIN) {
			result = await_change(pipe, ticket, flags);
		}
		if (result < 0)
			return done > 0 ? (long)done : result;
	}
}

static size_t choose_capacity(void)
{
	if (__atomic_add_fetch(&large_pipes, 1, __ATOMIC_RELAXED) <= LARGE_PIPE_LIMIT)
		return LARGE_PIPE_PAGES * PAGE_SIZE;
	__atomic_sub_fetch(&large_pipes, 1, __ATOMIC_RELAXED);
	return PAGE_SIZE;
}

struct pipe *pipe_allocate(bool has_records)
{
	struct pipe *pipe = kmalloc(sizeof(*pipe));

	if (!pipe)
		return NULL;
	pipe->capacity = choose_capacity();
	pipe->has_records = has_records;
	pipe->ends[READ_END] = pipe->ends[WRITE_END] = 1;
	list_init(&pipe->link);
	return pipe;
}

static void destroy(struct pipe *pipe)
{
	list_remove(&pipe->link);
	for (size_t i = 0; i < LARGE_PIPE_PAGES && pipe->pages[i]; i++)
		kernel_page_free(pipe->pages[i]);
	ebb_charge_subtract(memory_manager, &pipe->charge, pipe->charge.bytes);
	if (pipe->capacity > PAGE_SIZE)
		__atomic_sub_fetch(&large_pipes, 1, __ATOMIC_RELAXED);
	kfree(pipe);
}

void pipe_close(struct pipe *pipe, enum pipe_end end)
{
	mutex_lock(&ends_lock);
	if (__atomic_sub_fetch(&pipe->ends[end], 1, __ATOMIC_RELEASE) == 0)
		announce(pipe, &pipe->hangups);
	if (pipe->ends[READ_END] + pipe->ends[WRITE_END] == 0)
		destroy(pipe);
	mutex_unlock(&ends_lock);
}

void pipe_shut(struct pipe *pipe)
{
	__atomic_store_n(&pipe->is_shut, true, __ATOMIC_RELEASE);
	announce(pipe, &pipe->hangups);
}

static long read_end(struct file *file, struct transfer *transfer, uint64_t *position UNUSED)
{
	return pipe_read(file->pipe, transfer, pipe_flags_of(file));
}

static long write_end(struct file *file, struct transfer *transfer, uint64_t *position UNUSED)
{
	return pipe_write(file->pipe, transfer, pipe_flags_of(file));
}

/* A FIFO's reader is not told of a hang-up before there has been a writer. */
static unsigned poll_end(struct file *file)
{
	const struct pipe *pipe = file->pipe;
	unsigned events = 0;

	if (file_is_readable(file)) {
		bool had_writer = !pipe->fifo || pipe->openings[WRITE_END] != file->past_peers;

		events |= had_writer && pipe_has_lost(pipe, WRITE_END) ? POLLHUP : 0;
		events |= pipe_is_empty(pipe) ? 0 : POLLIN;
	}
	if (file_is_writable(file))
		events |= (pipe_has_lost(pipe, READ_END) ? POLLERR : 0) |
		          (pipe_has_room(pipe) ? POLLOUT : 0);
	return events;
}

static uint32_t count_edges(struct file *file, unsigned events)
{
	return pipe_edges(file->pipe, events & ((file_is_readable(file) ? POLLIN : 0) |
	                                        (file_is_writable(file) ? POLLOUT : 0)));
}

static bool has_end(const struct file *file, enum pipe_end end)
{
	return end == READ_END ? file_is_readable(file) : file_is_writable(file);
}

static void close_ends(struct file *file)
{
	for (enum pipe_end end = READ_END; end <= WRITE_END; end++)
		if (file->pipe && has_end(file, end))
			pipe_close(file->pipe, end);
}

static const struct file_operations pipe_operations = {
	.read = read_end,
	.write = write_end,
	.poll = poll_end,
	.edges = count_edges,
	.close = close_ends,
	.type = VNODE_PIPE,
	.is_stream = true,
};

int pipe_create(unsigned flags, struct file *ends[2])
{
	int error = file_create_pair(&pipe_operations, flags, ends);

	if (error)
		return error;
	ends[WRITE_END]->flags |= O_WRONLY;
	ends[READ_END]->pipe = ends[WRITE_END]->pipe = pipe_allocate(false);
	if (ends[READ_END]->pipe)
		return 0;
	file_release(ends[READ_END]);
	file_release(ends[WRITE_END]);
	return -ENOMEM;
}

/* NULL if nobody has the FIFO open. */
static struct pipe *pipe_of(const struct vnode *fifo)
{
	list_for_each(pipe, &fifos, struct pipe, link)
		if (pipe->fifo == fifo)
			return pipe;
	return NULL;
}

/* Returns how many of the `other` end have been opened and closed again. */
static uint32_t join(struct pipe *pipe, struct file *file, enum pipe_end other)
{
	if (!pipe->fifo) {
		pipe->fifo = file->vnode;
		pipe->ends[READ_END] = pipe->ends[WRITE_END] = 0;
		list_append(&fifos, &pipe->link);
	}
	for (enum pipe_end end = READ_END; end <= WRITE_END; end++) {
		pipe->ends[end] += has_end(file, end);
		pipe->openings[end] += has_end(file, end);
	}
	file->operations = &pipe_operations;
	file->pipe = pipe;
	condition_signal(&pipe->changed);
	return pipe->openings[other] - pipe->ends[other];
}

/* The other end may have closed again by the time that we wake, so its openings are counted. */
static int await_opening(struct pipe *pipe, enum pipe_end end, uint32_t past_openings)
{
	for (int error = 0;;) {
		uint32_t ticket = condition_ticket(&pipe->changed);

		if (__atomic_load_n(&pipe->openings[end], __ATOMIC_RELAXED) != past_openings)
			return 0;
		if (error)
			return error;
		error = await_change(pipe, ticket, 0);
	}
}

int pipe_open_fifo(struct file *file)
{
	enum pipe_end other = file_is_readable(file) ? WRITE_END : READ_END;
	struct pipe *fresh = pipe_allocate(false);

	if (!fresh)
		return -ENOMEM;
	mutex_lock(&ends_lock);

	struct pipe *pipe = pipe_of(file->vnode) ?: fresh;
	bool may_wait = !(file->flags & O_NONBLOCK);

	if (may_wait || other == WRITE_END || (pipe != fresh && pipe->ends[READ_END] > 0))
		file->past_peers = join(pipe, file, other);
	if (file->pipe != fresh)
		destroy(fresh);
	mutex_unlock(&ends_lock);
	if (!file->pipe)
		return -ENXIO;
	return may_wait ? await_opening(pipe, other, file->past_peers) : 0;
}
