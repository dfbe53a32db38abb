/* Threads and futexes. */
#include "semantics.h"

#include <linux/futex.h>
#include <pthread.h>
#include <semaphore.h>

#define THREADS 4
#define ROUNDS  2000

static char *program_path;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static long total;
static __thread long own_total;

static pthread_t start_thread(void *(*body)(void *), void *argument)
{
	pthread_t thread;

	CHECK(pthread_create(&thread, NULL, body, argument) == 0);
	return thread;
}

static void *join(pthread_t thread)
{
	void *result;

	CHECK(pthread_join(thread, &result) == 0);
	return result;
}

static void *add_under_mutex(void *unused)
{
	(void)unused;
	for (int round = 0; round < ROUNDS; round++) {
		pthread_mutex_lock(&mutex);

		long before = total;

		if (round % 50 == 0)
			sched_yield();
		total = before + 1;
		own_total++;
		pthread_mutex_unlock(&mutex);
	}
	return (void *)own_total;
}

static void a_mutex_excludes_and_locals_are_apart(void)
{
	pthread_t threads[THREADS];

	for (int i = 0; i < THREADS; i++)
		threads[i] = start_thread(add_under_mutex, NULL);
	for (int i = 0; i < THREADS; i++)
		CHECK(join(threads[i]) == (void *)ROUNDS);
	CHECK(total == (long)THREADS * ROUNDS && own_total == 0);
}

static void a_futex_compares_and_times_out(void)
{
	const struct timespec brief = {0, 1000000};
	int word = 1;

	CHECK_FAILS(syscall(SYS_futex, &word, FUTEX_WAIT, 0, NULL), EAGAIN);
	CHECK_FAILS(syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, 1, &brief), ETIMEDOUT);
	CHECK_FAILS(syscall(SYS_futex, &word, FUTEX_WAIT_BITSET, 1, &brief, NULL, -1), ETIMEDOUT);
	CHECK_FAILS(syscall(SYS_futex, (char *)&word + 1, FUTEX_WAKE, 1), EINVAL);
	CHECK(syscall(SYS_futex, &word, FUTEX_WAKE, 1) == 0);
}

static void *wait_on_futex(void *word)
{
	return (void *)syscall(SYS_futex, word, FUTEX_WAIT_PRIVATE, 0, NULL);
}

static void a_waiter_can_be_requeued(void)
{
	int first = 0, second = 0;
	pthread_t thread = start_thread(wait_on_futex, &first);

	while (syscall(SYS_futex, &first, FUTEX_CMP_REQUEUE_PRIVATE, 0, 1, &second, 0) == 0)
		sleep_ms(1);
	CHECK(syscall(SYS_futex, &first, FUTEX_WAKE_PRIVATE, 1) == 0);
	CHECK(syscall(SYS_futex, &second, FUTEX_WAKE_PRIVATE, 1) == 1);
	CHECK(join(thread) == NULL);
}

static void a_shared_futex_survives_page_out(void)
{
	sem_t *semaphore = (sem_t *)map_pages(1, MAP_SHARED);

	CHECK(sem_init(semaphore, 1, 0) == 0);

	pid_t child = fork();

	if (child == 0)
		_exit(sem_wait(semaphore));
	sleep_ms(30);
	page_out(semaphore, 1);
	CHECK(sem_post(semaphore) == 0 && outcome(child) == 0);
}

static void *spin(void *unused)
{
	for (;;)
		__asm__ volatile("");
	return unused;
}

static void *sleep_for_ever(void *unused)
{
	pause_for_ever();
	return unused;
}

static void exit_among_threads(void)
{
	start_thread(spin, NULL);
	start_thread(sleep_for_ever, NULL);
	sleep_ms(10);
	_exit(9);
}

static void exit_ends_every_thread(void)
{
	CHECK(outcome(start_child(exit_among_threads)) == 9);
}

static void *join_then_exit(void *thread)
{
	join((pthread_t)thread);
	exit(5);
}

static void leave_main_thread(void)
{
	start_thread(join_then_exit, (void *)pthread_self());
	pthread_exit(NULL);
}

static void a_process_outlives_its_main_thread(void)
{
	CHECK(outcome(start_child(leave_main_thread)) == 5);
}

static void *exec_self(void *unused)
{
	execl(program_path, program_path, "after-exec", NULL);
	return unused;
}

static void exec_from_a_thread_ends_the_others(void)
{
	start_thread(spin, NULL);
	join(start_thread(exec_self, NULL));
	CHECK(false);
}

static void note_thread(int signal)
{
	own_total = signal;
}

static void *wait_for_signal(void *unused)
{
	sigset_t none;

	(void)unused;
	sigemptyset(&none);
	sigsuspend(&none);
	return (void *)own_total;
}

static void a_signal_finds_the_thread_that_takes_it(void)
{
	sigset_t all;

	signal(SIGUSR1, note_thread);
	sigfillset(&all);
	pthread_sigmask(SIG_BLOCK, &all, NULL);

	pthread_t thread = start_thread(wait_for_signal, NULL);

	CHECK(kill(getpid(), SIGUSR1) == 0 && join(thread) == (void *)SIGUSR1);
	thread = start_thread(wait_for_signal, NULL);
	CHECK(pthread_kill(thread, SIGUSR1) == 0 && join(thread) == (void *)SIGUSR1);
	thread = start_thread(sleep_for_ever, NULL);
	sleep_ms(10);
	CHECK(pthread_cancel(thread) == 0 && join(thread) == PTHREAD_CANCELED);
}

static void *count_in_pages(void *counters)
{
	for (long round = 0; round < 500L * ROUNDS; round++)
		__atomic_fetch_add((long *)((char *)counters + round % 8 * PAGE), 1,
		                   __ATOMIC_RELAXED);
	return NULL;
}

static void forks_and_page_outs_lose_no_write(void)
{
	char *counters = map_pages(8, MAP_PRIVATE);
	pthread_t first = start_thread(count_in_pages, counters);
	pthread_t second = start_thread(count_in_pages, counters);

	for (int round = 0; round < 10; round++) {
		CHECK(outcome(start_child(abort)) == -SIGABRT);
		page_out(counters, 8);
	}
	join(first);
	join(second);
	for (int page = 0; page < 8; page++)
		CHECK(*(long *)(counters + page * PAGE) == 2 * 500 * ROUNDS / 8);
}

int main(int argc, char **argv)
{
	if (argc > 1)
		return gettid() != getpid();

	program_path = argv[0];
	RUN(a_mutex_excludes_and_locals_are_apart);
	RUN(a_futex_compares_and_times_out);
	RUN(a_waiter_can_be_requeued);
	RUN(a_shared_futex_survives_page_out);
	RUN(exit_ends_every_thread);
	RUN(a_process_outlives_its_main_thread);
	RUN(exec_from_a_thread_ends_the_others);
	RUN(a_signal_finds_the_thread_that_takes_it);
	RUN(forks_and_page_outs_lose_no_write);
	return failures != 0;
}
