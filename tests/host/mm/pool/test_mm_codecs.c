/* When the pool uses its dense codec, and what the workspace for that costs. */
#include "tests/host/mm/rig.h"

/* The fast codec compresses these pages about 2 to 1, and the dense one 4 to 1. */
#define HALF_TWINS (TWINS + EBB_PAGE_SIZE / 2)

static void the_fast_codec_serves_while_there_is_room(void **state)
{
	struct rig rig = rig_start_with_pool(90, SLOTS);
	struct range range = filled_with(rig.process, FRAMES * 9 / 8, HALF_TWINS);

	fill(range, 2);
	assert_at_least(stat_of(rig, pool_pages), FRAMES / 8);
	assert_int_equal(stat_of(rig, pool_dense_pages), 0);
	rig_finish(&rig);
}

static void the_dense_codec_keeps_what_would_else_go_to_the_disk(void **state)
{
	struct rig rig = rig_start_with_pool(90, SLOTS);
	struct range range = filled_with(rig.process, FRAMES * 9 / 4, HALF_TWINS);

	assert_at_least(stat_of(rig, pool_dense_pages), FRAMES);
	assert_at_least(stat_of(rig, pool_repacks), FRAMES / 4);
	verify(range, 1);
	assert_at_most(stat_of(rig, page_outs), FRAMES / 8);
	rig_finish(&rig);
}

static void the_dense_codec_is_not_used_where_it_gains_nothing(void **state)
{
	struct rig rig = rig_start_with_pool(90, SLOTS);

	filled_with(rig.process, 4 * FRAMES, EBB_PAGE_SIZE / 2);
	assert_at_least(stat_of(rig, pool_writebacks), FRAMES);
	assert_int_equal(stat_of(rig, pool_dense_pages), 0);
	rig_finish(&rig);
}

static size_t compress_slowly(void *context, const void *page, void *compressed, size_t capacity)
{
	size_t size = 0;

	for (int i = 0; i < 20; i++)
		size = content_dense_codec.compress(context, page, compressed, capacity);
	return size;
}

static void the_dense_codec_is_not_used_where_it_takes_longer_than_the_disk(void **state)
{
	struct rig rig = rig_start_with_pool(90, SLOTS);

	rig.sim->dense_codec.compress = compress_slowly;
	filled_with(rig.process, 4 * FRAMES, HALF_TWINS);
	assert_at_least(stat_of(rig, pool_writebacks), FRAMES);
	assert_int_equal(stat_of(rig, pool_dense_pages), 0);
	rig_finish(&rig);
}

static void the_byte_codec_takes_pages_that_the_fast_one_cannot_compress(void **state)
{
	struct rig rig = rig_start_with_pool(90, SLOTS);

	verify(filled_with(rig.process, FRAMES * 5 / 4, DIGITS + EBB_PAGE_SIZE), 1);
	assert_at_least(stat_of(rig, pool_pages), FRAMES / 4);
	assert_int_equal(stat_of(rig, pool_dense_pages), 0);
	assert_int_equal(stat_of(rig, page_outs), 0);
	rig_finish(&rig);
}

static void a_heap_needs_neither_of_the_hosts_codecs(void **state)
{
	struct rig rig = rig_start_with_pool(90, SLOTS);

	verify(filled_with(rig.process, 3 * FRAMES, POINTERS + EBB_PAGE_SIZE), 1);
	assert_at_least(stat_of(rig, pool_pages), 2 * FRAMES);
	assert_int_equal(stat_of(rig, pool_dense_pages), 0);
	assert_int_equal(stat_of(rig, page_outs), 0);
	rig_finish(&rig);
}

static void a_heap_is_noticed_after_other_data(void **state)
{
	struct rig rig = rig_start_with_pool(90, SLOTS);
	uint64_t page_outs;

	assert_ok(unmap(filled_with(rig.process, 2 * FRAMES, COMPRESSIBLE)));
	page_outs = stat_of(rig, page_outs);
	verify(filled_with(rig.process, 3 * FRAMES, POINTERS + EBB_PAGE_SIZE), 1);
	assert_at_most(stat_of(rig, page_outs) - page_outs, FRAMES / 8);
	rig_finish(&rig);
}

static void a_heap_that_overflows_goes_to_the_disk_as_it_is_compressed(void **state)
{
	struct rig rig = rig_start_with_pool(90, SLOTS);
	struct range heap = filled_with(rig.process, 8 * FRAMES, POINTERS + EBB_PAGE_SIZE);

	assert_at_least(stat_of(rig, swap_packed), 2 * FRAMES);
	assert_at_most(stat_of(rig, page_outs), stat_of(rig, swap_packed) / 4);
	verify(heap, 1);
	rig_finish(&rig);
}

static bool refuse_to_open(void *context, const struct ebb_frame *frames)
{
	return false;
}

static bool fail_on_opening(void *context, const struct ebb_frame *frames)
{
	fail_msg("a workspace was opened");
	return false;
}

