/*
 * The calls that shape an address space: Linux's flags on the way to the memory manager. Where a
 * call has several faults, the order of the checks decides its error, so that is Linux's too.
 */
#include "hal/aarch64/address.h"
#include "lib/errno.h"
#include "posix/proc/limits.h"
#include "posix/syscall/file_arguments.h"
#include "posix/syscall/memory_ranges.h"
#include "posix/syscall/syscall.h"

#define PROT_ACCESS    (EBB_READ | EBB_WRITE | EBB_EXEC)
#define PROT_SEM       BIT(3) /* for atomic operations, which all memory allows */
#define PROT_GROWSDOWN BIT(24)
#define PROT_GROWSUP   BIT(25)

#define MAP_TYPE            0xf
#define MAP_SHARED          1
#define MAP_PRIVATE         2
#define MAP_SHARED_VALIDATE 3 /* refuses unknown flags, which the other two ignore */
#define MAP_FIXED           BIT(4)
#define MAP_ANONYMOUS       BIT(5)
#define MAP_GROWSDOWN       BIT(8)
#define MAP_DENYWRITE       BIT(11)
#define MAP_EXECUTABLE      BIT(12)
#define MAP_LOCKED          BIT(13)
#define MAP_NORESERVE       BIT(14)
#define MAP_POPULATE        BIT(15)
#define MAP_NONBLOCK        BIT(16)
#define MAP_STACK           BIT(17)
#define MAP_HUGETLB         BIT(18)
#define MAP_FIXED_NOREPLACE BIT(20)
#define MAP_HUGE_SHIFT      26

#define MAP_KNOWN                                                                                  \
	(MAP_TYPE | MAP_FIXED | MAP_GROWSDOWN | MAP_DENYWRITE | MAP_EXECUTABLE | MAP_LOCKED |      \
	 MAP_NORESERVE | MAP_POPULATE | MAP_NONBLOCK | MAP_STACK | MAP_FIXED_NOREPLACE)

enum {
	MREMAP_MAYMOVE = 1,
	MREMAP_FIXED = 2,
	MREMAP_DONTUNMAP = 4
};

static long sys_brk(uaddr_t end)
{
	struct address_space *memory = current_memory();

	if (end > memory->heap_end &&
	    !may_grow(&(struct growth){.bytes = end - memory->heap_end, .is_data = true}))
		return (long)memory->heap_end;
	return (long)address_space_move_heap_end(memory, end);
}

static unsigned mapping_flags(unsigned flags)
{
	unsigned result = (flags & MAP_SHARED ? EBB_MAP_SHARED : 0) |
	                  (flags & MAP_LOCKED ? EBB_MAP_LOCKED : 0) |
	                  (flags & MAP_GROWSDOWN ? EBB_MAP_GROWS_DOWN : 0);

	if (flags & MAP_FIXED_NOREPLACE)
		return result | EBB_MAP_EXCLUSIVE;
	return result | (flags & MAP_FIXED ? EBB_MAP_FIXED : 0);
}

static int check_type(unsigned flags)
{
	if ((flags & MAP_TYPE) == MAP_SHARED || (flags & MAP_TYPE) == MAP_PRIVATE)
		return 0;
	if ((flags & MAP_TYPE) != MAP_SHARED_VALIDATE || (flags & MAP_ANONYMOUS))
		return -EINVAL;
	return flags & ~MAP_KNOWN ? -EOPNOTSUPP : 0;
}

/* Whether Linux has such huge pages: anonymous, and of the default size or one of four others. */
static bool may_be_huge(unsigned flags)
{
	unsigned order = flags >> MAP_HUGE_SHIFT;

	return (flags & MAP_ANONYMOUS) &&
	       (order == 0 || order == 16 || order == 21 || order == 25 || order == 30);
}

/* The checks that concern neither the file nor what is mapped already. */
static int check_request(const struct ebb_mapping *mapping, unsigned flags)
{
	if ((flags & MAP_HUGETLB) && !may_be_huge(flags))
		return -EINVAL;
	if (mapping->length == 0)
		return -EINVAL;
	if (mapping->length > USER_ADDRESS_LIMIT)
		return -ENOMEM;
	if ((flags & MAP_LOCKED) && !limits_begin_locking())
		return -EPERM;
	if (mapping->offset > INT64_MAX - mapping->length)
		return -EOVERFLOW;
	return check_type(flags) ?: flags & MAP_HUGETLB ? -ENOMEM : 0; /* none are set aside */
}

static int use_file(struct ebb_mapping *mapping, struct file *file)
{
	bool is_shared = mapping->flags & EBB_MAP_SHARED;
	bool writable;

	if (is_shared && (mapping->access & EBB_WRITE) && !file_is_writable(file))
		return -EACCES;

	int error = file_get_object(file, &mapping->file, &writable);

	if (!error && !writable && is_shared)
		mapping->flags |= EBB_MAP_READ_ONLY;
	return error;
}

static bool maps_data(const struct ebb_mapping *mapping)
{
	return (mapping->access & EBB_WRITE) && !(mapping->flags & EBB_MAP_SHARED);
}

