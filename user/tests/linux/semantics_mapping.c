/* The corners of mmap, mprotect, mremap and msync: stacks, rare flags, and which error wins. */
#include "semantics.h"

#define MIB               (256 * PAGE)
#define PRIVATE_ANONYMOUS (MAP_PRIVATE | MAP_ANONYMOUS)

static const char *program_path;

/* A stack of one page, at the top of `pages` vacant ones. */
static char *map_stack(size_t pages)
{
	char *room = map_pages(pages, MAP_PRIVATE);
	char *top = room + (pages - 1) * PAGE;

	CHECK(munmap(room, pages * PAGE) == 0);
	CHECK(mmap(top, PAGE, READ_WRITE, PRIVATE_ANONYMOUS | MAP_FIXED | MAP_GROWSDOWN, -1, 0) ==
	      top);
	return top;
}

static bool is_unmapped(char *address)
{
	return faults(address, PROT_WRITE, SIGSEGV, SEGV_MAPERR);
}

static void a_stack_grows_until_the_guard(void)
{
	char *top = map_stack(1024), *floor = top - 512 * PAGE;

	CHECK(mmap(floor - PAGE, PAGE, READ_WRITE, PRIVATE_ANONYMOUS | MAP_FIXED, -1, 0) !=
	      MAP_FAILED);
	CHECK(!is_unmapped(top - 1) && read(open("/dev/zero", O_RDONLY), top - 9 * PAGE, 1) == 1);
	CHECK(!is_unmapped(floor + MIB) && is_unmapped(floor + MIB - 1));
	CHECK(mprotect(floor - PAGE, PAGE, PROT_NONE) == 0 && !is_unmapped(floor));
}

static void a_stack_grows_until_its_limit(void)
{
	char *top = map_stack(2048);

	CHECK(setrlimit(RLIMIT_STACK, &(struct rlimit){MIB, MIB}) == 0);
	CHECK(!is_unmapped(top + PAGE - MIB) && is_unmapped(top + PAGE - MIB - 1));
}

static void a_stack_can_be_protected_down_to_its_bottom(void)
{
	char *top = map_stack(1024);

	top[-3 * PAGE] = 1;
	CHECK(mprotect(top, PAGE, PROT_READ | PROT_GROWSDOWN) == 0);
	CHECK(faults(top - 3 * PAGE, PROT_WRITE, SIGSEGV, SEGV_ACCERR));
	CHECK(faults(top - 5 * PAGE, PROT_WRITE, SIGSEGV, SEGV_ACCERR));
	CHECK_FAILS(mprotect(map_pages(1, MAP_PRIVATE), PAGE, PROT_GROWSDOWN), EINVAL);
	CHECK_FAILS(mprotect(top, PAGE, PROT_GROWSUP), EINVAL);
	CHECK(mprotect((void *)((uintptr_t)&top & -PAGE), PAGE,
	               READ_WRITE | PROT_EXEC | PROT_GROWSDOWN) == 0);
}

