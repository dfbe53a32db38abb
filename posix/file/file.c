#include "posix/file/file.h"

#include "fs/devices.h"
#include "kernel/memory.h"
#include "kernel/user.h"
#include "lib/errno.h"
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
	return 0;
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
	return file->operations->poll ? file->operations->poll(file) : POLLIN | POLLOUT;
}

void file_get_status(struct file *file, struct vnode_status *status)
{
	if (file->vnode) {
		vnode_get_status(file->vnode, status);
		return;
	}
	*status = (struct vnode_status){
		.type = VNODE_PIPE,
		.permissions = 0600,
		.links = 1,
		.number = (uint32_t)((uintptr_t)file->pipe / sizeof(void *)),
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
