/* The health test of timing jitter, on machines whose work takes a modelled time. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "drivers/rng/rng.h"
#include "hal/aarch64/cache.h"
#include "hal/aarch64/clock.h"
#include "kernel/cipher.h"

#define PI3_STEP_NS 52

struct model {
	uint64_t step_ns;      /* of the clock */
	unsigned cycle;        /* rounds after which a pattern of durations repeats, or 0 */
	unsigned noise_ns;     /* the most that is added at random */
	unsigned stall_period; /* one round in so many, at random, is far longer; or 0 */
};

static struct model model;
static uint64_t true_ns, rounds;
static size_t bytes_stirred;

uint64_t clock_now_ns(void)
{
	true_ns += 7;
	return true_ns - true_ns % model.step_ns;
}

void cache_clean_and_invalidate(const void *start, size_t size)
{
	uint64_t phase = model.cycle ? rounds++ % model.cycle : 0;

	true_ns += 3001 + phase * phase * 7919 % 5000 + random() % (model.noise_ns + 1);
	if (model.stall_period && random() % model.stall_period == 0)
		true_ns += 100 * NS_PER_US;
}

bool interrupts_disable(void)
{
	return true;
}

void interrupts_restore(bool were_enabled)
{
}

void cipher_wipe(void *secret, size_t size)
{
	memset(secret, 0, size);
}

static void stir(const void *bytes, size_t size)
{
	bytes_stirred += size;
}

static bool passes(struct model machine)
{
	srandom(1);
	model = machine;
	bytes_stirred = 0;
	return rng_gather_jitter(stir);
}

static void the_rounding_of_a_clock_is_not_jitter(void **state)
{
	for (uint64_t step_ns = 1; step_ns < 10 * NS_PER_US; step_ns *= 4)
		assert_false(passes((struct model){.step_ns = step_ns}));
}

static void a_cycle_of_durations_is_not_jitter(void **state)
{
	for (unsigned cycle = 2; cycle <= 128; cycle += 21)
		assert_false(passes((struct model){.step_ns = PI3_STEP_NS, .cycle = cycle}));
}

static void rare_stalls_are_not_jitter(void **state)
{
	assert_false(passes((struct model){.step_ns = PI3_STEP_NS, .stall_period = 20000}));
}

static void noise_passes_and_a_sample_counts_for_an_eighth_of_a_bit_at_most(void **state)
{
	assert_true(passes((struct model){.step_ns = PI3_STEP_NS, .noise_ns = 5000}));
	assert_true(bytes_stirred / sizeof(uint32_t) >= 256UL * 8);
}

static void noise_finer_than_the_clock_passes_with_longer_work(void **state)
{
	assert_true(passes((struct model){.step_ns = NS_PER_US, .noise_ns = 500}));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_rounding_of_a_clock_is_not_jitter),
		cmocka_unit_test(a_cycle_of_durations_is_not_jitter),
		cmocka_unit_test(rare_stalls_are_not_jitter),
		cmocka_unit_test(noise_passes_and_a_sample_counts_for_an_eighth_of_a_bit_at_most),
		cmocka_unit_test(noise_finer_than_the_clock_passes_with_longer_work),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
