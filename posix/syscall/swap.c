/* swapon and swapoff. An errno says little, so the reason for a refusal goes to the log. */
#include "fs/swap/swap.h"

#include "fs/devices.h"
#include "kernel/log.h"
#include "lib/errno.h"
#include "posix/proc/limits.h"
#include "posix/syscall/file_arguments.h"
#include "posix/syscall/syscall.h"

#define SWAP_FLAG_PRIO_MASK 0x7fffU
#define SWAP_FLAG_PREFER    0x8000U
#define SWAP_FLAGS_DISCARD  0x70000U /* accepted, but vm.discard decides */

/* The name of the disk at a path, if the caller may manage swap. Ebb does not swap to files. */
static int find_disk(uaddr_t path, const char **name)
{
	SCOPED_VNODE *vnode = NULL;
	struct vnode_status status;
	int error =
		current_is_capable(CAP_SYS_ADMIN) ? get_vnode(AT_FDCWD, path, 0, &vnode) : -EPERM;

	if (error)
		return error;
	vnode_get_status(vnode, &status);
	if (status.type != VNODE_DISK)
		return status.type == VNODE_DIRECTORY ? -EISDIR : -EINVAL;
	*name = devices_disk_name(status.device);
	return 0;
}

static long sys_swapon(uaddr_t path, unsigned flags)
{
	int priority = flags & SWAP_FLAG_PREFER ? (int)(flags & SWAP_FLAG_PRIO_MASK)
	                                        : SWAP_DEFAULT_PRIORITY;
	struct swap_refusal refusal;
	const char *name;

	if (flags & ~(SWAP_FLAG_PRIO_MASK | SWAP_FLAG_PREFER | SWAP_FLAGS_DISCARD))
		return -EINVAL;

	int error = find_disk(path, &name);

	if (error)
		return error;
	error = swap_on(name, priority, &refusal);
	if (error)
		log_detail("swapon: %s: %s", name, refusal.text);
	return error == -ENOSPC ? -EPERM : error; /* too many areas */
}

static long sys_swapoff(uaddr_t path)
{
	struct swap_refusal refusal;
	const char *name;
	int error = find_disk(path, &name);

	if (error)
		return error;
	error = swap_off(name, &refusal);
	if (error)
		log_detail("swapoff: %s: %s", name, refusal.text);
	return error;
}

const struct syscall swap_syscalls[] = {
	SYSCALL(224, 87, sys_swapon),
	SYSCALL(225, 115, sys_swapoff),
	SYSCALL_END,
};
