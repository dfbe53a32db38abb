/* What only files in memory have: holes, reserved room and seals. fs/vnode.h has the contracts. */
#include "fs/cache.h"
#include "kernel/user.h"
#include "lib/errno.h"

#define WRITE_SEALS (SEAL_WRITE | SEAL_FUTURE_WRITE)

static bool is_file_in_memory(const struct vnode *vnode)
{
	return vnode_type(vnode) == VNODE_FILE && inode_is_in_memory(&vnode->inode);
}

int vnode_reserve(struct vnode *vnode, uint64_t offset, uint64_t length, bool keep_size)
{
	struct ebb_object *pages;

	if (!is_file_in_memory(vnode))
		return keep_size ? -EOPNOTSUPP : vnode_extend(vnode, offset + length);
	if ((vnode_seals(vnode) & SEAL_GROW) && offset + length > vnode->inode.status.size)
		return -EPERM;
	return vnode_get_object(vnode, &pages)
	               ?: ebb_file_reserve(user_space(), pages, offset, length)
	               ?: keep_size ? 0 : vnode_extend(vnode, offset + length);
}

int vnode_punch(struct vnode *vnode, uint64_t offset, uint64_t length)
{
	struct ebb_object *pages;
	int error = is_file_in_memory(vnode)
	                    ? vnode_check_writable(vnode) ?: vnode_get_object(vnode, &pages)
	                    : -EOPNOTSUPP;

	if (error)
		return error;
	mutex_lock(&vnode->write_lock);
	error = ebb_file_punch(pages, offset, length) ?: vnode_set_modified(vnode, VNODE_NOW);
	mutex_unlock(&vnode->write_lock);
	return error;
}

int64_t vnode_seek(struct vnode *vnode, uint64_t offset, bool to_hole)
{
	uint64_t size = vnode->inode.status.size;
	struct ebb_object *pages;

	if (offset >= size)
		return -ENXIO;
	if (!is_file_in_memory(vnode) || vnode_get_object(vnode, &pages))
		return (int64_t)(to_hole ? size : offset);
	offset = ebb_file_seek(pages, offset, to_hole);
	return to_hole || offset < size ? (int64_t)MIN(offset, size) : -ENXIO;
}

int vnode_seals(const struct vnode *vnode)
{
	return is_file_in_memory(vnode) ? __atomic_load_n(&vnode->seals, __ATOMIC_RELAXED)
	                                : -EINVAL;
}

/* Under the write lock, so that nothing that a new seal forbids is still going on. */
int vnode_add_seals(struct vnode *vnode, unsigned seals)
{
	struct ebb_object *pages;
	int error = is_file_in_memory(vnode) && seals <= ALL_SEALS ? vnode_get_object(vnode, &pages)
	                                                           : -EINVAL;

	if (error)
		return error;
	mutex_lock(&vnode->write_lock);
	if (vnode->seals & SEAL_SEAL)
		error = -EPERM;
	else if (seals & WRITE_SEALS)
		error = ebb_file_seal(pages, !(seals & SEAL_WRITE));
	if (!error)
		__atomic_or_fetch(&vnode->seals, seals, __ATOMIC_RELAXED);
	mutex_unlock(&vnode->write_lock);
	return error;
}
