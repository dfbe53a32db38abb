/* The calls about a range's pages: advice on them, writing them, and which are resident. */
#include "fs/fs.h"
#include "hal/aarch64/address.h"
#include "hal/aarch64/usercopy.h"
#include "lib/errno.h"
#include "posix/proc/task.h"
#include "posix/syscall/file_arguments.h"
#include "posix/syscall/memory_ranges.h"
#include "posix/syscall/syscall.h"

enum {
	MS_ASYNC = 1,
	MS_INVALIDATE = 2,
	MS_SYNC = 4
};

#define MADV_PROTECT 1000 /* FreeBSD's, whose own number Linux uses for something else */

static const struct {
	int number; /* of the MADV_ constant */
	enum ebb_advice advice;
} memory_advice[] = {
	{0, EBB_ADVISE_NORMAL},
	{1, EBB_ADVISE_RANDOM},
	{2, EBB_ADVISE_SEQUENTIAL},
	{3, EBB_ADVISE_WILLNEED},
	{4, EBB_ADVISE_DONTNEED},
	{8, EBB_ADVISE_FREE},
	{9, EBB_ADVISE_REMOVE},
	{10, EBB_ADVISE_DONTFORK},
	{11, EBB_ADVISE_DOFORK},
	{14, EBB_ADVISE_NOTHING}, /* HUGEPAGE: there are no huge pages */
	{15, EBB_ADVISE_NOTHING}, /* NOHUGEPAGE */
	{16, EBB_ADVISE_NOTHING}, /* DONTDUMP: nor core dumps */
	{17, EBB_ADVISE_NOTHING}, /* DODUMP */
	{18, EBB_ADVISE_WIPEONFORK},
	{19, EBB_ADVISE_KEEPONFORK},
	{20, EBB_ADVISE_COLD},
	{21, EBB_ADVISE_PAGEOUT},
	{22, EBB_ADVISE_POPULATE_READ},
	{23, EBB_ADVISE_POPULATE_WRITE},
	{24, EBB_ADVISE_DONTNEED_LOCKED},
};

/* By the number of the POSIX_FADV_ constant. The last is NOREUSE, which Linux ignores too. */
static const enum ebb_advice file_advice[] = {
	EBB_ADVISE_NORMAL,   EBB_ADVISE_RANDOM,   EBB_ADVISE_SEQUENTIAL,
	EBB_ADVISE_WILLNEED, EBB_ADVISE_DONTNEED, EBB_ADVISE_NOTHING,
};

/* To a program ENOMEM means a hole, unless it asked for pages. A failed split is EAGAIN. */
static int advise(uaddr_t address, size_t length, enum ebb_advice advice)
{
	int error = ebb_advise(current_space(), address, length, advice);
	bool populates = advice == EBB_ADVISE_POPULATE_READ || advice == EBB_ADVISE_POPULATE_WRITE;

	if (error == -ENOMEM && !populates && bytes_within(address, length, NULL) == length)
		return -EAGAIN;
	return error;
}

static long sys_madvise(uaddr_t address, size_t length, int number)
{
	for (size_t i = 0; i < ARRAY_SIZE(memory_advice); i++)
		if (memory_advice[i].number == number)
			return advise(address, length, memory_advice[i].advice);
	return number == MADV_PROTECT ? process_protect(current_process()->pid, true) : -EINVAL;
}

static long sys_fadvise(int descriptor, int64_t offset, int64_t length, unsigned number)
{
	SCOPED_FILE *file = get_file(descriptor);

	if (!file || (file->flags & O_PATH))
		return -EBADF;
	if (!file->vnode)
		return -ESPIPE;
	if (length < 0 || number >= ARRAY_SIZE(file_advice))
		return -EINVAL;
	file_advise(file, offset, length ?: INT64_MAX, file_advice[number]);
	return 0;
}

/* The advice comes second, so that each 64-bit argument starts at an even register. */
static long sys_fadvise_32(int descriptor, unsigned number, uint32_t offset_low,
                           uint32_t offset_high, uint32_t length_low, uint32_t length_high)
{
	return sys_fadvise(descriptor, join_halves(offset_low, offset_high),
	                   join_halves(length_low, length_high), number);
}

static bool is_locked(const struct ebb_region_info *region)
{
	return region->locked;
}

static bool shares_a_file(const struct ebb_region_info *region)
{
	return region->shared && region->file_context;
}

/*
 * Mappings and read() use the same pages, and dirty ones are on their way to the disk anyhow. So
 * without MS_SYNC there is nothing to do but check.
 */
static long sys_msync(uaddr_t address, size_t length, unsigned flags)
{
	if ((flags & ~(MS_ASYNC | MS_INVALIDATE | MS_SYNC)) || address % PAGE_SIZE != 0 ||
	    ((flags & MS_ASYNC) && (flags & MS_SYNC)))
		return -EINVAL;
	if (length > UINTPTR_MAX - address)
		return -ENOMEM;
	if ((flags & MS_INVALIDATE) && bytes_within(address, length, is_locked) > 0)
		return -EBUSY;
	if (!(flags & MS_SYNC) || bytes_within(address, length, shares_a_file) == 0)
		return bytes_within(address, length, NULL) == length ? 0 : -ENOMEM;

	int error = ebb_sync(current_space(), address, length);

	/* The pages alone are not durable: the file's size and clusters must reach the disk too. */
	return error && error != -ENOMEM ? error : fs_sync() ?: error;
}

static long sys_mincore(uaddr_t address, size_t length, uaddr_t vector)
{
	uint8_t resident[256];

	if (address % PAGE_SIZE != 0)
		return -EINVAL;
	if (length > USER_ADDRESS_LIMIT)
		return -ENOMEM;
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

const struct syscall memory_advice_syscalls[] = {
	SYSCALL(223, NO_SYSCALL, sys_fadvise), SYSCALL(NO_SYSCALL, 270, sys_fadvise_32),
	SYSCALL(227, 144, sys_msync),          SYSCALL(232, 219, sys_mincore),
	SYSCALL(233, 220, sys_madvise),        SYSCALL_END,
};
