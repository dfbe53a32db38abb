/* The mmap family. */
#include "semantics.h"

#define PRIVATE_ANONYMOUS (MAP_PRIVATE | MAP_ANONYMOUS)

static const char *program_path;

static void brk_grows_shrinks_and_gives_zeros(void)
{
	uintptr_t start = (syscall(SYS_brk, 0) + PAGE - 1) & -PAGE;
	uintptr_t end = start + 4 * PAGE;

	CHECK((uintptr_t)syscall(SYS_brk, end) == end);
	fill((char *)start, 4, 1);
	CHECK((uintptr_t)syscall(SYS_brk, start) == start);
	CHECK(faults((char *)start, PROT_READ, SIGSEGV, SEGV_MAPERR));
	CHECK((uintptr_t)syscall(SYS_brk, end) == end);
	CHECK(is_zero((char *)start, 4 * PAGE));
	CHECK((uintptr_t)syscall(SYS_brk, 1) == end);
	CHECK((uintptr_t)syscall(SYS_brk, -1L) == end);
}

static void munmap_makes_a_hole(void)
{
	char *memory = map_pages(3, MAP_PRIVATE);

	memset(memory, 7, 3 * PAGE);
	CHECK(munmap(memory + PAGE, 1) == 0);
	CHECK(memory[PAGE - 1] == 7 && memory[2 * PAGE] == 7);
	CHECK(faults(memory + PAGE + 5, PROT_READ, SIGSEGV, SEGV_MAPERR));
	CHECK(munmap(memory + PAGE, PAGE) == 0);
	CHECK_FAILS(mprotect(memory, 3 * PAGE, PROT_READ), ENOMEM);
	CHECK_FAILS(msync(memory, 3 * PAGE, MS_SYNC), ENOMEM);
	CHECK_FAILS(madvise(memory, 3 * PAGE, MADV_WILLNEED), ENOMEM);
}

static void fixed_mappings_replace_unless_told_not_to(void)
{
	char *memory = map_pages(2, MAP_PRIVATE);

	fill(memory, 2, 1);
	CHECK_FAILS(mmap(memory, PAGE, READ_WRITE, PRIVATE_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0),
	            EEXIST);
	CHECK(mmap(memory, PAGE, READ_WRITE, PRIVATE_ANONYMOUS, -1, 0) != memory);
	CHECK(mmap(memory + PAGE, PAGE, READ_WRITE, PRIVATE_ANONYMOUS | MAP_FIXED, -1, 0) ==
	      memory + PAGE);
	CHECK(is_filled(memory, 1, 1) && is_zero(memory + PAGE, PAGE));
}

static void bad_arguments_are_refused(void)
{
	char *memory = map_pages(1, MAP_PRIVATE);

	CHECK_FAILS(mmap(NULL, 0, READ_WRITE, PRIVATE_ANONYMOUS, -1, 0), EINVAL);
	CHECK_FAILS(mmap(NULL, PAGE, READ_WRITE, MAP_ANONYMOUS, -1, 0), EINVAL);
	CHECK_FAILS(mmap(NULL, SIZE_MAX, READ_WRITE, PRIVATE_ANONYMOUS, -1, 0), ENOMEM);
	CHECK_FAILS(mmap(NULL, 1UL << 60, PROT_NONE, PRIVATE_ANONYMOUS, -1, 0), ENOMEM);
	CHECK_FAILS(mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, 99, 0), EBADF);
	CHECK_FAILS(mmap(memory + 1, PAGE, PROT_READ, PRIVATE_ANONYMOUS | MAP_FIXED, -1, 0),
	            EINVAL);
	CHECK_FAILS(munmap(memory + 1, PAGE), EINVAL);
	CHECK_FAILS(munmap(memory, 0), EINVAL);
	CHECK_FAILS(munmap(memory, SIZE_MAX), EINVAL);
	CHECK_FAILS(mprotect(memory + 1, PAGE, PROT_READ), EINVAL);
	CHECK_FAILS(madvise(memory, PAGE, 9999), EINVAL);
	CHECK_FAILS(msync(memory, PAGE, MS_SYNC | MS_ASYNC), EINVAL);
	CHECK_FAILS(mremap(memory, PAGE, 0, MREMAP_MAYMOVE), EINVAL);
	CHECK(mprotect(memory, 0, PROT_READ) == 0 && madvise(memory, 0, MADV_DONTNEED) == 0);
}

static void mprotect_takes_effect_and_keeps_data(void)
{
	char *memory = map_pages(1, MAP_PRIVATE);

	fill(memory, 1, 2);
	CHECK(faults(memory, PROT_EXEC, SIGSEGV, SEGV_ACCERR));
	CHECK(mprotect(memory, PAGE, PROT_READ) == 0);
	CHECK(faults(memory + 9, PROT_WRITE, SIGSEGV, SEGV_ACCERR));
	CHECK(mprotect(memory, PAGE, PROT_NONE) == 0);
	CHECK(faults(memory + 9, PROT_READ, SIGSEGV, SEGV_ACCERR));
	CHECK(mprotect(memory, PAGE, READ_WRITE) == 0);
	CHECK(is_filled(memory, 1, 2));
	fill(memory, 1, 3);
}

