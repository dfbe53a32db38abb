/* The mmap family: Linux's flags on the way to the memory manager. */
#include "fs/fs.h"
#include "hal/aarch64/address.h"
#include "hal/aarch64/usercopy.h"
#include "lib/errno.h"
#include "posix/file/descriptors.h"
#include "posix/file/file.h"
#include "posix/proc/address_space.h"
#include "posix/proc/task.h"
#include "posix/syscall/syscall.h"

#define PROT_ACCESS (EBB_READ | EBB_WRITE | EBB_EXEC)

#define MAP_SHARED          BIT(0)
#define MAP_PRIVATE         BIT(1)
#define MAP_FIXED           BIT(4)
#define MAP_ANONYMOUS       BIT(5)
#define MAP_LOCKED          BIT(13)
#define MAP_POPULATE        BIT(15)
#define MAP_HUGETLB         BIT(18)
#define MAP_FIXED_NOREPLACE BIT(20)

enum {
	MREMAP_MAYMOVE = 1,
	MREMAP_FIXED = 2
};
enum {
	MS_ASYNC = 1,
	MS_INVALIDATE = 2,
	MS_SYNC = 4
};

enum {
	MADV_NORMAL = 0,
	MADV_RANDOM = 1,
	MADV_SEQUENTIAL = 2,
	MADV_WILLNEED = 3,
	MADV_DONTNEED = 4,
	MADV_FREE = 8,
	MADV_HUGEPAGE = 14,
	MADV_NOHUGEPAGE = 15,
	MADV_DONTDUMP = 16,
	MADV_DODUMP = 17,
	MADV_COLD = 20,
	MADV_PAGEOUT = 21,
	MADV_PROTECT = 1000, /* FreeBSD's, whose own number Linux uses for something else */
};

static const struct {
	int number;
	enum ebb_advice advice;
} advice_numbers[] = {
	{MADV_NORMAL, EBB_ADVISE_NORMAL},
	{MADV_RANDOM, EBB_ADVISE_RANDOM},
	{MADV_SEQUENTIAL, EBB_ADVISE_SEQUENTIAL},
	{MADV_WILLNEED, EBB_ADVISE_WILLNEED},
	{MADV_DONTNEED, EBB_ADVISE_DONTNEED},
	{MADV_FREE, EBB_ADVISE_FREE},
	{MADV_COLD, EBB_ADVISE_COLD},
	{MADV_PAGEOUT, EBB_ADVISE_PAGEOUT},
};

static struct ebb_space *current_space(void)
{
	return current_memory()->space;
}

/* Whether RLIMIT_AS leaves room for this many more bytes. */
static bool may_grow_by(size_t length)
{
	uint64_t limit = current_limit(RLIMIT_AS);

	return length <= limit && ebb_space_mapped(current_space()) * PAGE_SIZE <= limit - length;
}

/* How many bytes of a range are mapped. */
static size_t mapped_within(uaddr_t start, size_t length)
{
	uaddr_t end = start + MIN(length, UINTPTR_MAX - start);
	struct ebb_region_info region;
	size_t bytes = 0;

	while (start < end && ebb_region_info(current_space(), start, false, &region) == 0 &&
	       region.start < end) {
		bytes += MIN(region.end, end) - MAX(region.start, start);
		start = region.end;
	}
	return bytes;
}

/* The same for a call that, if `replaces`, first unmaps a range. */
static bool may_grow_over(size_t growth, bool replaces, uaddr_t start, size_t length)
{
	if (may_grow_by(growth))
		return true;
	return replaces && may_grow_by(growth - MIN(growth, mapped_within(start, length)));
}

static long sys_brk(uaddr_t end)
{
	struct address_space *memory = current_memory();

	if (end > memory->heap_end && !may_grow_by(end - memory->heap_end))
		return (long)memory->heap_end;
	return (long)address_space_move_heap_end(memory, end);
}

static int map_descriptor(ebb_vaddr_t *address, struct ebb_mapping *mapping, int descriptor)
{
	struct file *file = descriptors_get(current_descriptors(), descriptor);
	bool writable;

	if (!file)
		return -EBADF;

	int error = file_get_object(file, &mapping->file, &writable);

	if (!error && !writable && (mapping->flags & EBB_MAP_SHARED))
		mapping->flags |= EBB_MAP_READ_ONLY;
	if (!error)
		error = ebb_map(current_space(), address, mapping);
	file_release(file);
	return error;
}

/* Faults in a new mapping, as far as that works. A shared page is not made dirty for nothing. */
static void populate(uaddr_t start, const struct ebb_mapping *mapping)
{
	bool is_written = (mapping->access & EBB_WRITE) && !(mapping->flags & EBB_MAP_SHARED);

	for (size_t done = 0; done < mapping->length && !current_task()->must_exit;
	     done += PAGE_SIZE)
		if (ebb_fault(current_space(), start + done, is_written ? EBB_WRITE : EBB_READ))
			return;
}

static unsigned mapping_flags(unsigned flags)
{
	unsigned sharing = flags & MAP_SHARED ? EBB_MAP_SHARED : 0;

	if (flags & MAP_FIXED_NOREPLACE)
		return sharing | EBB_MAP_EXCLUSIVE;
	return sharing | (flags & MAP_FIXED ? EBB_MAP_FIXED : 0);
}

