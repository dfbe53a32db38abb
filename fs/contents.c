#include "fs/contents.h"

#include <ebb/file.h>

#include "fs/cache.h"
#include "kernel/memory.h"
#include "kernel/user.h"
#include "lib/errno.h"

/* A write takes disk space in steps, which get smaller as the volume fills. */
#define LARGEST_STEP  (256 * KIB)
#define SMALLEST_STEP 512

/* Whoever makes a longer hole fills it. Write-back would neglect other files meanwhile. */
#define LONGEST_HOLE (16 * MIB)

static int read_pages(void *context, uint32_t index, const struct ebb_frame *frames, unsigned count)
{
	struct inode *file = &((struct vnode *)context)->inode;

	return file->filesystem->read_pages(file, index, frames, count);
}

static void hold(void *context)
{
	vnode_hold(context);
}

/* A store waits for no disk: that gets the time with the next sync, or when a mapping goes. */
static void modified(void *context)
{
	struct vnode *vnode = context;

	__atomic_store_n(&vnode->inode.status.modified, fs_now(), __ATOMIC_RELAXED);
	__atomic_store_n(&vnode->time_is_dirty, vnode->inode.volume != NULL, __ATOMIC_RELEASE);
}

static int write_time(struct vnode *vnode)
{
	struct inode *file = &vnode->inode;

	if (!__atomic_exchange_n(&vnode->time_is_dirty, false, __ATOMIC_ACQUIRE))
		return 0;

	int error = file->filesystem->set_modified(file, file->status.modified);

	if (error)
		__atomic_store_n(&vnode->time_is_dirty, true, __ATOMIC_RELAXED);
	return error;
}

static void release(void *context)
{
	struct vnode *vnode = context;

	write_time(vnode); /* a sync will report failure */
	if (vnode->unmapped)
		vnode->unmapped(vnode);
	vnode_release(vnode);
}

static void emptied(void *context)
{
	cache_note_emptied(context);
}

static bool is_unnamed(void *context)
{
	const struct vnode *vnode = context;

	return vnode->removed && !vnode->has_id;
}

static const struct ebb_file_ops pager = {.read = read_pages,
                                          .hold = hold,
                                          .release = release,
                                          .modified = modified,
                                          .emptied = emptied,
                                          .is_unnamed = is_unnamed};

_Static_assert(offsetof(struct vnode, inode) == 0, "a file's context is its inode as well");

static struct ebb_object *pages_of(struct vnode *vnode)
{
	return __atomic_load_n(&vnode->pages, __ATOMIC_ACQUIRE);
}

static uint64_t size_of(struct vnode *vnode)
{
	return __atomic_load_n(&vnode->inode.status.size, __ATOMIC_ACQUIRE);
}

static void publish_size(struct vnode *vnode, uint64_t size)
{
	__atomic_store_n(&vnode->inode.status.size, size, __ATOMIC_RELEASE);
}

static struct ebb_object *create_object(struct vnode *vnode)
{
	const struct inode *inode = &vnode->inode;

	/* A memfd ends with the processes that have it, so the OOM killer is limit enough. */
	if (inode_is_in_memory(inode))
		return ebb_file_create_anonymous(memory_manager, &pager, vnode,
		                                 inode->status.volume != VOLUME_MEMFD);
	return ebb_file_create(memory_manager, &pager, vnode, size_of(vnode), inode->volume);
}

static void create_pages(struct vnode *vnode)
{
	mutex_lock(&vnode->write_lock);
	if (!vnode->pages)
		__atomic_store_n(&vnode->pages, create_object(vnode), __ATOMIC_RELEASE);
	mutex_unlock(&vnode->write_lock);
}

int vnode_get_object(struct vnode *vnode, struct ebb_object **object)
{
	if (vnode_type(vnode) != VNODE_FILE || inode_is_generated(&vnode->inode))
		return -ENODEV;
	if (!pages_of(vnode))
		create_pages(vnode);
	*object = pages_of(vnode);
	return *object ? 0 : -ENOMEM;
}

struct ebb_object *vnode_anonymous_file(struct vnode *vnode)
{
	return inode_is_in_memory(&vnode->inode) ? pages_of(vnode) : NULL;
}

/* As vnode_get_object(), but with the errors of read and write. */
static int get_pages(struct vnode *vnode, bool to_write, struct ebb_object **pages)
{
	if (vnode_type(vnode) != VNODE_FILE)
		return vnode_type(vnode) == VNODE_DIRECTORY ? -EISDIR : -EINVAL;
	return (to_write ? vnode_check_writable(vnode) : 0) ?: vnode_get_object(vnode, pages);
}

long vnode_read_with(struct vnode *vnode, uint64_t offset, size_t size, enum ebb_advice advice,
                     ebb_copy_fn *copy, void *context)
{
	struct ebb_object *pages;
	int error = get_pages(vnode, false, &pages);

	/* The object grows before an appending write has filled it; our size grows only after. */
	uint64_t end = size_of(vnode);

	if (error || offset >= end)
		return error;
	return ebb_file_read(user_space(), pages, offset, MIN(size, end - offset), advice, copy,
	                     context);
}

static int copy_to_kernel(void *buffer, size_t done, void *cached, size_t bytes)
{
	memcpy((char *)buffer + done, cached, bytes);
	return 0;
}