static void mremap_keeps_swapped_contents(void)
{
	char *memory = map_pages(9, MAP_PRIVATE);
	char *target = map_pages(4, MAP_PRIVATE);

	fill(memory, 8, 4);
	page_out(memory, 4);
	CHECK_FAILS(mremap(memory, 8 * PAGE, 16 * PAGE, 0), ENOMEM);

	char *moved = mremap(memory, 8 * PAGE, 64 * PAGE, MREMAP_MAYMOVE);

	CHECK(moved != MAP_FAILED && is_filled(moved, 8, 4) &&
	      is_zero(moved + 8 * PAGE, 56 * PAGE));
	CHECK(faults(memory, PROT_READ, SIGSEGV, SEGV_MAPERR));
	CHECK(mremap(moved, 64 * PAGE, 2 * PAGE, 0) == moved);
	CHECK(mremap(moved, 2 * PAGE, 4 * PAGE, 0) == moved && is_zero(moved + 2 * PAGE, 2 * PAGE));
	CHECK(mremap(moved, 4 * PAGE, 4 * PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, target) == target);
	CHECK(is_filled(target, 2, 4));
	CHECK_FAILS(mremap(moved, PAGE, 2 * PAGE, MREMAP_MAYMOVE), EFAULT);
}

static void mincore_follows_touch_and_dontneed(void)
{
	char *memory = map_pages(1000, MAP_PRIVATE);
	unsigned char resident[1000];

	memory[900 * PAGE] = 1;
	CHECK(mincore(memory, 1000 * PAGE, resident) == 0);
	CHECK(!(resident[0] & 1) && (resident[900] & 1));
	CHECK(madvise(memory, 1000 * PAGE, MADV_DONTNEED) == 0);
	CHECK(mincore(memory, 1000 * PAGE, resident) == 0 && !(resident[900] & 1));
	CHECK(memory[900 * PAGE] == 0);
}

static void locked_pages_are_resident(void)
{
	char *memory = map_pages(4, MAP_PRIVATE);
	unsigned char resident[4];

	CHECK(mlock(memory + 1, 3 * PAGE) == 0);
	CHECK(mincore(memory, 4 * PAGE, resident) == 0 && memcmp(resident, "\1\1\1\1", 4) == 0);
	CHECK_FAILS(madvise(memory, PAGE, MADV_DONTNEED), EINVAL);
	CHECK(munlock(memory, 4 * PAGE) == 0);
	CHECK(madvise(memory, PAGE, MADV_DONTNEED) == 0);
}

static void hints_keep_data(void)
{
	static const int hints[] = {MADV_SEQUENTIAL, MADV_PAGEOUT, MADV_WILLNEED,
	                            MADV_RANDOM,     MADV_COLD,    MADV_NORMAL};
	char *memory = map_pages(16, MAP_PRIVATE);

	fill(memory, 16, 5);
	for (size_t i = 0; i < sizeof(hints) / sizeof(hints[0]); i++)
		CHECK(madvise(memory, 16 * PAGE, hints[i]) == 0);
	CHECK(is_filled(memory, 16, 5));
}

static void a_write_cancels_madv_free(void)
{
	char *memory = map_pages(2, MAP_PRIVATE);

	memset(memory, 1, 2 * PAGE);
	CHECK(madvise(memory, 2 * PAGE, MADV_FREE) == 0);
	fill(memory, 1, 6);
	page_out(memory, 2);
	CHECK(is_filled(memory, 1, 6));
	CHECK(memory[PAGE] == 1 || is_zero(memory + PAGE, PAGE));
}

static void fork_copies_private_and_shares_shared_memory(void)
{
	char *private = map_pages(16, MAP_PRIVATE);
	char *shared = map_pages(16, MAP_SHARED);

	fill(private, 16, 1);
	fill(shared, 16, 1);
	page_out(private, 8);
	page_out(shared, 8);

	pid_t child = fork();

	if (child == 0) {
		CHECK(is_filled(private, 16, 1) && is_filled(shared, 16, 1));
		fill(private, 16, 2);
		fill(shared, 16, 2);
		page_out(private, 16);
		page_out(shared, 16);
		_exit(!is_filled(private, 16, 2));
	}
	CHECK(outcome(child) == 0);
	CHECK(is_filled(private, 16, 1) && is_filled(shared, 16, 2));
	CHECK(madvise(shared, 16 * PAGE, MADV_DONTNEED) == 0 && is_filled(shared, 16, 2));
}