static int map(ebb_vaddr_t *address, const struct ebb_mapping *mapping)
{
	const struct growth growth = {
		.bytes = mapping->length,
		.is_data = maps_data(mapping),
		.replaced = *address,
		.replaced_length = mapping->flags & EBB_MAP_FIXED ? mapping->length : 0,
	};

	return may_grow(&growth) ? ebb_map(current_space(), address, mapping) : -ENOMEM;
}

/* Faults in a new mapping, as far as that works. A shared page is not made dirty for nothing. */
static void populate(uaddr_t start, const struct ebb_mapping *mapping)
{
	if (ebb_advise(current_space(), start, mapping->length,
	               maps_data(mapping) ? EBB_ADVISE_POPULATE_WRITE : EBB_ADVISE_POPULATE_READ))
		return;
}

static long sys_mmap(ebb_vaddr_t address, size_t length, unsigned protection, unsigned flags,
                     int descriptor, uint64_t offset)
{
	SCOPED_FILE *file = flags & MAP_ANONYMOUS ? NULL : get_file(descriptor);
	struct ebb_mapping mapping = {
		.length = length,
		.access = protection & PROT_ACCESS,
		.flags = mapping_flags(flags),
		.offset = file ? offset : 0,
	};

	if (offset % PAGE_SIZE != 0)
		return -EINVAL;
	if (!(flags & MAP_ANONYMOUS) && (!file || (file->flags & O_PATH)))
		return -EBADF;

	int error = check_request(&mapping, flags);

	if (!error && file)
		error = use_file(&mapping, file);
	if (!error)
		error = map(&address, &mapping);
	if (error)
		return error;
	if ((flags & (MAP_POPULATE | MAP_NONBLOCK)) == MAP_POPULATE)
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

static bool would_become_data(const struct ebb_region_info *region)
{
	return !region->shared && !(region->access & EBB_WRITE);
}

static bool may_become_writable(uaddr_t address, size_t length)
{
	return current_limit(RLIMIT_DATA) == UNLIMITED ||
	       data_may_grow(&(struct growth){
		       .bytes = bytes_within(address, length, would_become_data), .is_data = true});
}

static long sys_mprotect(uaddr_t address, size_t length, unsigned protection)
{
	unsigned grows = protection & (PROT_GROWSDOWN | PROT_GROWSUP);
	unsigned access = protection & ~(grows | PROT_SEM);

	if (grows == (PROT_GROWSDOWN | PROT_GROWSUP))
		return -EINVAL;
	if (grows == PROT_GROWSUP && length > 0)
		return bytes_within(address, 1, NULL) ? -EINVAL : -ENOMEM; /* no stack does */
	if ((access & EBB_WRITE) && !may_become_writable(address, length))
		return -ENOMEM;
	if (grows)
		return ebb_protect(current_space(), address, length,
		                   access | EBB_PROTECT_GROWS_DOWN);

	int error = ebb_protect(current_space(), address, length, access);

	if (error != -ENOMEM)
		return error;
	return ebb_protect(current_space(), address, bytes_before_hole(address, length), access)
	               ?: error;
}

static bool remap_may_grow(uaddr_t address, size_t length, size_t new_length, unsigned flags,
                           uaddr_t target)
{
	size_t kept = flags & MREMAP_DONTUNMAP ? 0 : length;

	if (new_length <= kept)
		return true;
	return may_grow(&(struct growth){
		.bytes = new_length - kept,
		.is_data = current_limit(RLIMIT_DATA) != UNLIMITED &&
	                   bytes_within(address, 1, is_data),
		.replaced = target,
		.replaced_length = flags & MREMAP_FIXED ? new_length : 0,
	});
}

static long sys_mremap(uaddr_t address, size_t length, size_t new_length, unsigned flags,
                       ebb_vaddr_t target)
{
	unsigned ebb_flags = (flags & MREMAP_MAYMOVE ? EBB_MAP_MAY_MOVE : 0) |
	                     (flags & MREMAP_FIXED ? EBB_MAP_FIXED : 0) |
	                     (flags & MREMAP_DONTUNMAP ? EBB_MAP_KEEP_OLD : 0);

	if (flags & ~(MREMAP_MAYMOVE | MREMAP_FIXED | MREMAP_DONTUNMAP))
		return -EINVAL;
	if (!remap_may_grow(address, length, new_length, flags, target))
		return bytes_within(address, 1, NULL) ? -ENOMEM : -EFAULT;
	return ebb_remap(current_space(), address, length, new_length, ebb_flags, &target)
	               ?: (long)target;
}

const struct syscall memory_syscalls[] = {
	SYSCALL(214, 45, sys_brk),
	SYSCALL(215, 91, sys_munmap),
	SYSCALL(216, 163, sys_mremap),
	SYSCALL(222, NO_SYSCALL, sys_mmap),
	SYSCALL(NO_SYSCALL, 192, sys_mmap2),
	SYSCALL(226, 125, sys_mprotect),
	SYSCALL_END,
};