static struct rig start_with_codecs(const struct ebb_codec *fast, const struct ebb_codec *dense)
{
	struct rig rig = rig_start(
		(struct sim_options){.compress_percent = 90, .brings_own_codecs = true}, SLOTS);
	uint64_t wired = stat_of(rig, wired);

	assert_ok(ebb_use_pool(rig.mm, fast, dense));
	rig.wired_at_start += stat_of(rig, wired) - wired;
	return rig;
}

static void assert_the_dense_codec_is_not_used(const struct ebb_codec *codec)
{
	struct rig rig = start_with_codecs(&content_fast_codec, codec);

	verify(filled_with(rig.process, 3 * FRAMES, HALF_TWINS), 1);
	verify(filled_with(rig.process, FRAMES, DIGITS + EBB_PAGE_SIZE), 1);
	assert_at_least(stat_of(rig, pool_stores), FRAMES);
	assert_int_equal(stat_of(rig, pool_dense_pages), 0);
	rig_finish(&rig);
}

static void a_host_need_not_have_a_dense_codec(void **state)
{
	assert_the_dense_codec_is_not_used(NULL);
}

static void a_host_may_refuse_the_workspace(void **state)
{
	struct ebb_codec codec = content_dense_codec;

	codec.open = refuse_to_open;
	assert_the_dense_codec_is_not_used(&codec);
}

static void a_tiny_machine_does_without_the_dense_codec(void **state)
{
	struct ebb_codec codec = content_dense_codec;

	codec.frames = FRAMES / 16;
	codec.open = fail_on_opening;
	assert_the_dense_codec_is_not_used(&codec);
}

static void data_that_does_not_compress_costs_no_workspace(void **state)
{
	struct rig rig = rig_start_with_pool(90, SLOTS);

	rig.sim->dense_codec.open = fail_on_opening;
	verify(filled(rig.process, 3 * FRAMES), 1);
	assert_at_least(stat_of(rig, pool_rejects), 1);
	rig_finish(&rig);
}

static void the_pool_works_with_no_codec_of_the_hosts(void **state)
{
	struct rig rig = start_with_codecs(NULL, NULL);

	verify(filled_with(rig.process, 3 * FRAMES, POINTERS + EBB_PAGE_SIZE), 1);
	assert_at_least(stat_of(rig, pool_loads), FRAMES);
	verify(filled(rig.process, FRAMES), 1);
	rig_finish(&rig);
}

static void a_malformed_codec_or_a_second_pool_is_refused(void **state)
{
	struct rig rig = rig_start((struct sim_options){.brings_own_codecs = true}, 0);
	struct ebb_codec lame = content_dense_codec, huge = content_dense_codec;

	lame.close = NULL;
	huge.frames = EBB_MAX_WORKSPACE_FRAMES + 1;
	assert_int_equal(ebb_use_pool(rig.mm, &content_dense_codec, NULL), -EBB_EINVAL);
	assert_int_equal(ebb_use_pool(rig.mm, &(struct ebb_codec){0}, NULL), -EBB_EINVAL);
	assert_int_equal(ebb_use_pool(rig.mm, NULL, &lame), -EBB_EINVAL);
	assert_int_equal(ebb_use_pool(rig.mm, NULL, &huge), -EBB_EINVAL);
	rig_finish(&rig);

	rig = rig_start_plain();
	assert_int_equal(ebb_use_pool(rig.mm, NULL, NULL), -EBB_EBUSY);
	rig_finish(&rig);
}

static uint64_t vector_calls;

/* It keeps the low half of each word: 2 to 1 on POINTERS, where the word codec gets 5 to 1. */
static size_t vector_compress(void *context, const void *page, void *compressed, size_t capacity)
{
	const uint32_t *halves = page;
	uint32_t *out = compressed;

	vector_calls++;
	*out++ = halves[1];
	for (size_t i = 0; i < EBB_PAGE_SIZE / sizeof(*halves); i += 2) {
		if (halves[i + 1] != halves[1])
			return 0;
		*out++ = halves[i];
	}
	return sizeof(*out) + EBB_PAGE_SIZE / 2;
}

static bool vector_decompress(void *context, const void *compressed, size_t size, void *page)
{
	const uint32_t *in = compressed;

	for (size_t i = 0; i < EBB_PAGE_SIZE / sizeof(uint64_t); i++)
		((uint64_t *)page)[i] = (uint64_t)in[0] << 32 | in[1 + i];
	return true;
}

static const struct ebb_codec vector_codec = {.compress = vector_compress,
                                              .decompress = vector_decompress};