static void a_private_file_mapping_leaves_the_file_alone(void)
{
	int file = open(program_path, O_RDONLY);
	char *copy = mmap(NULL, PAGE, READ_WRITE, MAP_PRIVATE, file, 0);
	char *view = mmap(NULL, PAGE, PROT_READ, MAP_SHARED, file, 0);

	CHECK(copy != MAP_FAILED && view != MAP_FAILED);
	CHECK_FAILS(mmap(NULL, PAGE, READ_WRITE, MAP_SHARED, file, 0), EACCES);
	CHECK_FAILS(mprotect(view, PAGE, READ_WRITE), EACCES);
	close(file);
	copy[1] = 'X';
	page_out(copy, 1);
	CHECK(memcmp(copy + 1, "XLF", 3) == 0 && memcmp(view + 1, "ELF", 3) == 0);
	CHECK(madvise(copy, PAGE, MADV_DONTNEED) == 0 && copy[1] == 'E');
}

static void past_the_end_of_a_file_is_sigbus(void)
{
	int file = open(program_path, O_RDONLY);
	off_t last_page = (lseek(file, 0, SEEK_END) - 1) & -PAGE;
	char *memory = mmap(NULL, 2 * PAGE, PROT_READ, MAP_PRIVATE, file, last_page);

	CHECK(memory != MAP_FAILED);
	CHECK(!faults(memory + PAGE - 1, PROT_READ, SIGBUS, BUS_ADRERR));
	CHECK(faults(memory + PAGE, PROT_READ, SIGBUS, BUS_ADRERR));
}

static void a_huge_reservation_costs_nothing(void)
{
	size_t size = 64UL << 30;
	char *memory = mmap(NULL, size, PROT_NONE, PRIVATE_ANONYMOUS | MAP_NORESERVE, -1, 0);

	CHECK(memory != MAP_FAILED && mprotect(memory + size / 2, PAGE, READ_WRITE) == 0);
	fill(memory + size / 2, 1, 1);
	CHECK(outcome(start_child(sync)) == 0);
	CHECK(munmap(memory, size) == 0);
}

static void committing_a_reservation_adds_nothing_to_the_address_space(void)
{
	size_t mib = 1 << 20;
	int flags = PRIVATE_ANONYMOUS | MAP_NORESERVE;

	CHECK(setrlimit(RLIMIT_AS, &(struct rlimit){120 * mib, 120 * mib}) == 0);

	char *memory = mmap(NULL, 100 * mib, PROT_NONE, flags, -1, 0);

	CHECK(memory != MAP_FAILED);
	CHECK(mmap(memory, 60 * mib, READ_WRITE, flags | MAP_FIXED, -1, 0) == memory);
	CHECK_FAILS(mmap(NULL, 60 * mib, PROT_NONE, flags, -1, 0), ENOMEM);
}

/* By 8 MiB whole page tables can move, and by a page more none can. */
static void large_moves_keep_contents_and_permissions(void)
{
	size_t pages = 1100, distance = 2048 * PAGE;
	char *memory = mmap(NULL, 4 * distance, PROT_NONE, PRIVATE_ANONYMOUS, -1, 0);

	CHECK(memory != MAP_FAILED && mprotect(memory, pages * PAGE, READ_WRITE) == 0);
	for (int seed = 0; seed < 2; seed++, distance += PAGE) {
		char *old = memory;

		fill(memory, pages, seed);
		CHECK(mprotect(memory, pages * PAGE, PROT_READ) == 0);
		memory = mremap(old, pages * PAGE, pages * PAGE, MREMAP_MAYMOVE | MREMAP_FIXED,
		                old + distance);
		CHECK(memory == old + distance && is_filled(memory, pages, seed));
		CHECK(faults(old + 600 * PAGE, PROT_READ, SIGSEGV, SEGV_MAPERR));
		CHECK(faults(memory + 600 * PAGE, PROT_WRITE, SIGSEGV, SEGV_ACCERR));
		CHECK(mprotect(memory, pages * PAGE, READ_WRITE) == 0);
	}
	page_out(memory, pages);
	CHECK(is_filled(memory, pages, 1));
}

int main(int argc, char **argv)
{
	(void)argc;
	program_path = argv[0];
	RUN(brk_grows_shrinks_and_gives_zeros);
	RUN(munmap_makes_a_hole);
	RUN(fixed_mappings_replace_unless_told_not_to);
	RUN(bad_arguments_are_refused);
	RUN(mprotect_takes_effect_and_keeps_data);
	RUN(mremap_keeps_swapped_contents);
	RUN(mincore_follows_touch_and_dontneed);
	RUN(locked_pages_are_resident);
	RUN(hints_keep_data);
	RUN(a_write_cancels_madv_free);
	RUN(fork_copies_private_and_shares_shared_memory);
	RUN(a_private_file_mapping_leaves_the_file_alone);
	RUN(past_the_end_of_a_file_is_sigbus);
	RUN(a_huge_reservation_costs_nothing);
	RUN(committing_a_reservation_adds_nothing_to_the_address_space);
	RUN(large_moves_keep_contents_and_permissions);
	return failures != 0;
}
