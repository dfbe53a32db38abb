/* The codec for text: what it compresses and how well, and that damage cannot lead it astray. */
#include <stdlib.h>
#include <string.h>

#include "mm/pool/byte_codec.h"
#include "tests/host/mm/rig.h"

static uint8_t page[EBB_PAGE_SIZE], restored[EBB_PAGE_SIZE], output[MAX_COMPRESSED];
static uint64_t seed = 1;

/* From a buffer of the exact size, so that the sanitizer sees any stray read. */
static bool restore(uint32_t size)
{
	void *exact = memcpy(malloc(size + !size), output, size);
	bool whole = ebb_bytes_decompress(exact, size, restored);

	free(exact);
	return whole;
}

static uint32_t round_trip(void)
{
	uint32_t size = ebb_bytes_compress(page, output);

	if (size) {
		assert_true(restore(size));
		assert_memory_equal(page, restored, sizeof(page));
	}
	return size;
}

static void draw_from(const char *letters)
{
	for (size_t i = 0; i < sizeof(page); i++)
		page[i] = letters[random_below(&seed, strlen(letters))];
}

/* Any number of values, some far more common than others, and a stretch of noise. */
static void make_awkward_page(void)
{
	size_t values = 1 + random_below(&seed, 1 << random_below(&seed, 9));
	size_t first = random_below(&seed, 256),
	       noise = random_below(&seed, 1 << random_below(&seed, 11));

	for (size_t i = 0; i < sizeof(page); i++)
		page[i] = first + random_below(&seed, 1 + random_below(&seed, values));
	for (size_t at = random_below(&seed, sizeof(page)); noise--; at++)
		page[at % sizeof(page)] = random_next(&seed);
}

static void every_byte_comes_back(void **state)
{
	unsigned accepted = 0;

	for (unsigned i = 0; i < 2000; i++) {
		make_awkward_page();
		accepted += round_trip() > 0;
	}
	assert_at_least(accepted, 1400);
}

/* Their entropies are 1,701 and 2,048 bytes. */
static void digits_come_within_a_tenth_of_their_entropy(void **state)
{
	draw_from("0123456789");
	assert_in_range(round_trip(), 1701, 1871);
	draw_from("0123456789abcdef");
	assert_in_range(round_trip(), 2048, 2252);
}

static void the_letters_of_prose_take_under_five_bits(void **state)
{
	draw_from("It is a truth, seldom acknowledged, that memory which is quick to give way "
	          "must be in want of a better judge of pages.\n");
	assert_in_range(round_trip(), 1, EBB_PAGE_SIZE * 5 / 8);
}

static void noise_is_declined_even_if_the_sample_misses_it(void **state)
{
	content_fill(page, 1, INCOMPRESSIBLE);
	assert_int_equal(round_trip(), 0);
	for (size_t i = 0; i < 512; i++)
		page[i * 9 % sizeof(page)] = 'a';
	assert_int_equal(round_trip(), 0);
}

static void damaged_bytes_stay_within_their_buffers(void **state)
{
	unsigned refused = 0;

	for (unsigned i = 0; i < 2000; i++) {
		uint32_t size;

		make_awkward_page();
		size = ebb_bytes_compress(page, output);
		if (!size)
			continue;
		assert_false(restore(random_below(&seed, size)));
		output[random_below(&seed, 1 + random_below(&seed, size) / 16)] ^= 1 << i % 8;
		refused += !restore(size);
	}
	assert_at_least(refused, 300);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_byte_comes_back),
		cmocka_unit_test(digits_come_within_a_tenth_of_their_entropy),
		cmocka_unit_test(the_letters_of_prose_take_under_five_bits),
		cmocka_unit_test(noise_is_declined_even_if_the_sample_misses_it),
		cmocka_unit_test(damaged_bytes_stay_within_their_buffers),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
