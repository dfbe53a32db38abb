/* Memory that has no content yet: the zero page, and pages that are made ahead of a writer. */
#include "tests/host/mm/rig.h"

#define TABLE_PAGES 512 /* that one of the simulator's page tables maps */

static void reading_untouched_memory_evicts_nothing(void **state)
{
	struct rig rig = rig_start_plain();
	struct range data = filled(rig.process, FRAMES * 3 / 4);
	struct range untouched = map_private(rig.process, 20 * FRAMES);
	uint64_t faults = stat_of(rig, faults);

	verify_zeros(untouched);
	assert_int_equal(stat_of(rig, anonymous), data.pages);
	assert_int_equal(stat_of(rig, page_outs), 0);
	assert_at_most(stat_of(rig, faults) - faults, untouched.pages / 8);
	verify(data, 1);
	rig_finish(&rig);
}

static void read_once_per_table(struct range range)
{
	for (size_t page = 0; page < range.pages; page += TABLE_PAGES)
		verify_zeros(part(range, page, 1));
}

static void a_sparse_reader_needs_no_more_tables_than_there_is_room_for(void **state)
{
	struct rig rig = rig_start((struct sim_options){0}, 0);

	read_once_per_table(map_private(rig.process, 4 * FRAMES * TABLE_PAGES));
	assert_int_equal(stat_of(rig, oom_kills), 0);
	rig_finish(&rig);
}

static void tables_that_map_only_zeros_give_way_to_data(void **state)
{
	struct rig rig = rig_start_plain();
	struct range sparse = map_private(rig.process, FRAMES / 2 * TABLE_PAGES);

	read_once_per_table(sparse);
	assert_at_least(stat_of(rig, wired), FRAMES / 2);
	verify(filled(rig.process, FRAMES * 3 / 4), 1);
	assert_at_most(stat_of(rig, wired), rig.wired_at_start + FRAMES / 16);
	assert_int_equal(stat_of(rig, page_outs), 0);
	read_once_per_table(sparse);
	rig_finish(&rig);
}

static void a_write_replaces_the_zero_page_there_alone(void **state)
{
	struct rig rig = rig_start((struct sim_options){.cpus = 2}, SLOTS);
	struct range range = map_private(rig.process, 40);

	verify_zeros(range);
	assert_int_equal(resident_pages(range), range.pages);
	assert_ok(protect(range, EBB_READ));
	assert_ok(protect(range, READ_WRITE));

	/* The first core's TLB has the zero page there. */
	sim_cpu = 1;
	fill(part(range, 5, 1), 1);
	sim_cpu = 0;
	verify(part(range, 5, 1), 1);
	verify_zeros(part(range, 6, 34));
	assert_int_equal(stat_of(rig, anonymous), 1);
	rig_finish(&rig);
}

static void a_writer_that_goes_in_order_takes_few_faults(void **state)
{
	struct rig rig = rig_start((struct sim_options){.frames = 4 * FRAMES}, SLOTS);
	struct range range = filled(rig.process, FRAMES);

	assert_at_most(stat_of(rig, faults), range.pages / 8);
	range = map_private(rig.process, FRAMES);
	for (size_t page = range.pages; page--;)
		fill(part(range, page, 1), 1);
	assert_at_most(stat_of(rig, faults), 2 * range.pages / 8);
	assert_ok(advise(range, EBB_ADVISE_PAGEOUT));
	verify(range, 1);
	rig_finish(&rig);
}

static void pages_that_are_made_ahead_look_neither_used_nor_dirty(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = map_private(rig.process, 200);
	struct range written = part(range, 0, 130);

	fill(written, 1);
	assert_in_range(stat_of(rig, anonymous), written.pages + 1, written.pages * 5 / 4);
	assert_int_equal(sim_mmu_state(&rig.process->mmu, range.start + BYTES(written.pages)),
	                 EBB_MAPPED | READ_WRITE);
	assert_int_equal(resident_pages(range), written.pages);
	assert_ok(advise(range, EBB_ADVISE_PAGEOUT));
	assert_int_equal(stat_of(rig, to_laundry), written.pages);
	verify(written, 1);
	rig_finish(&rig);
}

static void nothing_is_made_ahead_of_a_writer_that_skips(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = map_private(rig.process, 400);

	for (size_t page = 0; page < range.pages; page += 2)
		assert_ok(touch(range, page, EBB_WRITE));
	assert_int_equal(stat_of(rig, anonymous), range.pages / 2);
	rig_finish(&rig);
}

static void nothing_is_made_ahead_when_memory_is_short(void **state)
{
	struct rig rig = rig_start_plain();

	filled(rig.process, FRAMES);

	uint64_t before = stat_of(rig, zero_fills);

	fill(part(map_private(rig.process, 200), 0, 130), 1);
	assert_int_equal(stat_of(rig, zero_fills) - before, 130);
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(reading_untouched_memory_evicts_nothing),
		cmocka_unit_test(a_sparse_reader_needs_no_more_tables_than_there_is_room_for),
		cmocka_unit_test(tables_that_map_only_zeros_give_way_to_data),
		cmocka_unit_test(a_write_replaces_the_zero_page_there_alone),
		cmocka_unit_test(a_writer_that_goes_in_order_takes_few_faults),
		cmocka_unit_test(pages_that_are_made_ahead_look_neither_used_nor_dirty),
		cmocka_unit_test(nothing_is_made_ahead_of_a_writer_that_skips),
		cmocka_unit_test(nothing_is_made_ahead_when_memory_is_short),
	};

	return run_with_each_policy(tests);
}
