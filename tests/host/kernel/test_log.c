/* The message ring and the rate limit, over a fake clock and console. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "hal/aarch64/spinlock.h"
#include "kernel/console.h"
#include "kernel/log.h"

static uint64_t now_ns;
static unsigned lines_printed;

uint64_t clock_now_ns(void)
{
	return now_ns;
}

void console_printf(const char *format, ...)
{
	lines_printed++;
}

bool console_at_line_start(void)
{
	return true;
}

void spin_lock(struct spinlock *lock)
{
	assert_int_equal(lock->holder++, 0);
}

void spin_unlock(struct spinlock *lock)
{
	assert_int_equal(lock->holder--, 1);
}

static const char *kept_text(void)
{
	static char text[64 * KIB];
	uint64_t position = 0;

	text[log_read(&position, text, sizeof(text) - 1)] = '\0';
	return text;
}

static void a_full_ring_forgets_whole_lines_oldest_first(void **state)
{
	now_ns = 1500 * NS_PER_MS;
	for (unsigned i = 0; i < 5000; i++)
		log_detail("line %u", i);

	const char *text = kept_text();

	assert_int_equal(lines_printed, 0);
	assert_memory_equal(text, "[    1.500000] line ", 20);
	assert_null(strstr(text, "line 0\n"));
	assert_non_null(strstr(text, "line 4999\n"));
}

static void a_flood_is_cut_short_and_counted(void **state)
{
	struct log_limit limit = {0};

	for (unsigned i = 0; i < 100; i++)
		log_limited(&limit, "flood");
	assert_int_equal(lines_printed, 5);

	now_ns += 10 * NS_PER_SECOND;
	log_limited(&limit, "flood");
	assert_int_equal(lines_printed, 7);
	assert_non_null(strstr(kept_text(), "95 messages"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_full_ring_forgets_whole_lines_oldest_first),
		cmocka_unit_test(a_flood_is_cut_short_and_counted),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
