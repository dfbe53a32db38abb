#include "posix/shm/segments.h"

#include "fs/tmpfs/tmpfs.h"
#include "kernel/memory.h"
#include "lib/errno.h"
#include "lib/format.h"
#include "posix/proc/address_space.h"
#include "posix/proc/task.h"

struct segment {
	struct segment_status status;
	struct vnode *vnode;
	struct ebb_object *pages;
	unsigned users; /* threads that use it without the lock */
};

/* An exiting process takes this with its space locked, so its holder must not wait for memory. */
static struct mutex lock;
static struct segment *table[SEGMENT_LIMIT];
static unsigned places; /* none from here on is taken */
static uint16_t sequence;

static struct segment *find_by_id(int id)
{
	unsigned place = (unsigned)id % IDS_PER_SEQUENCE;

	return place < places && table[place] && table[place]->status.id == id ? table[place]
	                                                                       : NULL;
}

static struct segment *find_by_key(int key)
{
	for (unsigned place = 0; key != IPC_PRIVATE && place < places; place++)
		if (table[place] && table[place]->status.key == key)
			return table[place];
	return NULL;
}

static struct segment *find_by_vnode(const void *vnode)
{
	for (unsigned place = 0; place < places; place++)
		if (table[place] && table[place]->vnode == vnode)
			return table[place];
	return NULL;
}

static void destroy(struct segment *segment)
{
	if (segment->vnode)
		vnode_release(segment->vnode);
	kfree(segment);
}

/* Drops the lock, and ends a segment, which may be NULL, if its time has come. */
static void unlock_and_review(struct segment *segment)
{
	bool ends = segment && (segment->status.mode & SEGMENT_REMOVED) && !segment->users &&
	            !ebb_file_mappings(segment->pages);

	if (ends)
		table[segment->status.id % IDS_PER_SEQUENCE] = NULL;
	while (places && !table[places - 1])
		places--;
	mutex_unlock(&lock);
	if (ends)
		destroy(segment);
}

static void note_unmapped(struct vnode *vnode)
{
	mutex_lock(&lock);
	unlock_and_review(find_by_vnode(vnode));
}

static int give_memory(struct segment *segment, bool reserve)
{
	uint64_t size = segment->status.size;
	char label[sizeof("/SYSV12345678")];

	snprintf(label, sizeof(label), "/SYSV%08x", (unsigned)segment->status.key);

	int error = tmpfs_make_unnamed(VOLUME_SEGMENTS, label, &segment->vnode);

	if (error)
		return error;
	tmpfs_set_has_id(segment->vnode, true);
	tmpfs_on_unmapped(segment->vnode, note_unmapped);
	error = reserve ? vnode_reserve(segment->vnode, 0, size, false)
	                : vnode_resize(segment->vnode, size);
	return error ?: vnode_get_object(segment->vnode, &segment->pages);
}

/* Returns its id, or -EAGAIN if somebody else has taken the key meanwhile. */
static int enter(struct segment *segment)
{
	unsigned place = 0;
	int id;

	mutex_lock(&lock);
	while (place < places && table[place])
		place++;
	if (find_by_key(segment->status.key)) {
		id = -EAGAIN;
	} else if (place == SEGMENT_LIMIT) {
		id = -ENOSPC;
	} else {
		id = segment->status.id = (int)(sequence++ * IDS_PER_SEQUENCE + place);
		table[place] = segment;
		places = MAX(places, place + 1);
	}
	mutex_unlock(&lock);
	return id;
}

static int create(int key, uint64_t size, unsigned flags)
{
	if (size == 0 || size > SEGMENT_MAX_BYTES)
		return -EINVAL;

	struct segment *segment = kmalloc(sizeof(*segment));

	if (!segment)
		return -ENOMEM;
	segment->status = (struct segment_status){
		.key = key,
		.mode = flags & SEGMENT_PERMISSIONS,
		.size = size,
		.changed = fs_now(),
		.creator = current_process()->pid,
	};

	int id = give_memory(segment, !(flags & SHM_NORESERVE)) ?: enter(segment);

	if (id < 0)
		destroy(segment);
	return id;
}

static int open_existing(int key, uint64_t size, unsigned flags)
{
	mutex_lock(&lock);
	const struct segment *segment = find_by_key(key);
	int id = segment ? segment->status.id : -ENOENT;

	if (segment && (flags & IPC_CREAT) && (flags & IPC_EXCL))
		id = -EEXIST;
	else if (segment && size > segment->status.size)
		id = -EINVAL;
	mutex_unlock(&lock);
	return id;
}

