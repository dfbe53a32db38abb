/* mlock and its kin; and capget, by which programs ask whether they may use them. */
#include "hal/aarch64/usercopy.h"
#include "lib/errno.h"
#include "posix/proc/task.h"
#include "posix/syscall/memory_ranges.h"
#include "posix/syscall/syscall.h"

#define MLOCK_ONFAULT 1U

#define CAPABILITY_VERSION_1 0x19980330 /* has 32 capabilities; the others have 64 */
#define CAPABILITY_VERSION_2 0x20071026
#define CAPABILITY_VERSION_3 0x20080522

#define ALL_CAPABILITIES (BIT(41) - 1)
#define CAP_IPC_LOCK     BIT(14)

/* These calls take any address, and act on every page that the range touches. */
static int on_pages(int (*call)(struct ebb_space *space, ebb_vaddr_t vaddr, size_t length),
                    uaddr_t address, size_t length)
{
	if (length > UINTPTR_MAX - address)
		return -EINVAL;
	length += address % PAGE_SIZE;
	address -= address % PAGE_SIZE;

	int error = call(current_space(), address, length);

	if (error != -ENOMEM)
		return error;
	return call(current_space(), address, bytes_before_hole(address, length)) ?: error;
}

static bool is_forbidden(const struct ebb_region_info *region)
{
	return region->access == 0;
}

static long sys_mlock2(uaddr_t address, size_t length, unsigned flags)
{
	if (flags & ~MLOCK_ONFAULT)
		return -EINVAL;
	if (lock_limit() == 0)
		return -EPERM;

	int error = on_pages(flags ? ebb_lock_on_fault : ebb_lock, address, length);

	/* RAM could never hold it. On ENOMEM a program would ask for less; on EPERM it does
	 * without. */
	if (error == -ENOMEM && length > managed_frames() / 2 * PAGE_SIZE &&
	    bytes_within(address, length, NULL) == length)
		return -EPERM;

	/* Linux keeps the lock too, but reports that it could not bring such pages in. */
	return !error && !flags && bytes_within(address, length, is_forbidden) > 0 ? -ENOMEM
	                                                                           : error;
}

static long sys_mlock(uaddr_t address, size_t length)
{
	return sys_mlock2(address, length, 0);
}

static long sys_munlock(uaddr_t address, size_t length)
{
	return on_pages(ebb_unlock, address, length);
}

static long sys_mlockall(unsigned flags)
{
	if (flags & ~(EBB_LOCK_CURRENT | EBB_LOCK_FUTURE | EBB_LOCK_ON_FAULT) ||
	    !(flags & (EBB_LOCK_CURRENT | EBB_LOCK_FUTURE)))
		return -EINVAL;
	return lock_limit() == 0 ? -EPERM : ebb_lock_all(current_space(), flags);
}

static long sys_munlockall(void)
{
	ebb_unlock_all(current_space());
	return 0;
}

static bool task_exists(int tid)
{
	spin_lock(&process_lock);

	bool exists = tid == 0 || task_find(tid) || process_find(tid);

	spin_unlock(&process_lock);
	return exists;
}

/* The one user is root, who may do anything but overstep a vm.lock_limit that has been set. */
static long sys_capget(uaddr_t user_header, uaddr_t user_sets)
{
	uint64_t held = ALL_CAPABILITIES & ~(lock_limit() == UNLIMITED ? 0 : CAP_IPC_LOCK);
	const struct {
		uint32_t effective, permitted, inheritable;
	} sets[] = {{held, held, 0}, {held >> 32, held >> 32, 0}};
	struct {
		uint32_t version;
		int32_t tid;
	} header;

	if (copy_from_user(&header, user_header, sizeof(header)))
		return -EFAULT;

	/* A program finds the version to use by trying a wrong one. */
	if (header.version != CAPABILITY_VERSION_1 && header.version != CAPABILITY_VERSION_2 &&
	    header.version != CAPABILITY_VERSION_3) {
		header.version = CAPABILITY_VERSION_3;
		return copy_to_user(user_header, &header, sizeof(header))
		               ?: user_sets ? -EINVAL
		                            : 0;
	}
	if (!user_sets)
		return 0;
	if (header.tid < 0)
		return -EINVAL;
	if (!task_exists(header.tid))
		return -ESRCH;
	return copy_to_user(user_sets, sets,
	                    header.version == CAPABILITY_VERSION_1 ? sizeof(sets[0])
	                                                           : sizeof(sets));
}

const struct syscall memory_lock_syscalls[] = {
	SYSCALL(90, 184, sys_capget),
	SYSCALL(228, 150, sys_mlock),
	SYSCALL(229, 151, sys_munlock),
	SYSCALL(230, 152, sys_mlockall),
	SYSCALL(231, 153, sys_munlockall),
	SYSCALL(284, 390, sys_mlock2),
	SYSCALL_END,
};
