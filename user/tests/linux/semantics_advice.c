/* madvise, posix_fadvise, swapon and swapoff. It needs /boot, and a swap disk as its argument. */
#include <sys/stat.h>
#include <sys/swap.h>
#include <sys/sysinfo.h>

#include "semantics.h"

static const char *swap_disk;

static int filled_file(const char *path, size_t pages)
{
	int file = open(path, O_RDWR | O_CREAT | O_TRUNC, 0600);
	char *content = map_pages(pages, MAP_PRIVATE);

	fill(content, pages, 1);
	CHECK(write(file, content, pages * PAGE) == (ssize_t)(pages * PAGE) && fsync(file) == 0);
	return file;
}

static char *map_file(int file, size_t pages, int sharing)
{
	char *memory = mmap(NULL, pages * PAGE, READ_WRITE, sharing, file, 0);

	CHECK(memory != MAP_FAILED);
	return memory;
}

static void check_hole_is_punched(char *memory)
{
	fill(memory, 4, 1);
	page_out(memory, 2);

	pid_t child = fork();

	if (child == 0)
		_exit(madvise(memory + PAGE, 2 * PAGE, MADV_REMOVE));
	CHECK(outcome(child) == 0 && count_resident(memory + PAGE, 2) == 0);
	CHECK(is_filled(memory, 1, 1) && is_zero(memory + PAGE, 2 * PAGE));
	CHECK(is_filled(memory + 3 * PAGE, 1, 1 + 3 * PAGE));
}

static void remove_clears_shared_memory_for_everybody(void)
{
	check_hole_is_punched(map_pages(4, MAP_SHARED));
}

static void remove_punches_a_hole_in_a_file_in_memory(void)
{
	int file = memfd_create("holes", 0);
	struct stat status;

	CHECK(ftruncate(file, 4 * PAGE) == 0);

	char *memory = map_file(file, 4, MAP_SHARED);

	check_hole_is_punched(memory);
	CHECK(madvise(memory, 4 * PAGE, MADV_REMOVE) == 0 && fstat(file, &status) == 0);
	CHECK(status.st_size == 4 * PAGE && status.st_blocks == 0);
}

static void remove_refuses_all_else(void)
{
	int file = filled_file("/boot/advised", 1);
	char *view = mmap(NULL, PAGE, PROT_READ, MAP_SHARED, open("/boot/advised", O_RDONLY), 0);

	CHECK_FAILS(madvise(map_pages(1, MAP_PRIVATE), PAGE, MADV_REMOVE), EINVAL);
	CHECK_FAILS(madvise(map_file(file, 1, MAP_PRIVATE), PAGE, MADV_REMOVE), EACCES);
	CHECK_FAILS(madvise(map_file(file, 1, MAP_SHARED), PAGE, MADV_REMOVE), EOPNOTSUPP);
	CHECK_FAILS(madvise(view, PAGE, MADV_REMOVE), EACCES);
}

static void a_child_can_be_denied_a_range(void)
{
	char *memory = map_pages(3, MAP_PRIVATE);

	fill(memory, 3, 1);
	CHECK(madvise(memory + PAGE, 2 * PAGE, MADV_DONTFORK) == 0);
	CHECK(madvise(memory + 2 * PAGE, PAGE, MADV_DOFORK) == 0);

	pid_t child = fork();

	if (child == 0) {
		CHECK(is_filled(memory, 1, 1) && is_filled(memory + 2 * PAGE, 1, 1 + 2 * PAGE));
		_exit(!faults(memory + PAGE, PROT_READ, SIGSEGV, SEGV_MAPERR));
	}
	CHECK(outcome(child) == 0 && is_filled(memory, 3, 1));
}

static void a_range_can_be_wiped_in_every_generation(void)
{
	char *memory = map_pages(3, MAP_PRIVATE);

	fill(memory, 3, 1);
	page_out(memory + PAGE, 1);
	CHECK(madvise(memory, 3 * PAGE, MADV_WIPEONFORK) == 0);
	CHECK(madvise(memory, PAGE, MADV_KEEPONFORK) == 0);
	for (int generation = 0; generation < 2; generation++) {
		pid_t child = fork();

		if (child != 0) {
			CHECK(outcome(child) == 0 && is_filled(memory, 3, 1));
			break;
		}
		CHECK(is_filled(memory, 1, 1) && is_zero(memory + PAGE, 2 * PAGE));
		fill(memory, 3, 1);
	}
	CHECK_FAILS(madvise(map_pages(1, MAP_SHARED), PAGE, MADV_WIPEONFORK), EINVAL);
}

static void populating_takes_the_faults_and_reports_their_errors(void)
{
	char *memory = map_pages(8, MAP_PRIVATE);
	char *short_file = map_file(filled_file("/boot/advised", 1), 2, MAP_PRIVATE);

	CHECK(madvise(memory, 4 * PAGE, MADV_POPULATE_WRITE) == 0 &&
	      count_resident(memory, 8) == 4);
	CHECK(madvise(memory, 8 * PAGE, MADV_POPULATE_READ) == 0 && count_resident(memory, 8) == 8);
	CHECK(mprotect(memory, PAGE, PROT_READ) == 0 && mprotect(memory + PAGE, PAGE, 0) == 0);
	CHECK_FAILS(madvise(memory, PAGE, MADV_POPULATE_WRITE), EINVAL);
	CHECK_FAILS(madvise(memory + PAGE, PAGE, MADV_POPULATE_READ), EINVAL);
	CHECK(munmap(memory + 3 * PAGE, PAGE) == 0);
	CHECK_FAILS(madvise(memory + 2 * PAGE, 3 * PAGE, MADV_POPULATE_WRITE), ENOMEM);
	CHECK_FAILS(madvise(short_file, 2 * PAGE, MADV_POPULATE_READ), EFAULT);
	CHECK_FAILS(madvise(short_file, PAGE, MADV_WIPEONFORK), EINVAL);
}

