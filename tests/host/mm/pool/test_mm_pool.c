/* Pages that need not reach the disk: those full of zeros, and those that pack well. */
#include "tests/host/mm/rig.h"

static struct rig start_with_pool(unsigned percent)
{
	return rig_start(
		(struct sim_options){.compress_percent = percent, .fault_ns = 20 * MICROSECONDS},
		SLOTS);
}

static struct range filled_with(struct rig *rig, size_t pages, size_t noise_bytes)
{
	struct range range = map_private(rig->process, pages);

	range.noise_bytes = noise_bytes;
	fill(range, 1);
	return range;
}

static void pages_of_zeros_cost_no_io(void **state)
{
	struct rig rig = rig_start_plain();

	verify_zeros(filled_with(&rig, 4 * FRAMES, 0));
	assert_at_least(stat_of(rig, zero_pages), 3 * FRAMES);
	assert_int_equal(rig.disk->traffic.reads + rig.disk->traffic.writes, 0);
	rig_finish(&rig);
}

static void a_zeroed_private_copy_does_not_turn_back_into_its_file(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, 4);
	struct range range = map_file(rig.process, file, 0);

	range.noise_bytes = 0;
	fill(range, 1);
	assert_ok(advise(range, EBB_ADVISE_PAGEOUT));
	verify_zeros(range);
	assert_ok(unmap(range));
	sim_file_destroy(file);
	rig_finish(&rig);
}

static void one_set_bit_at_the_end_is_not_a_page_of_zeros(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = map_private(rig.process, 1);
	uint8_t byte = 0x80;

	assert_ok(sim_access(rig.process, range.start + BYTES(1) - 1, &byte, 1, EBB_WRITE));
	assert_ok(advise(range, EBB_ADVISE_PAGEOUT));
	assert_ok(sim_access(rig.process, range.start + BYTES(1) - 1, &byte, 1, EBB_READ));
	assert_int_equal(byte, 0x80);
	assert_int_equal(stat_of(rig, page_ins), 1);
	rig_finish(&rig);
}

static void a_load_that_fits_once_packed_hardly_reaches_the_disk(void **state)
{
	struct rig rig = start_with_pool(40);
	struct range range = filled_with(&rig, FRAMES * 5 / 4, EBB_PAGE_SIZE / 5);

	for (int pass = 0; pass < 4; pass++)
		verify(range, 1);
	assert_at_least(stat_of(rig, pool_loads), FRAMES);
	assert_at_most(stat_of(rig, page_ins), FRAMES / 4);
	rig_finish(&rig);
}

static void a_full_pool_keeps_to_its_limit_and_spills_to_the_disk(void **state)
{
	struct rig rig = start_with_pool(20);
	struct range range = map_private(rig.process, 4 * FRAMES);

	range.noise_bytes = COMPRESSIBLE;
	for (size_t page = 0; page < range.pages; page += 16) {
		fill(part(range, page, 16), 1);
		assert_at_most(stat_of(rig, pool_frames), FRAMES / 5);
	}
	verify(range, 1);
	assert_at_least(stat_of(rig, pool_writebacks), 1);
	assert_at_least(stat_of(rig, page_outs), 2 * FRAMES);
	rig_finish(&rig);
}

static void data_that_does_not_pack_is_soon_left_alone(void **state)
{
	struct rig rig = start_with_pool(40);

	verify(filled(rig.process, 6 * FRAMES), 1);
	assert_int_equal(stat_of(rig, pool_frames), 0);
	assert_in_range(stat_of(rig, pool_rejects), 1, stat_of(rig, page_outs) / 4);

	filled_with(&rig, 2 * FRAMES, COMPRESSIBLE);
	assert_at_least(stat_of(rig, pool_stores), FRAMES / 4);
	rig_finish(&rig);
}

static void the_classic_policy_sends_everything_to_the_disk(void **state)
{
	struct rig rig = start_with_pool(40);

	sim_set(rig.sim, "vm.policy", "classic");
	verify(filled_with(&rig, 2 * FRAMES, COMPRESSIBLE), 1);
	assert_int_equal(stat_of(rig, pool_stores), 0);
	assert_at_least(stat_of(rig, page_outs), FRAMES);
	rig_finish(&rig);
}

static void switching_the_pool_off_loses_nothing(void **state)
{
	struct rig rig = start_with_pool(40);
	struct range range = filled_with(&rig, 2 * FRAMES, COMPRESSIBLE);
	uint64_t stores = stat_of(rig, pool_stores);

	assert_at_least(stat_of(rig, pool_pages), 1);
	sim_set(rig.sim, "vm.compress", "0");
	verify(range, 1);
	fill(range, 2);
	assert_int_equal(stat_of(rig, pool_stores), stores);
	assert_int_equal(stat_of(rig, pool_frames), 0);
	rig_finish(&rig);
}

static void a_failed_write_back_loses_nothing(void **state)
{
	struct rig rig = start_with_pool(20);

	rig.disk->writes_to_fail = 10;
	verify(filled_with(&rig, 3 * FRAMES, COMPRESSIBLE), 1);
	assert_int_equal(stat_of(rig, io_errors), 10);
	rig_finish(&rig);
}

static bool fail_to_unpack(void *context, const void *packed, size_t size, void *page)
{
	return false;
}

static void an_entry_that_does_not_unpack_fails_its_fault(void **state)
{
	struct rig rig = start_with_pool(40);
	struct range range = filled_with(&rig, FRAMES * 5 / 4, EBB_PAGE_SIZE / 5);

	rig.sim->os.decompress = fail_to_unpack;
	assert_int_equal(try_verify(range, 1), -EBB_EIO);
	assert_at_least(stat_of(rig, io_errors), 1);
	rig.sim->os.decompress = content_decompress;
	verify(range, 1);
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(pages_of_zeros_cost_no_io),
		cmocka_unit_test(a_zeroed_private_copy_does_not_turn_back_into_its_file),
		cmocka_unit_test(one_set_bit_at_the_end_is_not_a_page_of_zeros),
		cmocka_unit_test(a_load_that_fits_once_packed_hardly_reaches_the_disk),
		cmocka_unit_test(a_full_pool_keeps_to_its_limit_and_spills_to_the_disk),
		cmocka_unit_test(data_that_does_not_pack_is_soon_left_alone),
		cmocka_unit_test(the_classic_policy_sends_everything_to_the_disk),
		cmocka_unit_test(switching_the_pool_off_loses_nothing),
		cmocka_unit_test(a_failed_write_back_loses_nothing),
		cmocka_unit_test(an_entry_that_does_not_unpack_fails_its_fault),
	};

	return run_with_default_policy(tests);
}
