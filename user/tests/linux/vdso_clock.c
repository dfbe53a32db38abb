/* The C library reads the clock through the vDSO. This is built both static and dynamic. */
#include <sys/time.h>

#include "user/tests/linux/semantics.h"

static int64_t kernel_ns(clockid_t clock)
{
	struct timespec time;

	CHECK(syscall(SYS_clock_gettime, clock, &time) == 0);
	return time.tv_sec * 1000000000LL + time.tv_nsec;
}

static void every_clock_agrees_with_the_system_call(void)
{
	for (clockid_t clock = CLOCK_REALTIME; clock <= CLOCK_BOOTTIME; clock++) {
		int64_t before = kernel_ns(clock), now = now_ns(clock);

		CHECK(before <= now && now <= kernel_ns(clock));
	}
	CHECK_FAILS(clock_gettime(CLOCK_BOOTTIME + 64, &(struct timespec){0}), EINVAL);
}

static void gettimeofday_agrees_too(void)
{
	int64_t before_us = kernel_ns(CLOCK_REALTIME) / 1000;
	struct timeval time;

	CHECK(gettimeofday(&time, NULL) == 0);

	int64_t now_us = time.tv_sec * 1000000LL + time.tv_usec;

	CHECK(before_us <= now_us && now_us <= kernel_ns(CLOCK_REALTIME) / 1000);
}

static void read_clock_into_forbidden_memory(void)
{
	void *memory = map_pages(1, MAP_PRIVATE);

	CHECK(mprotect(memory, PAGE, PROT_NONE) == 0);
	catch_signal(SIGSEGV, leave_fault, 0);
	if (sigsetjmp(after_fault, 1))
		_exit(SIGSEGV);
	clock_gettime(CLOCK_MONOTONIC, memory);
}

/* The kernel would answer EFAULT. */
static void the_program_itself_stores_the_time(void)
{
	CHECK(outcome(start_child(read_clock_into_forbidden_memory)) == SIGSEGV);
}

int main(void)
{
	RUN(every_clock_agrees_with_the_system_call);
	RUN(gettimeofday_agrees_too);
	RUN(the_program_itself_stores_the_time);
	return failures != 0;
}
