/* The vector codec: what it compresses and how well, and that damage cannot lead it astray. */
#include <stdlib.h>
#include <string.h>

#include "hal/aarch64/lane_codec.h"
#include "tests/host/mm/rig.h"

#define WORDS    (EBB_PAGE_SIZE / sizeof(uint64_t))
#define HEAP     UINT64_C(0x55b8f3800000)
#define CAPACITY (2 * EBB_PAGE_SIZE)

static uint64_t page[WORDS], decompressed[WORDS], seed = 1;
static uint8_t compressed[CAPACITY];

/* Both use a buffer of the exact size, so that the sanitizer sees any stray access. */
static size_t compress(size_t capacity)
{
	void *exact = malloc(capacity + !capacity);
	size_t size = lanes_compress(page, exact, capacity);

	memcpy(compressed, exact, size);
	free(exact);
	return size;
}

static bool decompress(size_t size)
{
	void *exact = memcpy(malloc(size + !size), compressed, size);
	bool whole = lanes_decompress(exact, size, decompressed);

	free(exact);
	return whole;
}

static size_t round_trip(void)
{
	size_t size = compress(CAPACITY);

	assert_true(decompress(size));
	assert_memory_equal(page, decompressed, sizeof(page));
	return size;
}

/* Records of one size, of which any share of the lanes is new, or zero. */
static void make_random_page(void)
{
	size_t record = 8 * (1 + random_below(&seed, 140)), changes = 1 + random_below(&seed, 30);
	uint16_t *lanes = (uint16_t *)page;

	for (size_t i = 0; i < EBB_PAGE_SIZE / sizeof(*lanes); i++) {
		lanes[i] = i >= record ? lanes[i - record] : 0;
		if (!random_below(&seed, changes))
			lanes[i] = random_below(&seed, 3) ? (uint16_t)random_next(&seed) : 0;
	}
}

static void every_page_comes_back(void **state)
{
	for (unsigned i = 0; i < 500; i++) {
		make_random_page();
		round_trip();
	}
	content_fill(page, 1, INCOMPRESSIBLE);
	assert_at_least(round_trip(), EBB_PAGE_SIZE);
}

static void records_of_any_size_compress_four_to_one(void **state)
{
	for (size_t fields = 5; fields <= 24; fields++) {
		for (size_t i = 0; i < WORDS; i++)
			page[i] = i % fields == 0 ? HEAP + i * 8 : HEAP * (i % fields % 3);
		assert_at_most(round_trip(), EBB_PAGE_SIZE / 4);
	}
}

static void a_nearly_empty_page_takes_little_more_than_its_headers(void **state)
{
	memset(page, 0, sizeof(page));
	page[300] = HEAP;
	assert_at_most(round_trip(), 80);
}

static void no_capacity_is_exceeded(void **state)
{
	size_t size;

	make_random_page();
	size = round_trip();
	for (size_t capacity = 0; capacity < size; capacity++)
		assert_int_equal(compress(capacity), 0);
	assert_int_equal(compress(size + 4), size);
}

static void a_wrong_size_stays_within_the_buffers(void **state)
{
	unsigned accepted = 0;
	size_t size;

	make_random_page();
	size = round_trip();
	for (size_t wrong = 0; wrong < size; wrong++)
		accepted += decompress(wrong);
	assert_at_most(accepted, 2);
}

/* What the frame held before may be another program's, and checksums can be off. */
static void damage_stays_within_the_buffers_and_hides_what_the_frame_held(void **state)
{
	unsigned accepted = 0;

	for (unsigned i = 0; i < 1000; i++) {
		size_t size;

		make_random_page();
		size = round_trip();
		compressed[size - 1 - random_below(&seed, i % 2 ? 64 : size)] =
			(uint8_t)random_next(&seed);
		memset(decompressed, 0x55, sizeof(decompressed));
		if (!decompress(size))
			continue;
		accepted++;
		memcpy(page, decompressed, sizeof(page));
		memset(decompressed, 0xaa, sizeof(decompressed));
		assert_true(decompress(size));
		assert_memory_equal(page, decompressed, sizeof(page));
	}
	assert_in_range(accepted, 200, 800);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_page_comes_back),
		cmocka_unit_test(records_of_any_size_compress_four_to_one),
		cmocka_unit_test(a_nearly_empty_page_takes_little_more_than_its_headers),
		cmocka_unit_test(no_capacity_is_exceeded),
		cmocka_unit_test(a_wrong_size_stays_within_the_buffers),
		cmocka_unit_test(damage_stays_within_the_buffers_and_hides_what_the_frame_held),
	};

	lane_codec_init();
	return cmocka_run_group_tests(tests, NULL, NULL);
}