static void advice_passes_a_hole_and_stops_at_a_refusal(void)
{
	char *memory = map_pages(5, MAP_PRIVATE);

	memset(memory, 1, 5 * PAGE);
	CHECK(munmap(memory + PAGE, PAGE) == 0 && mlock(memory + 3 * PAGE, PAGE) == 0);
	CHECK_FAILS(madvise(memory, 3 * PAGE, MADV_DONTDUMP), ENOMEM);
	CHECK_FAILS(madvise(memory + 1, PAGE, MADV_DONTDUMP), EINVAL);
	CHECK_FAILS(madvise(memory, 5 * PAGE, MADV_DONTNEED), EINVAL);
	CHECK(!memory[0] && !memory[2 * PAGE] && memory[3 * PAGE] && memory[4 * PAGE]);
}

static void a_file_can_be_dropped_and_fetched(void)
{
	int file = filled_file("/boot/advised", 32);
	char *view = map_file(file, 32, MAP_SHARED);
	char byte;

	CHECK(posix_fadvise(file, 1, 4 * PAGE, POSIX_FADV_DONTNEED) == 0);
	CHECK(count_resident(view, 32) == 29 && count_resident(view + PAGE, 3) == 0);
	CHECK(posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED) == 0 && count_resident(view, 32) == 0);

	CHECK(posix_fadvise(file, 0, 0, POSIX_FADV_RANDOM) == 0);
	for (int page = 0; page < 4; page++)
		CHECK(pread(file, &byte, 1, page * PAGE) == 1);
	CHECK(count_resident(view, 32) == 4);

	CHECK(posix_fadvise(file, 16 * PAGE, 8 * PAGE, POSIX_FADV_WILLNEED) == 0);
	for (int tries = 0; count_resident(view, 32) != 12; tries++) {
		CHECK(tries < 1000);
		sleep_ms(10);
	}

	CHECK(is_filled(view, 32, 1));
	CHECK(posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED) == 0 &&
	      count_resident(view, 32) == 32);
}

static void bad_file_advice_is_refused(void)
{
	int file = filled_file("/boot/advised", 1);
	int ends[2];

	CHECK(pipe(ends) == 0 && posix_fadvise(ends[0], 0, -1, 99) == ESPIPE);
	CHECK(posix_fadvise(99, 0, -1, 99) == EBADF);
	CHECK(posix_fadvise(file, 0, -1, POSIX_FADV_NORMAL) == EINVAL);
	CHECK(posix_fadvise(file, 0, 0, 6) == EINVAL);
	CHECK(posix_fadvise(file, INT64_MAX, INT64_MAX, POSIX_FADV_WILLNEED) == 0);
	CHECK(posix_fadvise(open("/boot", O_RDONLY), 0, 0, POSIX_FADV_NOREUSE) == 0);
}

static bool has_swap(void)
{
	struct sysinfo system;

	return sysinfo(&system) == 0 && system.totalswap > 0;
}

static void swap_can_be_turned_off_and_on(void)
{
	char *memory = map_pages(16, MAP_PRIVATE);
	struct stat status;

	fill(memory, 16, 1);
	page_out(memory, 16);
	CHECK(stat(swap_disk, &status) == 0 && S_ISBLK(status.st_mode));
	CHECK_FAILS(swapon(swap_disk, 0), EBUSY);
	CHECK(swapoff(swap_disk) == 0 && !has_swap());
	CHECK(count_resident(memory, 16) == 16 && is_filled(memory, 16, 1));
	CHECK_FAILS(swapoff(swap_disk), EINVAL);
	CHECK_FAILS(swapoff("/dev/none"), ENOENT);
	CHECK_FAILS(swapon("/dev/none", 1 << 20), EINVAL);
	CHECK_FAILS(swapon("/dev/null", 0), EINVAL);
	CHECK_FAILS(swapon("/boot", 0), EISDIR);
	CHECK_FAILS(syscall(SYS_swapon, NULL, 0), EFAULT);
	CHECK(swapon(swap_disk, SWAP_FLAG_PREFER | 5) == 0 && has_swap());
}

int main(int argc, char **argv)
{
	CHECK(argc == 2);
	swap_disk = argv[1];
	RUN(remove_clears_shared_memory_for_everybody);
	RUN(remove_punches_a_hole_in_a_file_in_memory);
	RUN(remove_refuses_all_else);
	RUN(a_child_can_be_denied_a_range);
	RUN(a_range_can_be_wiped_in_every_generation);
	RUN(populating_takes_the_faults_and_reports_their_errors);
	RUN(advice_passes_a_hole_and_stops_at_a_refusal);
	RUN(a_file_can_be_dropped_and_fetched);
	RUN(bad_file_advice_is_refused);
	RUN(swap_can_be_turned_off_and_on);
	return failures != 0;
}