int segment_get(int key, uint64_t size, unsigned flags)
{
	int id;

	do {
		id = open_existing(key, size, flags);
		if (id == -ENOENT && (key == IPC_PRIVATE || (flags & IPC_CREAT)))
			id = create(key, size, flags);
	} while (id == -EAGAIN);
	return id;
}

/* Takes the lock, unless there is no such segment. */
static struct segment *lock_segment(int id)
{
	mutex_lock(&lock);
	struct segment *segment = find_by_id(id);

	if (!segment)
		mutex_unlock(&lock);
	return segment;
}

int segment_attach(int id, ebb_vaddr_t *address, struct ebb_mapping *mapping)
{
	struct segment *segment = lock_segment(id);

	if (!segment)
		return -EINVAL;
	segment->users++;
	mutex_unlock(&lock);

	mapping->length = segment->status.size;
	mapping->file = segment->pages;

	int error = ebb_map(current_memory()->space, address, mapping);

	mutex_lock(&lock);
	segment->users--;
	if (!error) {
		segment->status.attached = fs_now();
		segment->status.last_user = current_process()->pid;
	}
	unlock_and_review(segment);
	return error;
}

/* If a region is part of a segment, notes the detaching and returns the segment's size; else 0. */
static uint64_t note_detaching(const struct ebb_region_info *region)
{
	mutex_lock(&lock);
	struct segment *segment = find_by_vnode(region->file_context);
	uint64_t size = segment ? segment->status.size : 0;

	if (segment) {
		segment->status.detached = fs_now();
		segment->status.last_user = current_process()->pid;
	}
	mutex_unlock(&lock);
	return size;
}

/* After munmap or mprotect, a segment may be several regions, none of them at its address. */
int segment_detach(ebb_vaddr_t address)
{
	const struct ebb_object *pages = NULL;
	uint64_t size = 0;
	struct ebb_region_info region;

	for (ebb_vaddr_t at = address; !ebb_region_info(current_memory()->space, at, &region, NULL);
	     at = region.end) {
		if (pages && region.start - address >= size)
			break;
		if (region.start - address != region.offset || !region.file_context)
			continue;
		if (!pages && (size = note_detaching(&region)))
			pages = region.object;

		int error = region.object == pages
		                    ? ebb_unmap(current_memory()->space, region.start,
		                                region.end - region.start)
		                    : 0;

		if (error)
			return error;
	}
	return pages ? 0 : -EINVAL;
}

int segment_remove(int id)
{
	struct segment *segment = lock_segment(id);

	if (!segment)
		return -EINVAL;
	segment->status.key = IPC_PRIVATE;
	segment->status.mode |= SEGMENT_REMOVED;
	tmpfs_set_has_id(segment->vnode, false);
	unlock_and_review(segment);
	return 0;
}

int segment_set_owner(int id, uint32_t user, uint32_t group, uint32_t permissions)
{
	struct segment *segment = lock_segment(id);

	if (!segment)
		return -EINVAL;
	segment->status.user = user;
	segment->status.group = group;
	segment->status.mode =
		(segment->status.mode & ~SEGMENT_PERMISSIONS) | (permissions & SEGMENT_PERMISSIONS);
	segment->status.changed = fs_now();
	mutex_unlock(&lock);
	return 0;
}

int segment_lock(int id, bool locked)
{
	struct segment *segment = lock_segment(id);

	if (!segment)
		return -EINVAL;

	int error = ebb_file_lock(segment->pages, locked);

	if (!error)
		segment->status.mode =
			(segment->status.mode & ~SEGMENT_LOCKED) | (locked ? SEGMENT_LOCKED : 0);
	mutex_unlock(&lock);
	return error;
}

static int describe_and_unlock(const struct segment *segment, struct segment_status *status)
{
	if (segment) {
		*status = segment->status;
		status->attachments = ebb_file_mappings(segment->pages);
		status->resident = ebb_file_resident(segment->pages);
		status->swapped = ebb_file_swapped(segment->pages);
	}
	mutex_unlock(&lock);
	return segment ? 0 : -EINVAL;
}

int segment_get_status(int id, struct segment_status *status)
{
	mutex_lock(&lock);
	return describe_and_unlock(find_by_id(id), status);
}

int segment_status_at(unsigned place, struct segment_status *status)
{
	mutex_lock(&lock);
	return describe_and_unlock(place < places ? table[place] : NULL, status);
}

unsigned segment_places(void)
{
	return __atomic_load_n(&places, __ATOMIC_RELAXED);
}
