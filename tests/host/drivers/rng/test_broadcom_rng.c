/* The generator of the Pi 4 and 5, which QEMU lacks, against a model of its registers. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "drivers/rng/rng.h"
#include "kernel/device.h"
#include "kernel/wait.h"

#define BASE 0x107d208000 /* a Pi 5's */

/* Once it is on and warm, it makes a word each millisecond. */
static struct {
	uint32_t control, threshold, ready, last_word;
	unsigned running_ms, warm_up_ms;
} rng;

/* All that the device tree has. */
static const char *described = "brcm,bcm2711-rng200";

int devicetree_find(int after, const char *compatible)
{
	return strcmp(compatible, described) == 0 ? 0 : -1;
}

bool devicetree_is_enabled(int node)
{
	return true;
}

int devicetree_reg(int node, unsigned index, paddr_t *address, uint64_t *size)
{
	*address = BASE;
	*size = 0x28;
	return 0;
}

mmio_t mmio_map(paddr_t address, size_t size)
{
	return address;
}

void sleep_ns(uint64_t duration_ns)
{
	if (rng.control == 0x7fff && ++rng.running_ms > rng.warm_up_ms)
		rng.ready++;
}

uint32_t mmio_read32(mmio_t address)
{
	switch (address - BASE) {
	case 0x00:
		return rng.control;
	case 0x0c:
		return rng.running_ms > rng.warm_up_ms ? 1000 : 0;
	case 0x24:
		return 0x200 | rng.ready;
	default:
		assert_int_equal(address - BASE, 0x20);
		assert_true(rng.ready--);
		return ++rng.last_word;
	}
}

void mmio_write32(mmio_t address, uint32_t value)
{
	assert_int_equal(rng.control, 0);
	if (address == BASE)
		rng.control = value;
	else if (address == BASE + 0x10)
		rng.threshold = value;
}

static void the_generator_warms_up_and_each_word_is_awaited(void **state)
{
	struct rng_seed seed;

	rng = (typeof(rng)){.warm_up_ms = 300};
	assert_false(rng_read_bcm2835(&seed));
	assert_true(rng_read_rng200(&seed));
	assert_int_equal(rng.threshold, 0x40000);
	for (size_t i = 0; i < ARRAY_SIZE(seed.words); i++)
		assert_int_equal(seed.words[i], i + 1);
}

static void one_that_stays_silent_is_given_up(void **state)
{
	struct rng_seed seed;

	rng = (typeof(rng)){.warm_up_ms = UINT32_MAX};
	assert_false(rng_read_rng200(&seed));
	assert_in_range(rng.running_ms, 1, RNG_TIMEOUT_MS);
}

static void a_pi5_has_one_even_if_its_tree_does_not(void **state)
{
	struct rng_seed seed;

	rng = (typeof(rng)){0};
	described = "brcm,bcm2711";
	assert_false(rng_read_rng200(&seed));
	described = "brcm,bcm2712";
	assert_true(rng_read_rng200(&seed));
	assert_int_equal(rng.last_word, ARRAY_SIZE(seed.words));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_generator_warms_up_and_each_word_is_awaited),
		cmocka_unit_test(one_that_stays_silent_is_given_up),
		cmocka_unit_test(a_pi5_has_one_even_if_its_tree_does_not),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