long vnode_read(struct vnode *vnode, uint64_t offset, void *buffer, size_t size)
{
	return vnode_read_with(vnode, offset, size, EBB_ADVISE_NORMAL, copy_to_kernel, buffer);
}

/* A page may be written back at any time, so it must not exist without its place on the disk. */
static int grow(struct vnode *vnode, uint64_t size)
{
	int error = vnode->seals & SEAL_GROW ? -EPERM
	                                     : vnode->inode.filesystem->resize(&vnode->inode, size);

	if (error)
		return error;
	ebb_file_resize(vnode->pages, size);
	if (size - size_of(vnode) > LONGEST_HOLE && vnode->inode.volume)
		vnode->inode.filesystem->complete(&vnode->inode,
		                                  size); /* a sync will report failure */
	return 0;
}

static int shrink(struct vnode *vnode, uint64_t size)
{
	uint64_t old_size = size_of(vnode);

	publish_size(vnode, size);

	int error = ebb_file_resize(vnode->pages, size);

	if (error)
		publish_size(vnode, old_size);
	return error ?: vnode->inode.filesystem->resize(&vnode->inode, size);
}

/* The caller's buffer, from some way into it. */
struct source {
	ebb_copy_fn *copy;
	void *context;
	size_t done;
};

static int copy_from_source(void *context, size_t done, void *cached, size_t bytes)
{
	const struct source *source = context;

	return source->copy(source->context, source->done + done, cached, bytes);
}

static long write_step(struct vnode *vnode, uint64_t offset, size_t size, struct source *source)
{
	uint64_t old_size = size_of(vnode);
	bool grows = offset + size > old_size;
	int error = grows ? grow(vnode, offset + size) : 0;

	if (error)
		return error;

	long written =
		ebb_file_write(user_space(), vnode->pages, offset, size, copy_from_source, source);
	if (grows && written == (long)size)
		publish_size(vnode, offset + size);
	else if (grows)
		shrink(vnode, written > 0 ? MAX(old_size, offset + written) : old_size);
	return written;
}

static long write_steps(struct vnode *vnode, uint64_t offset, size_t size, struct source *source)
{
	size_t step = LARGEST_STEP;
	long written = 0;

	while (source->done < size) {
		uint64_t at = offset + source->done;

		written = write_step(vnode, at, MIN(size - source->done, step - at % step), source);
		if (written > 0)
			source->done += written;
		else if (written == -ENOSPC && step > SMALLEST_STEP)
			step /= 2;
		else
			break;
	}
	return source->done > 0 ? (long)source->done : written;
}

long vnode_write_with(struct vnode *vnode, uint64_t *offset, bool append, size_t size,
                      ebb_copy_fn *copy, void *context)
{
	struct source source = {.copy = copy, .context = context};
	struct ebb_object *pages;
	int error = get_pages(vnode, true, &pages);

	if (error)
		return error;
	mutex_lock(&vnode->write_lock);

	uint64_t start = append ? size_of(vnode) : *offset;
	long written = write_steps(vnode, start, size, &source);
	if (written > 0) {
		*offset = start + written;
		vnode_set_modified(vnode, VNODE_NOW);
	}
	mutex_unlock(&vnode->write_lock);
	return written;
}

static int resize(struct vnode *vnode, uint64_t size, bool may_shrink)
{
	struct ebb_object *pages;
	int error = get_pages(vnode, true, &pages);

	if (error)
		return error;
	mutex_lock(&vnode->write_lock);
	if (size > size_of(vnode))
		error = grow(vnode, size);
	else if (may_shrink && size < size_of(vnode) && (vnode->seals & SEAL_SHRINK))
		error = -EPERM;
	else if (may_shrink)
		error = shrink(vnode, size);
	if (!error) {
		publish_size(vnode, MAX(size, size_of(vnode)));
		error = vnode_set_modified(vnode, VNODE_NOW);
	}
	mutex_unlock(&vnode->write_lock);
	return error;
}

int vnode_resize(struct vnode *vnode, uint64_t size)
{
	return resize(vnode, size, true);
}

int vnode_extend(struct vnode *vnode, uint64_t size)
{
	return resize(vnode, size, false);
}

bool contents_are_clean(struct vnode *vnode)
{
	const struct filesystem *filesystem = vnode->inode.filesystem;

	return !vnode->pages || !vnode->inode.volume ||
	       (ebb_file_is_clean(vnode->pages) && filesystem->is_complete(&vnode->inode));
}

int contents_write_back(struct vnode *vnode)
{
	struct ebb_object *pages = pages_of(vnode);

	if (!pages || !vnode->inode.volume || vnode->removed)
		return 0;

	/* What is appended from now on is no hole, though its pages are not written yet. */
	uint64_t size = size_of(vnode);
	int error = ebb_file_sync(pages) ?: write_time(vnode) ?: vnode->inode.filesystem->complete(&vnode->inode, size);

	vnode->unwritable = error != 0;
	return error;
}

int vnode_sync(struct vnode *vnode)
{
	const struct filesystem *filesystem = vnode->inode.filesystem;

	if (!filesystem->flush)
		return 0;
	return contents_write_back(vnode) ?: filesystem->flush();
}
