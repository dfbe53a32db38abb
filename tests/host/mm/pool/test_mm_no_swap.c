/* Pages that leave RAM when no device can take them. */
#include <string.h>

#include "tests/host/mm/rig.h"

static void twice_ram_fits_if_it_compresses_four_to_one(void **state)
{
	struct rig rig = rig_start_with_pool(90, 0);
	struct range range = filled_with(rig.process, 2 * FRAMES, EBB_PAGE_SIZE / 4);

	verify(range, 1);
	fill(range, 2);
	verify(range, 2);
	assert_at_least(stat_of(rig, pool_loads), 2 * FRAMES);
	rig_finish(&rig);
}

static void the_dense_codec_comes_before_a_kill(void **state)
{
	struct rig rig = rig_start_with_pool(90, 0);

	verify(filled_with(rig.process, FRAMES * 5 / 2, TWINS + EBB_PAGE_SIZE / 2), 1);
	assert_at_least(stat_of(rig, pool_dense_pages), FRAMES);
	rig_finish(&rig);
}

static size_t fail_on_compressing(void *context, const void *page, void *compressed,
                                  size_t capacity)
{
	fail_msg("the codec was called");
	return 0;
}

static void pages_that_repeat_a_word_take_next_to_no_room(void **state)
{
	struct rig rig = rig_start_with_pool(90, 0);
	struct range range = map_private(rig.process, 8 * FRAMES);
	uint64_t words[BYTES(1) / sizeof(uint64_t)], found[COUNT(words)];

	rig.sim->fast_codec.compress = fail_on_compressing;
	for (size_t step = 0; step < 2 * range.pages; step++) {
		size_t page = step % range.pages;
		bool writes = step < range.pages;

		for (size_t i = 0; i < COUNT(words); i++)
			words[i] = ~(uint64_t)page;
		assert_ok(sim_access(rig.process, range.start + BYTES(page), writes ? words : found,
		                     sizeof(words), writes ? EBB_WRITE : EBB_READ));
		assert_true(writes || !memcmp(found, words, sizeof(words)));
	}
	assert_at_most(stat_of(rig, pool_frames), FRAMES / 6);
	rig_finish(&rig);
}

/* The noise fills swap, if there is any, and a good part of RAM. */
static void assert_noise_blocks_nothing(uint32_t slots, size_t pages, size_t noise_bytes)
{
	for (int noise_first = 0; noise_first < 2; noise_first++) {
		struct rig rig = rig_start_with_pool(noise_bytes ? 90 : 0, slots);
		struct range noise = map_private(rig.process, slots + FRAMES / 3), rest;

		if (noise_first)
			fill(noise, 1);
		rest = filled_with(rig.process, pages, noise_bytes);
		if (!noise_first)
			fill(noise, 1);
		verify(noise, 1);
		verify(rest, 1);
		rig_finish(&rig);
	}
}

static void noise_does_not_hold_up_zeros(void **state)
{
	assert_noise_blocks_nothing(0, 4 * FRAMES, 0);
	assert_noise_blocks_nothing(FRAMES / 4, 4 * FRAMES, 0);
}

static void noise_does_not_hold_up_pages_that_compress(void **state)
{
	assert_noise_blocks_nothing(0, 2 * FRAMES, EBB_PAGE_SIZE / 16);
	assert_noise_blocks_nothing(FRAMES / 4, 2 * FRAMES, EBB_PAGE_SIZE / 16);
}

static void stranded_pages_go_to_swap_that_is_added(void **state)
{
	struct rig rig = rig_start_with_pool(90, 0);
	struct range noise = filled(rig.process, FRAMES / 2);

	assert_ok(advise(noise, EBB_ADVISE_COLD));
	filled_with(rig.process, 2 * FRAMES, 0);
	assert_at_least(stat_of(rig, laundry), FRAMES / 4);
	assert_ok(sim_swap_on(sim_disk_create(rig.sim, SLOTS)));
	filled(rig.process, 2 * FRAMES);
	assert_at_most(resident_pages(noise), FRAMES / 16);
	verify(noise, 1);
	rig_finish(&rig);
}

/* Each new page of the glutton follows a use of some that compress, as of its stack. */
static void a_glutton_is_killed_promptly_whatever_its_data(void **state)
{
	static const size_t noise_bytes[] = {INCOMPRESSIBLE, 3000, COMPRESSIBLE, DIGITS + 3000};

	for (size_t kind = 0; kind < COUNT(noise_bytes); kind++) {
		struct rig rig = rig_start_with_pool(90, 0);
		struct range stack = filled_with(rig.process, 8, EBB_PAGE_SIZE / 16);
		struct range heap = map_private(rig.process, 4 * FRAMES);
		size_t page = 0;

		heap.noise_bytes = noise_bytes[kind];
		while (!try_fill(stack, 2) && !try_fill(part(heap, page, 1), 1))
			assert_at_most(++page, heap.pages - 1);
		assert_at_least(page, FRAMES * 3 / 4);
		assert_int_equal(rig.sim->kills, 1);
		assert_at_most(sim_now_ns(rig.sim), 5 * SECONDS);
		rig_finish(&rig);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(twice_ram_fits_if_it_compresses_four_to_one),
		cmocka_unit_test(the_dense_codec_comes_before_a_kill),
		cmocka_unit_test(pages_that_repeat_a_word_take_next_to_no_room),
		cmocka_unit_test(noise_does_not_hold_up_zeros),
		cmocka_unit_test(noise_does_not_hold_up_pages_that_compress),
		cmocka_unit_test(stranded_pages_go_to_swap_that_is_added),
		cmocka_unit_test(a_glutton_is_killed_promptly_whatever_its_data),
	};

	return run_with_default_policy(tests);
}