static void mmap_names_the_first_fault(void)
{
	int file = open(program_path, O_RDONLY), ends[2];

	CHECK(pipe(ends) == 0);
	CHECK_FAILS(syscall(SYS_mmap, NULL, PAGE, PROT_READ, MAP_PRIVATE, 99, 1), EINVAL);
	CHECK_FAILS(mmap(NULL, 0, PROT_READ, 0, 99, 0), EBADF);
	CHECK_FAILS(mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, open("/", O_PATH), 0), EBADF);
	CHECK_FAILS(mmap(NULL, SIZE_MAX, PROT_READ, MAP_ANONYMOUS, -1, 0), ENOMEM);
	CHECK_FAILS(mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, file, -PAGE), EOVERFLOW);
	CHECK_FAILS(mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE | 4, file, 0), EINVAL);
	CHECK_FAILS(mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE | MAP_HUGETLB, file, 0), EINVAL);

	const int huge = MAP_ANONYMOUS | MAP_HUGETLB;

	CHECK_FAILS(mmap(NULL, 512 * PAGE, PROT_READ, huge | MAP_PRIVATE, -1, 0), ENOMEM);
	CHECK_FAILS(mmap(NULL, 512 * PAGE, PROT_READ, huge | MAP_PRIVATE | 16 << 26, -1, 0),
	            ENOMEM);
	CHECK_FAILS(mmap(NULL, 512 * PAGE, PROT_READ, huge | MAP_PRIVATE | 17 << 26, -1, 0),
	            EINVAL);
	CHECK_FAILS(mmap(NULL, 0, PROT_READ, huge | MAP_PRIVATE, -1, 0), EINVAL);
	CHECK_FAILS(mmap(NULL, 512 * PAGE, PROT_READ, huge, -1, 0), EINVAL);
	CHECK_FAILS(mmap(NULL, 512 * PAGE, PROT_READ, ~0, -1, 0), EINVAL);
	CHECK_FAILS(mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE | MAP_GROWSDOWN, file, 0), EINVAL);
	CHECK_FAILS(mmap(NULL, PAGE, 0, MAP_SHARED | MAP_ANONYMOUS | MAP_GROWSDOWN, -1, 0), EINVAL);
	CHECK_FAILS(mmap(NULL, PAGE, 0, MAP_SHARED_VALIDATE | MAP_ANONYMOUS, -1, 0), EINVAL);
	CHECK_FAILS(mmap(NULL, PAGE, 0, MAP_SHARED_VALIDATE | MAP_SYNC, file, 0), EOPNOTSUPP);
	CHECK(mmap(NULL, PAGE, PROT_READ, MAP_SHARED_VALIDATE, file, 0) != MAP_FAILED);
	CHECK_FAILS(mmap(NULL, PAGE, READ_WRITE, MAP_SHARED, ends[0], 0), EACCES);
	CHECK_FAILS(mmap(NULL, PAGE, PROT_READ, MAP_SHARED, ends[0], 0), ENODEV);
	CHECK_FAILS(mmap((void *)(-PAGE - 1), PAGE, 0, PRIVATE_ANONYMOUS | MAP_FIXED, -1, 0),
	            ENOMEM);
}

static void populating_a_mapping_can_be_waived(void)
{
	CHECK(count_resident(map_pages(4, MAP_PRIVATE | MAP_POPULATE), 4) == 4);
	CHECK(count_resident(map_pages(4, MAP_PRIVATE | MAP_POPULATE | MAP_NONBLOCK), 4) == 0);
}

static void mprotect_stops_at_a_hole(void)
{
	char *memory = map_pages(3, MAP_PRIVATE);

	CHECK(munmap(memory + PAGE, PAGE) == 0);
	CHECK(mprotect(memory, 0, 0x80) == 0 && mprotect(memory, PAGE, READ_WRITE | 8) == 0);
	CHECK_FAILS(mprotect(memory + PAGE, PAGE, 0x80), EINVAL);
	CHECK_FAILS(mprotect(memory, -PAGE, 0x80), ENOMEM);
	CHECK_FAILS(mprotect(memory, -PAGE, PROT_NONE), ENOMEM);
	memory[0] = 1;
	CHECK_FAILS(mprotect(memory, 3 * PAGE, PROT_READ), ENOMEM);
	CHECK(faults(memory, PROT_WRITE, SIGSEGV, SEGV_ACCERR));
	memory[2 * PAGE] = 1;
}

static void mremap_takes_one_mapping(void)
{
	char *memory = map_pages(4, MAP_PRIVATE);

	CHECK(mprotect(memory + PAGE, PAGE, PROT_READ) == 0 &&
	      munmap(memory + 2 * PAGE, PAGE) == 0);
	CHECK_FAILS(mremap(memory, 2 * PAGE, 8 * PAGE, MREMAP_MAYMOVE), EFAULT);
	CHECK_FAILS(mremap(memory + 2 * PAGE, PAGE, 1UL << 60, MREMAP_MAYMOVE), EFAULT);
	CHECK_FAILS(mremap(memory, PAGE, 1UL << 60, MREMAP_MAYMOVE), ENOMEM);
	CHECK_FAILS(mremap(memory, PAGE, SIZE_MAX, MREMAP_MAYMOVE), EINVAL);
	CHECK_FAILS(mremap(memory, 0, PAGE, MREMAP_MAYMOVE), EINVAL);
	CHECK_FAILS(mremap(memory, PAGE, PAGE, MREMAP_FIXED, memory + 2 * PAGE), EINVAL);
	CHECK_FAILS(mremap(memory, PAGE, PAGE, MREMAP_DONTUNMAP, NULL), EINVAL);
	CHECK_FAILS(mremap(memory, PAGE, 2 * PAGE, MREMAP_MAYMOVE | MREMAP_DONTUNMAP, NULL),
	            EINVAL);
	CHECK(mremap(memory, 4 * PAGE, 3 * PAGE, 0) == memory && is_unmapped(memory + 3 * PAGE));
}

