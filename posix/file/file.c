#include "posix/file/file.h"

#include "fs/devices.h"
#include "kernel/memory.h"
#include "kernel/thread.h"
#include "kernel/timer.h"
#include "kernel/user.h"
#include "lib/errno.h"
#include "posix/file/epoll.h"
#include "posix/file/locks.h"

enum {
	SEEK_SET,
	SEEK_CUR,
	SEEK_END,
	SEEK_DATA,
	SEEK_HOLE
};

struct condition file_readiness;
static uint32_t open_files;

int file_create(const struct file_operations *operations, unsigned flags, struct file **file)
{
	bool allowed = __atomic_add_fetch(&open_files, 1, __ATOMIC_RELAXED) <= OPEN_FILE_LIMIT;

	*file = allowed ? kmalloc(sizeof(**file)) : NULL;
	if (!*file) {
		__atomic_sub_fetch(&open_files, 1, __ATOMIC_RELAXED);
		return allowed ? -ENOMEM : -ENFILE;
	}
	**file = (struct file){.operations = operations, .references = 1, .flags = flags};
	list_init(&(*file)->watches);
	return 0;
}

int file_create_pair(const struct file_operations *operations, unsigned flags, struct file *pair[2])
{
	int error = file_create(operations, flags, &pair[0])
	                    ?: file_create(operations, flags, &pair[1]);

	if (error && pair[0])
		file_release(pair[0]);
	return error;
}

struct file *file_hold(struct file *file)
{
	__atomic_add_fetch(&file->references, 1, __ATOMIC_RELAXED);
	return file;
}

void file_release(struct file *file)
{
	if (__atomic_sub_fetch(&file->references, 1, __ATOMIC_ACQ_REL) > 0)
		return;
	if (file->was_watched)
		epoll_forget(file);
	if (file->operations->close)
		file->operations->close(file);
	if (file->vnode) {
		locks_drop(file->vnode, file);
		vnode_release(file->vnode);
	}
	kfree(file);
	__atomic_sub_fetch(&open_files, 1, __ATOMIC_RELAXED);
}

bool file_is_readable(const struct file *file)
{
	return (file->flags & O_ACCMODE) != O_WRONLY && !(file->flags & O_PATH);
}

bool file_is_writable(const struct file *file)
{
	return (file->flags & O_ACCMODE) != O_RDONLY && !(file->flags & O_PATH);
}

static long move(struct file *file, long (*operation)(struct file *, struct transfer *, uint64_t *),
                 struct transfer *transfer, uint64_t *position)
{
	if (position && file->operations->is_stream)
		return -ESPIPE;
	if (position && *position > INT64_MAX)
		return -EINVAL;
	if (transfer->size == 0)
		return 0;
	if (position || file->operations->is_stream)
		return operation(file, transfer, position);

	mutex_lock(&file->position_lock);
	long moved = operation(file, transfer, &file->position);
	mutex_unlock(&file->position_lock);
	return moved;
}

long file_read(struct file *file, struct transfer *transfer, uint64_t *position)
{
	if (!file_is_readable(file))
		return -EBADF;
	return move(file, file->operations->read, transfer, position);
}

long file_write(struct file *file, struct transfer *transfer, uint64_t *position)
{
	if (!file_is_writable(file))
		return -EBADF;
	return move(file, file->operations->write, transfer, position);
}

static int64_t seek_target(struct file *file, int64_t offset, unsigned whence)
{
	struct vnode_status status;

	file_get_status(file, &status);
	if (whence > SEEK_HOLE)
		return -EINVAL;
	if (status.type == VNODE_DEVICE)
		return 0;
	if (whence >= SEEK_DATA)
		return vnode_seek(file->vnode, offset, whence == SEEK_HOLE);

	const uint64_t origins[] = {[SEEK_CUR] = file->position, [SEEK_END] = status.size};
	uint64_t target = origins[whence] + offset;
	return target > INT64_MAX ? -EINVAL : (int64_t)target;
}

int64_t file_seek(struct file *file, int64_t offset, unsigned whence)
{
	if (file->operations->is_stream)
		return -ESPIPE;
	mutex_lock(&file->position_lock);
	int64_t target = seek_target(file, offset, whence);
	if (target >= 0)
		file->position = target;
	mutex_unlock(&file->position_lock);
	return target;
}

void file_advise(struct file *file, uint64_t offset, uint64_t bytes, enum ebb_advice advice)
{
	struct ebb_object *object;

	if (advice <= EBB_ADVISE_SEQUENTIAL)
		file->advice = advice;
	else if (vnode_get_object(file->vnode, &object) == 0)
		ebb_file_advise(user_space(), object, offset, bytes, advice);
}

unsigned file_poll(struct file *file)
{
	unsigned events = file->operations->poll ? file->operations->poll(file) : POLLIN | POLLOUT;

	return events | (events & POLLIN ? POLLRDNORM : 0) | (events & POLLOUT ? POLLWRNORM : 0);
}

uint32_t file_edges(struct file *file, unsigned events)
{
	events |= (events & POLLRDNORM ? POLLIN : 0) | (events & POLLWRNORM ? POLLOUT : 0);
	return file->operations->edges ? file->operations->edges(file, events) : file_poll(file);
}

void file_count_edge(uint32_t *edges)
{
	__atomic_add_fetch(edges, 1, __ATOMIC_RELEASE);
	condition_signal(&file_readiness);
}

static void signal_readiness(void *unused UNUSED)
{
	condition_signal(&file_readiness);
}

/* The deadline is the next tick of a fixed beat, so that frequent calls do not put it off. */
void file_poll_again_soon(void)
{
	static struct timer timer = {.expired = signal_readiness};

	timer_start(&timer, (clock_now_ns() / SILENT_FILE_PERIOD_NS + 1) * SILENT_FILE_PERIOD_NS);
}

long file_await(unsigned (*look)(void *context), void *context, uint64_t deadline_ns)
{
	for (;;) {
		uint32_t ticket = condition_ticket(&file_readiness);
		unsigned ready = look(context);

		if (ready == 0 && thread_is_interrupted())
			return -EINTR;
		if (ready > 0 || clock_now_ns() >= deadline_ns)
			return ready;
		condition_wait(&file_readiness, ticket, deadline_ns, WAIT_INTERRUPTIBLE);
	}
}

void file_get_status(struct file *file, struct vnode_status *status)
{
	if (file->vnode) {
		vnode_get_status(file->vnode, status);
		return;
	}
	*status = (struct vnode_status){
		.type = file->operations->type,
		.permissions = 0600,
		.links = 1,
		.number = (uint32_t)((uintptr_t)(file->pipe ?: (void *)file) / sizeof(void *)),
	};
}

int file_get_object(struct file *file, struct ebb_object **object, bool *writable)
{
	struct vnode_status status;

	if (!file_is_readable(file))
		return -EACCES;
	file_get_status(file, &status);
	*writable = file_is_writable(file);
	*object = NULL;
	if (status.device == DEVICE_ZERO)
		return 0;
	return file->vnode ? vnode_get_object(file->vnode, object) : -ENODEV;
}
