/* Pointers handed to system calls: bad ones give EFAULT, and evicted pages work like any other. */
#include "semantics.h"

#include <linux/futex.h>
#include <sys/time.h>

#define SIGSET_SIZE 8

static char *program_path;

static void check_bad_destination(void *bad)
{
	int ends[2];

	CHECK(pipe(ends) == 0 && write(ends[1], "data", 4) == 4);
	CHECK_FAILS(syscall(SYS_read, ends[0], bad, 4), EFAULT);
	CHECK_FAILS(syscall(SYS_clock_gettime, CLOCK_MONOTONIC, bad), EFAULT);
	CHECK_FAILS(syscall(SYS_gettimeofday, bad, NULL), EFAULT);
	CHECK_FAILS(syscall(SYS_getitimer, ITIMER_REAL, bad), EFAULT);
	CHECK_FAILS(syscall(SYS_uname, bad), EFAULT);
	CHECK_FAILS(syscall(SYS_sysinfo, bad), EFAULT);
	CHECK_FAILS(syscall(SYS_times, bad), EFAULT);
	CHECK_FAILS(syscall(SYS_getrandom, bad, 16, 0), EFAULT);
	CHECK_FAILS(syscall(SYS_getrusage, RUSAGE_SELF, bad), EFAULT);
	CHECK_FAILS(syscall(SYS_prlimit64, 0, RLIMIT_STACK, NULL, bad), EFAULT);
	CHECK_FAILS(syscall(SYS_sched_getaffinity, 0, 128, bad), EFAULT);
	CHECK_FAILS(syscall(SYS_rt_sigaction, SIGINT, NULL, bad, SIGSET_SIZE), EFAULT);
	CHECK_FAILS(syscall(SYS_rt_sigprocmask, SIG_BLOCK, NULL, bad, SIGSET_SIZE), EFAULT);
	CHECK_FAILS(syscall(SYS_sigaltstack, NULL, bad), EFAULT);
	CHECK_FAILS(syscall(SYS_mincore, map_pages(8, MAP_PRIVATE), 8 * PAGE, bad), EFAULT);
	CHECK_FAILS(syscall(SYS_wait4, start_child(abort), bad, 0, NULL), EFAULT);
}

static void check_bad_source(void *bad)
{
	int ends[2];

	CHECK(pipe(ends) == 0);
	CHECK_FAILS(syscall(SYS_write, ends[1], bad, 4), EFAULT);
	CHECK_FAILS(syscall(SYS_nanosleep, bad, NULL), EFAULT);
	CHECK_FAILS(syscall(SYS_setitimer, ITIMER_REAL, bad, NULL), EFAULT);
	CHECK_FAILS(syscall(SYS_futex, bad, FUTEX_WAIT, 0, NULL), EFAULT);
	CHECK_FAILS(syscall(SYS_rt_sigaction, SIGINT, bad, NULL, SIGSET_SIZE), EFAULT);
	CHECK_FAILS(syscall(SYS_rt_sigsuspend, bad, SIGSET_SIZE), EFAULT);
	CHECK_FAILS(syscall(SYS_execve, bad, (char *[]){"x", NULL}, NULL), EFAULT);
	CHECK_FAILS(syscall(SYS_execve, program_path, bad, NULL), EFAULT);
	CHECK_FAILS(syscall(SYS_execve, program_path, (char *[]){"x", bad, NULL}, NULL), EFAULT);
}

static void pointers_to_nothing_give_efault(void)
{
	char *forbidden = map_pages(1, MAP_PRIVATE);
	void *pointers[] = {(void *)8, forbidden, (void *)(1UL << 50), (void *)-16L};

	CHECK(mprotect(forbidden, PAGE, PROT_NONE) == 0);
	for (size_t i = 0; i < sizeof(pointers) / sizeof(pointers[0]); i++) {
		check_bad_destination(pointers[i]);
		check_bad_source(pointers[i]);
	}
}

static void read_only_memory_is_no_destination(void)
{
	char *memory = map_pages(1, MAP_PRIVATE);

	fill(memory, 1, 1);
	CHECK(mprotect(memory, PAGE, PROT_READ) == 0);
	check_bad_destination(memory);
	page_out(memory, 1);
	check_bad_destination(memory);
	CHECK(is_filled(memory, 1, 1));
}

static void a_buffer_may_not_run_into_a_hole(void)
{
	char *memory = map_pages(2, MAP_PRIVATE);

	CHECK(munmap(memory + PAGE, PAGE) == 0);
	memset(memory, 'x', PAGE);
	CHECK_FAILS(syscall(SYS_execve, memory + PAGE - 8, (char *[]){"x", NULL}, NULL), EFAULT);
	CHECK_FAILS(syscall(SYS_uname, memory + PAGE - 8), EFAULT);
}

static void an_evicted_page_can_be_read_and_written(void)
{
	char *memory = map_pages(1, MAP_PRIVATE);

	fill(memory, 1, 1);
	page_out(memory, 1);
	CHECK(is_filled(memory, 1, 1));
	page_out(memory, 1);
	fill(memory, 1, 2);
	page_out(memory, 1);
	CHECK(faults(memory, PROT_EXEC, SIGSEGV, SEGV_ACCERR));
	CHECK(is_filled(memory, 1, 2));
}

static void an_evicted_page_can_be_executed(void)
{
	static const uint32_t return_42[] = {0x52800540, 0xd65f03c0}; /* mov w0, #42; ret */
	char *memory = map_pages(1, MAP_PRIVATE);

	fill(memory, 1, 1);
	memcpy(memory, return_42, sizeof(return_42));
	__builtin___clear_cache(memory, memory + PAGE);
	CHECK(mprotect(memory, PAGE, PROT_READ | PROT_EXEC) == 0);
	page_out(memory, 1);
	CHECK(((int (*)(void))memory)() == 42);
	page_out(memory, 1);
	CHECK(faults(memory, PROT_WRITE, SIGSEGV, SEGV_ACCERR));
}

static void the_kernel_reads_and_dirties_evicted_pages(void)
{
	char *source = map_pages(1, MAP_PRIVATE);
	char *destination = map_pages(1, MAP_PRIVATE);
	int ends[2];

	fill(source, 1, 1);
	fill(destination, 1, 2);
	page_out(source, 1);
	page_out(destination, 1);
	CHECK(pipe(ends) == 0 && write(ends[1], source, PAGE) == PAGE);
	CHECK(read(ends[0], destination, PAGE) == PAGE);

	/* Had the kernel's write not counted, this would bring back the old copy from swap. */
	page_out(destination, 1);
	CHECK(is_filled(destination, 1, 1));
}

static void the_kernel_copies_on_write(void)
{
	char *memory = map_pages(1, MAP_PRIVATE);

	fill(memory, 1, 1);

	pid_t child = fork();

	if (child == 0)
		_exit(read(open("/dev/zero", O_RDONLY), memory, PAGE) != PAGE ||
		      !is_zero(memory, PAGE));
	CHECK(outcome(child) == 0 && is_filled(memory, 1, 1));
}

int main(int argc, char **argv)
{
	if (argc > 1 || strcmp(argv[0], "x") == 0)
		return 1; /* an exec that should have failed */

	program_path = argv[0];
	RUN(pointers_to_nothing_give_efault);
	RUN(read_only_memory_is_no_destination);
	RUN(a_buffer_may_not_run_into_a_hole);
	RUN(an_evicted_page_can_be_read_and_written);
	RUN(an_evicted_page_can_be_executed);
	RUN(the_kernel_reads_and_dirties_evicted_pages);
	RUN(the_kernel_copies_on_write);
	return failures != 0;
}
