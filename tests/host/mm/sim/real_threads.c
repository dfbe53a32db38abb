/*
 * The scheduler with real threads. It sleeps on bare futexes, which ThreadSanitizer does not take
 * for synchronisation: whatever order it sees comes from mm/'s own atomics.
 */
#include <limits.h>
#include <linux/futex.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "tests/host/mm/sim/disk.h"
#include "tests/host/mm/sim/scheduler.h"

/* A kill wakes nobody, so where one is expected, sleepers look for it this often. */
#define KILL_POLL_NS (10 * MILLISECONDS)

struct domain_threads {
	struct sim *sim;
	unsigned domain;
	pthread_t daemon;
	pthread_t laundry;
};

struct sim_threads {
	struct domain_threads domains[EBB_MAX_DOMAINS];
	pthread_t interrupts;
	_Atomic bool is_stopping;
};

static struct timespec to_timespec(uint64_t duration_ns)
{
	return (struct timespec){(time_t)(duration_ns / SECONDS), (long)(duration_ns % SECONDS)};
}

static void futex_wait(const uint32_t *word, uint32_t seen, uint64_t timeout_ns)
{
	struct timespec timeout = to_timespec(timeout_ns);

	syscall(SYS_futex, word, FUTEX_WAIT_PRIVATE, seen,
	        timeout_ns == EBB_FOREVER ? NULL : &timeout);
}

static bool wait(void *context, const uint32_t *word, uint32_t seen, uint64_t timeout_ns,
                 bool cancellable)
{
	struct sim *sim = context;

	if (sim_wait_is_cancelled(sim, cancellable))
		return false;
	if (cancellable && sim->options.expects_kills)
		timeout_ns = earlier(timeout_ns, KILL_POLL_NS);
	futex_wait(word, seen, timeout_ns);
	return true;
}

static void wake(void *context, const uint32_t *word)
{
	syscall(SYS_futex, word, FUTEX_WAKE_PRIVATE, INT_MAX);
}

static uint64_t now_ns(void *context)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * SECONDS + now.tv_nsec;
}

static void run(struct sim *sim, uint64_t duration_ns)
{
	struct timespec duration = to_timespec(duration_ns);

	nanosleep(&duration, NULL);
}

const struct sim_scheduler sim_real_threads = {wait, wake, now_ns, run};

static void *run_daemon(void *argument)
{
	const struct domain_threads *threads = argument;

	sim_cpu = threads->domain;
	ebb_daemon_run(threads->sim->mm, threads->domain);
	return NULL;
}

static void *run_laundry(void *argument)
{
	const struct domain_threads *threads = argument;

	sim_cpu = threads->domain;
	ebb_laundry_run(threads->sim->mm, threads->domain);
	return NULL;
}

/* Plays the disks' interrupt handler. */
static void *run_interrupts(void *argument)
{
	struct sim *sim = argument;

	for (;;) {
		uint32_t rung = __atomic_load_n(&sim->doorbell, __ATOMIC_SEQ_CST);

		if (sim->threads->is_stopping)
			return NULL;
		sim_disks_complete(sim);

		uint64_t due_ns = sim_disks_next_due_ns(sim);
		uint64_t now = now_ns(sim);

		if (due_ns > now)
			futex_wait(&sim->doorbell, rung, earlier(due_ns - now, SECONDS));
	}
}

static void start(pthread_t *thread, void *(*body)(void *), void *argument)
{
	sim_require(!pthread_create(thread, NULL, body, argument), "cannot start a thread");
}

void sim_threads_start(struct sim *sim)
{
	sim->threads = sim_allocate(sizeof(*sim->threads));
	for (unsigned domain = 0; domain < sim->options.domains; domain++) {
		struct domain_threads *threads = &sim->threads->domains[domain];

		threads->sim = sim;
		threads->domain = domain;
		start(&threads->daemon, run_daemon, threads);
		start(&threads->laundry, run_laundry, threads);
	}
	start(&sim->threads->interrupts, run_interrupts, sim);
}

void sim_threads_stop(struct sim *sim)
{
	ebb_stop(sim->mm);
	for (unsigned domain = 0; domain < sim->options.domains; domain++) {
		pthread_join(sim->threads->domains[domain].daemon, NULL);
		pthread_join(sim->threads->domains[domain].laundry, NULL);
	}
	sim->threads->is_stopping = true;
	sim_ring_doorbell(sim);
	pthread_join(sim->threads->interrupts, NULL);
	free(sim->threads);
}
