#include "fs/vnode.h"

#include "fs/cache.h"
#include "fs/walk.h"
#include "lib/errno.h"
#include "lib/text.h"

#define OWNER_MAY_WRITE 0200
#define LOWER_ENTRIES   (1U << 30) /* marks a position in the lower directory of a union */

struct vnode *vnode_hold(struct vnode *vnode)
{
	__atomic_add_fetch(&vnode->references, 1, __ATOMIC_RELAXED);
	return vnode;
}

void vnode_release(struct vnode *vnode)
{
	mutex_lock(&tree_lock);
	cache_put(vnode);
	mutex_unlock(&tree_lock);
}

struct vnode *vnode_hold_running(struct vnode *vnode)
{
	__atomic_add_fetch(&vnode->runners, 1, __ATOMIC_RELAXED);
	return vnode_hold(vnode);
}

void vnode_release_running(struct vnode *vnode)
{
	__atomic_sub_fetch(&vnode->runners, 1, __ATOMIC_RELAXED);
	vnode_release(vnode);
}

enum vnode_type vnode_type(const struct vnode *vnode)
{
	return vnode->inode.status.type;
}

void vnode_get_status(struct vnode *vnode, struct vnode_status *status)
{
	struct ebb_object *pages = vnode_anonymous_file(vnode);

	*status = vnode->inode.status;
	if (inode_is_in_memory(&vnode->inode))
		status->stored = pages ? ebb_file_pages(pages) * PAGE_SIZE : 0;
	else
		status->stored = status->size;
}

void vnode_get_volume_status(struct vnode *vnode, struct volume_status *status)
{
	vnode->inode.filesystem->get_status(status);
}

bool vnode_is_read_only(const struct vnode *vnode)
{
	const struct filesystem *filesystem = vnode->inode.filesystem;

	if (inode_is_generated(&vnode->inode))
		return !(vnode->inode.status.permissions & OWNER_MAY_WRITE);
	return !filesystem->is_writable || !filesystem->is_writable();
}

int vnode_check_writable(const struct vnode *vnode)
{
	if (vnode_is_read_only(vnode))
		return -EROFS;
	return __atomic_load_n(&vnode->runners, __ATOMIC_RELAXED) ? -ETXTBSY : 0;
}

int vnode_set_modified(struct vnode *vnode, int64_t seconds)
{
	if (vnode_is_read_only(vnode))
		return -EROFS;
	if (seconds == VNODE_NOW)
		seconds = fs_now();
	if (seconds == vnode->inode.status.modified || inode_is_generated(&vnode->inode))
		return 0;
	vnode->inode.status.modified = seconds;
	if (inode_is_in_memory(&vnode->inode))
		return 0;
	return vnode->inode.filesystem->set_modified(&vnode->inode, seconds);
}

void vnode_set_permissions(struct vnode *vnode, uint32_t permissions)
{
	if (inode_is_in_memory(&vnode->inode))
		vnode->inode.status.permissions = permissions;
}

long vnode_read_link(struct vnode *vnode, char *buffer, size_t size)
{
	if (vnode_type(vnode) != VNODE_SYMLINK)
		return -EINVAL;
	if (vnode->inode.filesystem->read_link)
		return vnode->inode.filesystem->read_link(&vnode->inode, buffer, size);
	size = MIN(size, vnode->inode.status.size);
	memcpy(buffer, vnode->inode.target, size);
	return (long)size;
}

static int read_dot_entry(struct vnode *directory, uint64_t *position,
                          struct directory_entry *entry)
{
	bool is_parent = (*position)++ > 0;

	if (is_parent && directory->parent)
		directory = walk_uncovered(directory->parent);
	entry->type = VNODE_DIRECTORY;
	entry->number = directory->inode.status.number;
	text_copy(entry->name, is_parent ? ".." : ".", sizeof(entry->name));
	return 1;
}

/* The entries of the directory beneath, but for those that the upper one hides. */
static int read_lower_entry(struct vnode *upper, uint32_t *position, struct directory_entry *entry)
{
	uint32_t lower_position = *position & LOWER_ENTRIES ? *position - LOWER_ENTRIES : 0;
	struct inode hiding;
	int result;

	do
		result = walk_read_entry(upper->lower, &lower_position, entry);
	while (result > 0 &&
	       upper->inode.filesystem->find(&upper->inode, name_of(entry->name), &hiding) == 0);
	*position = LOWER_ENTRIES + lower_position;
	return result;
}

static int read_entry(struct vnode *directory, uint64_t *position, struct directory_entry *entry)
{
	if (directory->removed || *position > INT32_MAX)
		return 0;
	if (*position < DOT_ENTRIES)
		return read_dot_entry(directory, position, entry);

	uint32_t own_position = *position - DOT_ENTRIES;
	bool is_lower = directory->lower && (own_position & LOWER_ENTRIES);
	int result = is_lower ? 0 : walk_read_entry(directory, &own_position, entry);

	if (result == 0 && directory->lower)
		result = read_lower_entry(directory, &own_position, entry);
	*position = own_position + DOT_ENTRIES;
	return result;
}

int vnode_read_directory(struct vnode *directory, uint64_t *position, struct directory_entry *entry)
{
	if (vnode_type(directory) != VNODE_DIRECTORY)
		return -ENOTDIR;
	mutex_lock(&tree_lock);
	cache_lock_directories(directory);
	int result = read_entry(directory, position, entry);
	cache_unlock_directories(directory);
	mutex_unlock(&tree_lock);
	return result;
}
