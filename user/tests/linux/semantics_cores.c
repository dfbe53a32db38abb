/* Affinity and membarrier. It needs two cores or more. */
#include <linux/membarrier.h>
#include <pthread.h>
#include <sched.h>

#include "semantics.h"

static volatile int latest_cpu = -1;
static volatile long heartbeats;

static int pin(pid_t thread, unsigned long cpus)
{
	return (int)syscall(SYS_sched_setaffinity, thread, sizeof(cpus), &cpus);
}

static unsigned long affinity(void)
{
	unsigned long cpus;

	CHECK(syscall(SYS_sched_getaffinity, 0, sizeof(cpus), &cpus) == sizeof(cpus));
	return cpus;
}

static unsigned current_cpu(void)
{
	unsigned cpu;

	CHECK(syscall(SYS_getcpu, &cpu, NULL) == 0);
	return cpu;
}

static void *report_cpu(void *unused)
{
	for (;; heartbeats++)
		latest_cpu = (int)current_cpu();
	return unused;
}

static void a_thread_moves_before_the_call_returns(void)
{
	for (unsigned round = 0; round < 20; round++) {
		CHECK(pin(0, 1UL << round % 2 | 1UL << 63) == 0);
		CHECK(current_cpu() == round % 2 && affinity() == 1UL << round % 2);
	}
}

static void stay_on_the_second_core(void)
{
	CHECK(affinity() == 2);
	for (int64_t end = now_ns(CLOCK_MONOTONIC) + 100000000; now_ns(CLOCK_MONOTONIC) < end;)
		CHECK(current_cpu() == 1);
}

static void children_stay_although_another_core_is_idle(void)
{
	CHECK(pin(0, 2) == 0);

	pid_t first = start_child(stay_on_the_second_core);
	pid_t second = start_child(stay_on_the_second_core);

	stay_on_the_second_core();
	CHECK(outcome(first) == 0 && outcome(second) == 0);
}

static void another_thread_can_be_moved(void)
{
	pthread_t thread;
	cpu_set_t set;

	CHECK(pthread_create(&thread, NULL, report_cpu, NULL) == 0);
	for (int round = 0; round < 4; round++) {
		CPU_ZERO(&set);
		CPU_SET(round % 2, &set);
		CHECK(pthread_setaffinity_np(thread, sizeof(set), &set) == 0);
		for (long start = heartbeats, tries = 0; heartbeats < start + 2; tries++) {
			CHECK(tries < 10000);
			sleep_ms(1);
		}
		CHECK(latest_cpu == round % 2);
	}
}

static void bad_affinities_are_refused(void)
{
	unsigned long cpus[2];

	CHECK_FAILS(pin(0, 0), EINVAL);
	CHECK_FAILS(pin(0, 1UL << 40), EINVAL);
	CHECK_FAILS(pin(30000, 0), ESRCH);
	CHECK_FAILS(syscall(SYS_sched_setaffinity, 30000, 8, NULL), EFAULT);
	CHECK_FAILS(syscall(SYS_sched_getaffinity, 0, 12, cpus), EINVAL);
	CHECK_FAILS(syscall(SYS_sched_getaffinity, -1, 8, cpus), ESRCH);
}

static long membarrier(int command, unsigned flags)
{
	return syscall(SYS_membarrier, command, flags, 0);
}

static void a_private_barrier_needs_registration(void)
{
	pthread_t thread;

	CHECK(pthread_create(&thread, NULL, report_cpu, NULL) == 0);
	CHECK((membarrier(MEMBARRIER_CMD_QUERY, 0) & 127) == 127);
	CHECK(membarrier(MEMBARRIER_CMD_GLOBAL, 0) == 0);
	CHECK(membarrier(MEMBARRIER_CMD_GLOBAL_EXPEDITED, 0) == 0);
	CHECK_FAILS(membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0), EPERM);
	CHECK(membarrier(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0) == 0);
	CHECK(membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0) == 0);
	CHECK_FAILS(membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED_SYNC_CORE, 0), EPERM);
	CHECK(membarrier(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED_SYNC_CORE, 0) == 0);
	CHECK(membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED_SYNC_CORE, 0) == 0);
	CHECK_FAILS(membarrier(MEMBARRIER_CMD_QUERY, 1), EINVAL);
	CHECK_FAILS(membarrier(3, 0), EINVAL);
}

static long interrupts(void)
{
	FILE *file = fopen("/proc/stat", "r");
	char line[256];

	CHECK(file);
	do
		CHECK(fgets(line, sizeof(line), file));
	while (strncmp(line, "intr ", 5) != 0);
	fclose(file);
	return strtol(line + 5, NULL, 10);
}

static void a_barrier_interrupts_a_thread_on_another_core(void)
{
	const long barriers = 100;
	pthread_t thread;

	CHECK(pin(0, 2) == 0 && pthread_create(&thread, NULL, report_cpu, NULL) == 0);
	CHECK(pin(0, 1) == 0 && membarrier(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0) == 0);

	int64_t deadline = now_ns(CLOCK_MONOTONIC) + 20000000000;
	long before = interrupts();

	/* Linux spares a core on which the thread is not running just then. */
	for (long i = 0; i < barriers; i++) {
		for (long last = heartbeats; heartbeats == last;)
			CHECK(now_ns(CLOCK_MONOTONIC) < deadline);
		CHECK(membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0) == 0);
	}
	CHECK(interrupts() - before >= barriers / 2);
}

int main(void)
{
	RUN(a_thread_moves_before_the_call_returns);
	RUN(children_stay_although_another_core_is_idle);
	RUN(another_thread_can_be_moved);
	RUN(bad_affinities_are_refused);
	RUN(a_private_barrier_needs_registration);
	RUN(a_barrier_interrupts_a_thread_on_another_core);
	return failures != 0;
}
