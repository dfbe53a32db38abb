/* The kernel's mutex is fair, yet lets a running thread pass one that has still to wake. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "kernel/mutex.h"
#include "lib/errno.h"
#include "tests/host/kernel/host_threads.h"

#define ROUNDS 20000

static struct mutex mutex;
static struct host_thread threads[4];
static struct host_thread *holders[ARRAY_SIZE(threads)];
static unsigned turns;

static void take_a_turn(void *thread)
{
	if (mutex_lock_interruptible(&mutex) == -EINTR)
		return;
	holders[turns++] = thread;
	mutex_unlock(&mutex);
}

static void queue_up(unsigned count)
{
	turns = 0;
	mutex_lock(&mutex);
	for (unsigned i = 0; i < count; i++)
		host_thread_start(&threads[i], take_a_turn, &threads[i]);
}

static void waiters_get_the_mutex_in_the_order_in_which_they_came(void **state)
{
	queue_up(ARRAY_SIZE(threads));
	mutex_unlock(&mutex);
	for (unsigned i = 0; i < ARRAY_SIZE(threads); i++) {
		host_thread_join(&threads[i]);
		assert_ptr_equal(holders[i], &threads[i]);
	}
}

static void a_waiter_may_be_passed_until_it_has_lost_once(void **state)
{
	queue_up(1);
	host_thread_hold_back(threads, true);
	for (unsigned i = 0; i < 3; i++) {
		mutex_unlock(&mutex);
		assert_true(mutex_try_lock(&mutex));
	}
	host_thread_hold_back(threads, false);
	assert_false(host_thread_settle(threads));

	host_thread_hold_back(threads, true);
	mutex_unlock(&mutex);
	assert_false(mutex_try_lock(&mutex));
	host_thread_hold_back(threads, false);
	host_thread_join(threads);
	assert_int_equal(turns, 1);
}

static void an_interrupted_waiter_leaves_the_others_their_turns(void **state)
{
	queue_up(2);
	host_thread_interrupt(&threads[0]);
	host_thread_join(&threads[0]);
	mutex_unlock(&mutex);
	host_thread_join(&threads[1]);
	assert_int_equal(turns, 1);
	assert_ptr_equal(holders[0], &threads[1]);
}

static void count_up(void *unused)
{
	for (unsigned round = 0; round < ROUNDS; round++) {
		mutex_lock(&mutex);
		turns++;
		mutex_unlock(&mutex);
	}
}

static void only_one_thread_at_a_time_holds_it(void **state)
{
	queue_up(0);
	for (unsigned i = 0; i < ARRAY_SIZE(threads); i++)
		host_thread_start(&threads[i], count_up, NULL);
	mutex_unlock(&mutex);
	for (unsigned i = 0; i < ARRAY_SIZE(threads); i++)
		host_thread_join(&threads[i]);
	assert_int_equal(turns, ROUNDS * ARRAY_SIZE(threads));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(waiters_get_the_mutex_in_the_order_in_which_they_came),
		cmocka_unit_test(a_waiter_may_be_passed_until_it_has_lost_once),
		cmocka_unit_test(an_interrupted_waiter_leaves_the_others_their_turns),
		cmocka_unit_test(only_one_thread_at_a_time_holds_it),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