static void mremap_can_leave_the_old_range_mapped(void)
{
	char *private = map_pages(2, MAP_PRIVATE), *shared = map_pages(2, MAP_SHARED);
	int flags = MREMAP_MAYMOVE | MREMAP_DONTUNMAP;

	fill(private, 2, 1);
	fill(shared, 2, 2);
	CHECK(is_filled(mremap(private, 2 * PAGE, 2 * PAGE, flags, NULL), 2, 1));
	CHECK(is_filled(mremap(shared, 2 * PAGE, 2 * PAGE, flags, NULL), 2, 2));
	CHECK(is_zero(private, 2 * PAGE) && is_filled(shared, 2, 2));
}

static void mremap_can_map_shared_memory_twice(void)
{
	char *first = map_pages(3, MAP_SHARED);
	char *second = mremap(first + PAGE, 0, 2 * PAGE, MREMAP_MAYMOVE);

	CHECK(second != MAP_FAILED);
	fill(second, 2, 1);
	CHECK(is_filled(first + PAGE, 2, 1));
	CHECK_FAILS(mremap(first, 0, PAGE, 0), ENOMEM);
}

static void msync_and_mincore_name_the_first_fault(void)
{
	char *memory = map_pages(3, MAP_SHARED);

	CHECK(munmap(memory, PAGE) == 0 && mlock(memory + PAGE, PAGE) == 0);
	CHECK_FAILS(msync(memory + 1, 2 * PAGE, MS_INVALIDATE), EINVAL);
	CHECK_FAILS(msync(memory, 2 * PAGE, MS_INVALIDATE), EBUSY);
	CHECK_FAILS(msync(memory, 2 * PAGE, MS_ASYNC), ENOMEM);
	CHECK(msync(memory, 0, MS_SYNC) == 0 && msync(memory + PAGE, 1, 0) == 0);
	CHECK_FAILS(mincore(memory + PAGE, SIZE_MAX, (void *)1), ENOMEM);
	CHECK_FAILS(mincore(memory + PAGE, PAGE, (void *)1), EFAULT);
}

static void the_limit_on_data_counts_private_writable_memory(void)
{
	CHECK(setrlimit(RLIMIT_DATA, &(struct rlimit){8 * MIB, 8 * MIB}) == 0);

	char *data = map_pages(6 * MIB / PAGE, MAP_PRIVATE);
	char *reserved = mmap(NULL, 16 * MIB, PROT_NONE, PRIVATE_ANONYMOUS, -1, 0);

	map_pages(16 * MIB / PAGE, MAP_SHARED);
	CHECK_FAILS(mmap(NULL, 3 * MIB, READ_WRITE, PRIVATE_ANONYMOUS, -1, 0), ENOMEM);
	CHECK_FAILS(mprotect(reserved, 3 * MIB, READ_WRITE), ENOMEM);
	CHECK_FAILS(mremap(data, 6 * MIB, 9 * MIB, MREMAP_MAYMOVE), ENOMEM);
	CHECK_FAILS(sbrk(3 * MIB), ENOMEM);
	CHECK(munmap(data, 6 * MIB) == 0 && mprotect(reserved, 3 * MIB, READ_WRITE) == 0);
}

int main(int argc, char **argv)
{
	(void)argc;
	program_path = argv[0];
	RUN(a_stack_grows_until_the_guard);
	RUN(a_stack_grows_until_its_limit);
	RUN(a_stack_can_be_protected_down_to_its_bottom);
	RUN(mmap_names_the_first_fault);
	RUN(populating_a_mapping_can_be_waived);
	RUN(mprotect_stops_at_a_hole);
	RUN(mremap_takes_one_mapping);
	RUN(mremap_can_leave_the_old_range_mapped);
	RUN(mremap_can_map_shared_memory_twice);
	RUN(msync_and_mincore_name_the_first_fault);
	RUN(the_limit_on_data_counts_private_writable_memory);
	return failures != 0;
}