static long sys_mmap(ebb_vaddr_t address, size_t length, unsigned protection, unsigned flags,
                     int descriptor, uint64_t offset)
{
	struct ebb_mapping mapping = {
		.length = length,
		.access = protection & PROT_ACCESS,
		.flags = mapping_flags(flags),
		.offset = flags & MAP_ANONYMOUS ? 0 : offset,
	};

	if (!(flags & (MAP_SHARED | MAP_PRIVATE)) || length == 0 || offset % PAGE_SIZE != 0)
		return -EINVAL;
	if ((flags & MAP_HUGETLB) || length > USER_ADDRESS_LIMIT ||
	    !may_grow_over(length, mapping.flags & EBB_MAP_FIXED, address, length))
		return -ENOMEM;
	if (!(flags & (MAP_FIXED | MAP_FIXED_NOREPLACE)))
		address = ALIGN_DOWN(address, PAGE_SIZE);

	int error = flags & MAP_ANONYMOUS ? ebb_map(current_space(), &address, &mapping)
	                                  : map_descriptor(&address, &mapping, descriptor);

	if (error)
		return error;
	if ((flags & MAP_LOCKED) && ebb_lock(current_space(), address, length) != 0)
		return ebb_unmap(current_space(), address, length) ?: -EAGAIN;
	if (flags & MAP_POPULATE)
		populate(address, &mapping);
	return (long)address;
}

static long sys_mmap2(uaddr_t address, size_t length, unsigned protection, unsigned flags,
                      int descriptor, uint64_t page)
{
	return sys_mmap(address, length, protection, flags, descriptor, page * PAGE_SIZE);
}

static long sys_munmap(uaddr_t address, size_t length)
{
	return ebb_unmap(current_space(), address, length);
}

static long sys_mprotect(uaddr_t address, size_t length, unsigned protection)
{
	if (protection & ~PROT_ACCESS)
		return -EINVAL;
	return ebb_protect(current_space(), address, length, protection);
}

static long sys_mremap(uaddr_t address, size_t length, size_t new_length, unsigned flags,
                       ebb_vaddr_t target)
{
	unsigned ebb_flags = (flags & MREMAP_MAYMOVE ? EBB_MAP_MAY_MOVE : 0) |
	                     (flags & MREMAP_FIXED ? EBB_MAP_FIXED : 0);

	if ((flags & ~(MREMAP_MAYMOVE | MREMAP_FIXED)) || flags == MREMAP_FIXED)
		return -EINVAL;
	if (new_length > length &&
	    !may_grow_over(new_length - length, flags & MREMAP_FIXED, target, new_length))
		return -ENOMEM;
	if (!(flags & MREMAP_FIXED))
		target = 0;
	return ebb_remap(current_space(), address, length, new_length, ebb_flags, &target)
	               ?: (long)target;
}

static long sys_msync(uaddr_t address, size_t length, unsigned flags)
{
	if ((flags & ~(MS_ASYNC | MS_INVALIDATE | MS_SYNC)) ||
	    ((flags & MS_ASYNC) && (flags & MS_SYNC)))
		return -EINVAL;

	/* The pages alone are not durable: the file's size and clusters must reach the disk too. */
	return ebb_sync(current_space(), address, length) ?: flags & MS_SYNC ? fs_sync() : 0;
}

static long sys_mincore(uaddr_t address, size_t length, uaddr_t vector)
{
	uint8_t resident[256];

	if (address % PAGE_SIZE != 0)
		return -EINVAL;
	while (length > 0) {
		size_t part = MIN(length, sizeof(resident) * PAGE_SIZE);
		int error = ebb_resident(current_space(), address, part, resident);

		if (!error)
			error = copy_to_user(vector, resident, DIV_ROUND_UP(part, PAGE_SIZE));
		if (error)
			return error;
		address += part;
		length -= part;
		vector += sizeof(resident);
	}
	return 0;
}

static long sys_mlock(uaddr_t address, size_t length)
{
	uint64_t limit = MIN(current_limit(RLIMIT_MEMLOCK), managed_frames() / 2 * PAGE_SIZE);

	/* On ENOMEM a program would ask for less. On EPERM it goes on without the lock. */
	if (length > limit)
		return -EPERM;
	return ebb_lock(current_space(), ALIGN_DOWN(address, PAGE_SIZE),
	                length + address % PAGE_SIZE);
}

static long sys_munlock(uaddr_t address, size_t length)
{
	if (length > USER_ADDRESS_LIMIT)
		return -ENOMEM;
	return ebb_unlock(current_space(), ALIGN_DOWN(address, PAGE_SIZE),
	                  length + address % PAGE_SIZE);
}

static long sys_madvise(uaddr_t address, size_t length, int number)
{
	for (size_t i = 0; i < ARRAY_SIZE(advice_numbers); i++)
		if (advice_numbers[i].number == number)
			return ebb_advise(current_space(), address, length,
			                  advice_numbers[i].advice);

	switch (number) {
	case MADV_PROTECT:
		return process_protect(current_process()->pid, true);
	case MADV_HUGEPAGE:
	case MADV_NOHUGEPAGE:
	case MADV_DONTDUMP:
	case MADV_DODUMP:
		return 0; /* there are neither huge pages nor core dumps */
	default:
		return -EINVAL;
	}
}

const struct syscall memory_syscalls[] = {
	SYSCALL(214, 45, sys_brk),           SYSCALL(215, 91, sys_munmap),
	SYSCALL(216, 163, sys_mremap),       SYSCALL(222, NO_SYSCALL, sys_mmap),
	SYSCALL(NO_SYSCALL, 192, sys_mmap2), SYSCALL(226, 125, sys_mprotect),
	SYSCALL(227, 144, sys_msync),        SYSCALL(228, 150, sys_mlock),
	SYSCALL(229, 151, sys_munlock),      SYSCALL(232, 219, sys_mincore),
	SYSCALL(233, 220, sys_madvise),      SYSCALL_END,
};
