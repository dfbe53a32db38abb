/* The sleeping locks are fair, yet let a running thread pass one that has still to wake. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "kernel/wait.h"
#include "mm/support/counters.h"
#include "mm/support/lock.h"
#include "tests/host/kernel/host_threads.h"

static bool wait(void *context, const uint32_t *word, uint32_t seen, uint64_t timeout_ns,
                 bool cancellable)
{
	return wait_on_word(word, seen, NO_DEADLINE, WAIT_UNINTERRUPTIBLE) == 0;
}

static void wake(void *context, const uint32_t *word)
{
	wake_word(word, WAKE_ALL);
}

static uint64_t now(void *context)
{
	return 0;
}

static bool is_program(void *context)
{
	return true;
}

static const struct ebb_os_ops os = {
	.wait = wait, .wake = wake, .now_ns = now, .holds_up_program = is_program};
static struct stall stall = {.lock.rank = RANK_LEAF};
static struct ebb mm = {.os = &os, .cpu_count = 1, .stall = &stall};
static struct mutex mutex;
static struct rwlock rwlock;

/* The threads, in the order in which they have had a lock. */
static struct host_thread threads[4];
static void *holders[ARRAY_SIZE(threads)];
static _Atomic unsigned turns;

static void use_mutex(void *thread)
{
	ebb_mutex_lock(&mm, &mutex);
	holders[turns++] = thread;
	ebb_mutex_unlock(&mm, &mutex);
}

static void use_to_read(void *thread)
{
	ebb_read_lock(&mm, &rwlock);
	holders[turns++] = thread;
	ebb_read_unlock(&mm, &rwlock);
}

static void use_to_write(void *thread)
{
	ebb_write_lock(&mm, &rwlock);
	holders[turns++] = thread;
	ebb_write_unlock(&mm, &rwlock);
}

static void start(unsigned number, void (*use)(void *thread))
{
	host_thread_start(&threads[number], use, &threads[number]);
	assert_false(threads[number].is_finished);
}

static void assert_turns_in_order(unsigned count)
{
	host_thread_hold_back(&threads[0], false);
	for (unsigned i = 0; i < count; i++)
		host_thread_join(&threads[i]);
	for (unsigned i = 0; i < count; i++)
		assert_ptr_equal(holders[i], &threads[i]);
	turns = 0;
}

/* Lets the first thread, which has been woken, find the lock taken again. It is then held back. */
static void let_first_lose(void)
{
	host_thread_hold_back(&threads[0], false);
	assert_false(host_thread_settle(&threads[0]));
	host_thread_hold_back(&threads[0], true);
}

static void waiters_get_a_mutex_in_the_order_in_which_they_came(void **state)
{
	ebb_mutex_lock(&mm, &mutex);
	for (unsigned i = 0; i < ARRAY_SIZE(threads); i++)
		start(i, use_mutex);
	ebb_mutex_unlock(&mm, &mutex);
	assert_turns_in_order(ARRAY_SIZE(threads));
}

static void a_waiter_for_a_mutex_may_be_passed_until_it_has_lost_once(void **state)
{
	ebb_mutex_lock(&mm, &mutex);
	start(0, use_mutex);
	host_thread_hold_back(&threads[0], true);
	ebb_mutex_unlock(&mm, &mutex);
	ebb_mutex_lock(&mm, &mutex);
	let_first_lose();
	ebb_mutex_unlock(&mm, &mutex);
	start(1, use_mutex);
	assert_turns_in_order(2);
}

static void writers_cannot_starve_a_reader(void **state)
{
	ebb_write_lock(&mm, &rwlock);
	start(0, use_to_read);
	host_thread_hold_back(&threads[0], true);
	ebb_write_unlock(&mm, &rwlock);
	ebb_write_lock(&mm, &rwlock);
	let_first_lose();
	ebb_write_unlock(&mm, &rwlock);
	start(1, use_to_write);
	assert_turns_in_order(2);
}

static void nobody_passes_a_waiting_writer(void **state)
{
	ebb_write_lock(&mm, &rwlock);
	start(0, use_to_write);
	host_thread_hold_back(&threads[0], true);
	ebb_write_unlock(&mm, &rwlock);
	assert_false(ebb_read_try(&rwlock));
	start(1, use_to_write);
	assert_turns_in_order(2);
}

static void a_wait_for_a_mutex_is_a_stall_only_while_reclaim_is_at_work(void **state)
{
	for (unsigned reclaimers = 0; reclaimers < 2; reclaimers++) {
		stall.reclaimers = reclaimers;
		ebb_mutex_lock(&mm, &mutex);
		start(0, use_mutex);
		assert_int_equal(ebb_stalled_threads(&mm), reclaimers);
		ebb_mutex_unlock(&mm, &mutex);
		assert_turns_in_order(1);
		assert_int_equal(ebb_stalled_threads(&mm), 0);
	}
	stall.reclaimers = 0;
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(waiters_get_a_mutex_in_the_order_in_which_they_came),
		cmocka_unit_test(a_waiter_for_a_mutex_may_be_passed_until_it_has_lost_once),
		cmocka_unit_test(writers_cannot_starve_a_reader),
		cmocka_unit_test(nobody_passes_a_waiting_writer),
		cmocka_unit_test(a_wait_for_a_mutex_is_a_stall_only_while_reclaim_is_at_work),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
