/* The codec for heaps: what it compresses and how well, and that damage cannot lead it astray. */
#include <stdlib.h>
#include <string.h>

#include "mm/pool/word_codec.h"
#include "tests/host/mm/rig.h"

#define WORDS (EBB_PAGE_SIZE / sizeof(uint64_t))
#define HEAP  UINT64_C(0x55b8f3800000)

static uint64_t page[WORDS], decompressed[WORDS], seed = 1;
static uint8_t compressed[MAX_COMPRESSED];

/* From a buffer of the exact size, so that the sanitizer sees any stray read. */
static bool decompress(uint32_t size)
{
	void *exact = memcpy(malloc(size + !size), compressed, size);
	bool whole = ebb_words_decompress(exact, size, decompressed);

	free(exact);
	return whole;
}

static uint32_t round_trip(void)
{
	uint32_t size = ebb_words_compress(page, compressed);

	if (size) {
		assert_true(decompress(size));
		assert_memory_equal(page, decompressed, sizeof(page));
	}
	return size;
}

/* Most words repeat an earlier one. The rest differ from one by a number near a power of two. */
static void make_awkward_page(void)
{
	size_t record = 1 + random_below(&seed, 300);

	for (size_t i = 0; i < WORDS; i++) {
		size_t back = random_below(&seed, 4) ? record : 1 + random_below(&seed, 260);
		uint64_t change =
			((uint64_t)1 << random_below(&seed, 64)) + random_below(&seed, 3) - 1;
		size_t kind = random_below(&seed, 12);

		page[i] = i >= back && kind ? page[i - back] : 0;
		if (kind < 4)
			page[i] += random_below(&seed, 2) ? change : -change;
	}
}

static void every_word_comes_back(void **state)
{
	unsigned accepted = 0;

	for (unsigned i = 0; i < 3000; i++) {
		make_awkward_page();
		accepted += round_trip() > 0;
	}
	assert_at_least(accepted, 2000);
}

static void records_of_pointers_compress_five_to_one(void **state)
{
	for (size_t i = 0; i < WORDS; i++) {
		uint64_t fields[] = {HEAP + i * 48, UINT64_C(0x7f8ed438dcc0), 0,
		                     random_below(&seed, 200), HEAP + 0x100000 + i * 64};

		page[i] = fields[i % COUNT(fields)];
	}
	assert_in_range(round_trip(), 1, EBB_PAGE_SIZE / 5);
}

static void a_nearly_empty_page_takes_a_few_bytes(void **state)
{
	memset(page, 0, sizeof(page));
	page[300] = HEAP;
	assert_in_range(round_trip(), 1, 40);
}

static void noise_is_declined_without_filling_the_buffer(void **state)
{
	content_fill(page, 1, INCOMPRESSIBLE);
	memset(compressed, 0, sizeof(compressed));
	assert_int_equal(round_trip(), 0);
	for (size_t i = EBB_PAGE_SIZE / 4; i < MAX_COMPRESSED; i++)
		assert_int_equal(compressed[i], 0);
}

static void a_wrong_size_is_refused(void **state)
{
	uint32_t size;

	content_fill(page, 1, POINTERS + EBB_PAGE_SIZE);
	size = round_trip();
	for (uint32_t wrong = 0; wrong < size + 20; wrong++)
		assert_int_equal(decompress(wrong), wrong == size);
}

static void damage_never_leads_outside_the_buffers(void **state)
{
	unsigned refused = 0;

	for (unsigned i = 0; i < 3000; i++) {
		uint32_t size;

		make_awkward_page();
		size = round_trip();
		compressed[random_below(&seed, size + 1)] = (uint8_t)random_next(&seed);
		refused += size && !decompress(size);
	}
	assert_at_least(refused, 300);
}

/* The last 16 bytes are the page's first pair, and all the padding that there is. */
static void no_tags_before_the_padding_reach_beyond_it(void **state)
{
	memset(compressed, 0, sizeof(compressed));
	for (unsigned tags = 0; tags <= UINT8_MAX; tags++) {
		compressed[0] = (uint8_t)tags;
		assert_false(decompress(1 + 16));
	}
}

/* That may be another program's, and checksums can be off. */
static void damage_never_shows_what_the_frame_held_before(void **state)
{
	unsigned accepted = 0;

	for (unsigned i = 0; i < 1000; i++) {
		uint32_t size;

		make_awkward_page();
		size = round_trip();
		compressed[random_below(&seed, size + 1)] = 0;
		memset(decompressed, 0x55, sizeof(decompressed));
		if (!decompress(size))
			continue;
		accepted++;
		memcpy(page, decompressed, sizeof(page));
		memset(decompressed, 0xaa, sizeof(decompressed));
		assert_true(decompress(size));
		assert_memory_equal(page, decompressed, sizeof(page));
	}
	assert_at_least(accepted, 300);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_word_comes_back),
		cmocka_unit_test(records_of_pointers_compress_five_to_one),
		cmocka_unit_test(a_nearly_empty_page_takes_a_few_bytes),
		cmocka_unit_test(noise_is_declined_without_filling_the_buffer),
		cmocka_unit_test(a_wrong_size_is_refused),
		cmocka_unit_test(damage_never_leads_outside_the_buffers),
		cmocka_unit_test(damage_never_shows_what_the_frame_held_before),
		cmocka_unit_test(no_tags_before_the_padding_reach_beyond_it),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
