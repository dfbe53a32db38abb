/* mlock and its kin. */
#include "lib/errno.h"
#include "posix/proc/limits.h"
#include "posix/syscall/memory_ranges.h"
#include "posix/syscall/syscall.h"

#define MLOCK_ONFAULT 1U

static int set_lock(uaddr_t address, size_t length, bool lock, unsigned flags)
{
	return lock ? ebb_lock(current_space(), address, length, flags)
	            : ebb_unlock(current_space(), address, length);
}

/* These calls take any address, and act on every page that the range touches. */
static int on_pages(uaddr_t address, size_t length, bool lock, unsigned flags)
{
	if (length > UINTPTR_MAX - address)
		return -EINVAL;
	length += address % PAGE_SIZE;
	address -= address % PAGE_SIZE;

	int error = set_lock(address, length, lock, flags);

	if (error != -ENOMEM)
		return error;
	return set_lock(address, bytes_before_hole(address, length), lock, flags) ?: error;
}

static bool is_forbidden(const struct ebb_region_info *region)
{
	return region->access == 0;
}

static long sys_mlock2(uaddr_t address, size_t length, unsigned flags)
{
	if (flags & ~MLOCK_ONFAULT)
		return -EINVAL;
	if (!limits_begin_locking())
		return -EPERM;

	int error = on_pages(address, length, true, flags ? EBB_LOCK_ON_FAULT : 0);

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
	return on_pages(address, length, false, 0);
}

static long sys_mlockall(unsigned flags)
{
	if (flags & ~(EBB_LOCK_CURRENT | EBB_LOCK_FUTURE | EBB_LOCK_ON_FAULT) ||
	    !(flags & (EBB_LOCK_CURRENT | EBB_LOCK_FUTURE)))
		return -EINVAL;
	if (!limits_begin_locking())
		return -EPERM;
	return ebb_lock_all(current_space(), flags);
}

static long sys_munlockall(void)
{
	ebb_unlock_all(current_space());
	return 0;
}

const struct syscall memory_lock_syscalls[] = {
	SYSCALL(228, 150, sys_mlock),    SYSCALL(229, 151, sys_munlock),
	SYSCALL(230, 152, sys_mlockall), SYSCALL(231, 153, sys_munlockall),
	SYSCALL(284, 390, sys_mlock2),   SYSCALL_END,
};