static void a_vector_codec_serves_until_room_is_dear(void **state)
{
	struct rig rig = start_with_codecs(NULL, NULL);

	assert_ok(ebb_use_vector_codec(rig.mm, &vector_codec));
	assert_ok(unmap(filled_with(rig.process, FRAMES * 9 / 8, POINTERS + EBB_PAGE_SIZE)));
	assert_at_least(stat_of(rig, pool_stores), FRAMES / 8);
	assert_at_least(vector_calls, stat_of(rig, pool_stores));

	verify(filled_with(rig.process, 3 * FRAMES, POINTERS + EBB_PAGE_SIZE), 1);
	assert_at_least(stat_of(rig, pool_repacks), FRAMES / 4);
	assert_at_most(stat_of(rig, page_outs), FRAMES / 8);
	rig_finish(&rig);
}

static void a_vector_codec_needs_a_pool_and_no_workspace(void **state)
{
	struct rig rig = rig_start((struct sim_options){.brings_own_codecs = true}, 0);

	assert_int_equal(ebb_use_vector_codec(rig.mm, &vector_codec), -EBB_EINVAL);
	rig_finish(&rig);

	rig = rig_start_plain();
	assert_int_equal(ebb_use_vector_codec(rig.mm, NULL), -EBB_EINVAL);
	assert_int_equal(ebb_use_vector_codec(rig.mm, &content_dense_codec), -EBB_EINVAL);
	assert_ok(ebb_use_vector_codec(rig.mm, &vector_codec));
	assert_int_equal(ebb_use_vector_codec(rig.mm, &vector_codec), -EBB_EBUSY);
	rig_finish(&rig);
}

static uint64_t fast_calls;

static size_t count_and_compress(void *context, const void *page, void *compressed, size_t capacity)
{
	fast_calls++;
	return content_fast_codec.compress(context, page, compressed, capacity);
}

/* Returns how many pages the pool took of a loop that it could hold. */
static uint64_t stores_of_a_loop(const char *disk, uint32_t slots, size_t noise_bytes)
{
	struct rig rig = rig_start_with_pool(90, slots);
	struct range range;
	uint64_t stores;

	sim_set(rig.sim, "vm.disk", disk);
	rig.sim->fast_codec.compress = count_and_compress;
	fast_calls = 0;
	range = filled_with(rig.process, FRAMES * 5 / 4, noise_bytes);
	for (unsigned version = 2; version < 18; version++)
		fill(range, version);
	stores = stat_of(rig, pool_stores);
	assert_at_least(stores + stat_of(rig, page_outs), 4 * FRAMES);
	rig_finish(&rig);
	return stores;
}

static void a_codec_that_pays_on_a_card_is_not_used_before_an_ssd(void **state)
{
	assert_at_least(stores_of_a_loop("card", SLOTS, EBB_PAGE_SIZE * 5 / 8), 4 * FRAMES);
	assert_at_least(fast_calls, 4 * FRAMES);
	stores_of_a_loop("ssd", SLOTS, EBB_PAGE_SIZE * 5 / 8);
	assert_at_most(fast_calls, FRAMES / 8);
}

static void without_swap_the_speed_of_disks_does_not_matter(void **state)
{
	assert_at_least(stores_of_a_loop("ssd", 0, COMPRESSIBLE), 4 * FRAMES);
}

static void a_codec_that_keeps_failing_is_hardly_tried(void **state)
{
	assert_at_least(stores_of_a_loop("card", SLOTS, DIGITS + EBB_PAGE_SIZE), 4 * FRAMES);
	assert_at_most(fast_calls, FRAMES / 8);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_fast_codec_serves_while_there_is_room),
		cmocka_unit_test(the_dense_codec_keeps_what_would_else_go_to_the_disk),
		cmocka_unit_test(the_dense_codec_is_not_used_where_it_gains_nothing),
		cmocka_unit_test(the_dense_codec_is_not_used_where_it_takes_longer_than_the_disk),
		cmocka_unit_test(the_byte_codec_takes_pages_that_the_fast_one_cannot_compress),
		cmocka_unit_test(a_heap_needs_neither_of_the_hosts_codecs),
		cmocka_unit_test(a_heap_is_noticed_after_other_data),
		cmocka_unit_test(a_heap_that_overflows_goes_to_the_disk_as_it_is_compressed),
		cmocka_unit_test(a_host_need_not_have_a_dense_codec),
		cmocka_unit_test(a_host_may_refuse_the_workspace),
		cmocka_unit_test(a_tiny_machine_does_without_the_dense_codec),
		cmocka_unit_test(data_that_does_not_compress_costs_no_workspace),
		cmocka_unit_test(the_pool_works_with_no_codec_of_the_hosts),
		cmocka_unit_test(a_malformed_codec_or_a_second_pool_is_refused),
		cmocka_unit_test(a_vector_codec_serves_until_room_is_dear),
		cmocka_unit_test(a_vector_codec_needs_a_pool_and_no_workspace),
		cmocka_unit_test(a_codec_that_pays_on_a_card_is_not_used_before_an_ssd),
		cmocka_unit_test(without_swap_the_speed_of_disks_does_not_matter),
		cmocka_unit_test(a_codec_that_keeps_failing_is_hardly_tried),
	};

	return run_with_default_policy(tests);
}
