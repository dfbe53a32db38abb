/* How pages move between the six states, and when they do not. */
#include "tests/host/mm/rig.h"

static void new_memory_reads_as_zeros_and_costs_nothing_until_written(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = map_private(rig.process, 100);

	assert_int_equal(stat_of(rig, anonymous), 0);
	verify_zeros(part(range, 0, 10));
	assert_int_equal(stat_of(rig, anonymous), 0);
	fill(part(range, 0, 10), 1);
	assert_int_equal(stat_of(rig, zero_fills), 10);
	rig_finish(&rig);
}

static void a_reused_frame_shows_nothing_of_its_last_owner(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = map_private(rig.process, 2 * FRAMES);

	filled(rig.process, 2 * FRAMES);
	for (size_t page = 0; page < range.pages; page++) {
		assert_ok(touch(range, page, EBB_WRITE));
		verify_zeros(part(range, page, 1));
	}
	rig_finish(&rig);
}

static void with_memory_to_spare_nothing_moves(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, FRAMES / 2);
	uint64_t faults = stat_of(rig, faults);

	sim_run(rig.sim, 1000 * SECONDS);
	verify(range, 1);
	assert_int_equal(stat_of(rig, faults), faults);
	assert_int_equal(stat_of(rig, scanned), 0);
	assert_int_equal(stat_of(rig, swap_used), 0);
	assert_int_equal(rig.disk->traffic.writes, 0);
	assert_int_equal(stat_of(rig, domain[0].laundry_reason), EBB_LAUNDRY_NEVER);
	rig_finish(&rig);
}

static void a_load_larger_than_ram_passes_through_every_queue(void **state)
{
	struct rig rig = rig_start_plain();

	verify(filled(rig.process, 4 * FRAMES), 1);

	struct ebb_stats stats = sim_stats(rig.sim);

	assert_at_least(stats.to_laundry, 3 * FRAMES);
	assert_at_least(stats.laundered, 3 * FRAMES);
	assert_at_least(stats.to_cache, FRAMES);
	assert_at_least(stats.reclaimed, 3 * FRAMES);
	assert_at_least(stats.page_ins, 3 * FRAMES);
	assert_int_equal(stats.page_ins, rig.disk->traffic.pages_read);
	assert_int_equal(stats.page_outs, rig.disk->traffic.pages_written);
	assert_int_equal(stats.swap_reads, rig.disk->traffic.reads);
	assert_int_equal(stats.swap_writes, rig.disk->traffic.writes);
	assert_int_not_equal(stats.domain[0].laundry_reason, EBB_LAUNDRY_NEVER);
	/* Each kind of pacing writes in the background for a reason of its own. */
	assert_int_not_equal(stats.domain[0].laundry_reason,
	                     policy_has_pool() ? EBB_LAUNDRY_BALANCE : EBB_LAUNDRY_BACKGROUND);
	rig_finish(&rig);
}

static void the_smallest_instance_pages_sixteen_times_its_size(void **state)
{
	struct rig rig = rig_start((struct sim_options){.frames = EBB_MIN_FRAMES}, SLOTS);

	verify(filled(rig.process, (size_t)16 * EBB_MIN_FRAMES), 1);
	assert_at_least(stat_of(rig, page_ins), 15 * EBB_MIN_FRAMES);
	rig_finish(&rig);
}

static void after_the_pressure_ends_the_queues_come_to_rest(void **state)
{
	struct rig rig = rig_start_plain();

	filled(rig.process, 2 * FRAMES);
	sim_run(rig.sim, 10 * SECONDS);

	struct ebb_stats settled = sim_stats(rig.sim);

	sim_run(rig.sim, 1000 * SECONDS);
	assert_int_equal(stat_of(rig, scanned), settled.scanned);
	assert_int_equal(stat_of(rig, page_outs), settled.page_outs);
	assert_at_least(settled.anonymous, FRAMES * 3 / 4);
	rig_finish(&rig);
}

static void an_evicted_page_that_is_still_in_ram_comes_back_without_io(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, 2 * FRAMES);
	struct range evicted = part(range, range.pages - 1, 1);

	sim_set(rig.sim, "vm.readahead", "0");
	sim_run(rig.sim, SECONDS);
	while (!resident_pages(evicted) || sim_mmu_state(&rig.process->mmu, evicted.start))
		evicted.start -= EBB_PAGE_SIZE;

	uint64_t reactivations = stat_of(rig, reactivations);

	verify(evicted, 1);
	assert_at_least(stat_of(rig, reactivations), reactivations + 1);
	assert_int_equal(rig.disk->traffic.reads, 0);
	rig_finish(&rig);
}

static void pages_in_constant_use_outlast_a_stream(void **state)
{
	struct rig rig = rig_start_plain();
	struct range hot = filled(rig.process, FRAMES / 8);
	struct range stream = map_private(rig.process, 4 * FRAMES);

	for (size_t page = 0; page < stream.pages; page += 8) {
		fill(part(stream, page, 8), 1);
		verify(hot, 1);
		sim_run(rig.sim, 50 * MILLISECONDS);
	}
	assert_at_least(stat_of(rig, page_outs), 3 * FRAMES);
	assert_at_most(stat_of(rig, page_ins), hot.pages);
	rig_finish(&rig);
}

static void cold_pages_leave_before_older_ones(void **state)
{
	struct rig rig = rig_start_plain();
	struct range older = filled(rig.process, FRAMES / 4);
	struct range cold = filled(rig.process, FRAMES / 2);

	assert_ok(advise(cold, EBB_ADVISE_COLD));
	filled(rig.process, FRAMES * 3 / 8);
	assert_at_most(resident_pages(cold), cold.pages - FRAMES / 8);
	assert_int_equal(resident_pages(older), older.pages);
	rig_finish(&rig);
}

static void paging_out_returns_with_the_pages_written_and_the_frames_free(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = paged_out(rig.process, 100);

	assert_int_equal(stat_of(rig, page_outs), 100);
	assert_int_equal(stat_of(rig, anonymous), 0);
	assert_int_equal(stat_of(rig, domain[0].laundry_reason), EBB_LAUNDRY_REQUEST);
	assert_int_equal(space_info(rig.process).swapped, 100);
	verify(range, 1);
	assert_int_equal(space_info(rig.process).resident, 100);
	assert_at_least(space_info(rig.process).major_faults, 1);
	rig_finish(&rig);
}

static void permissions_survive_eviction(void **state)
{
	struct rig rig = rig_start_plain();
	struct range code = filled(rig.process, 1);
	struct range data = paged_out(rig.process, 1);

	assert_ok(protect(code, EBB_READ | EBB_EXEC));
	assert_ok(advise(code, EBB_ADVISE_PAGEOUT));
	assert_ok(touch(code, 0, EBB_EXEC));
	assert_int_equal(touch(code, 0, EBB_WRITE), -EBB_EACCES);
	assert_ok(touch(data, 0, EBB_WRITE));
	assert_int_equal(touch(data, 0, EBB_EXEC), -EBB_EACCES);
	assert_int_equal(stat_of(rig, page_ins), 2);
	rig_finish(&rig);
}

static void statistics_tell_clean_pages_from_dirty_ones(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = paged_out(rig.process, 40);
	struct ebb_page_tally pages = {0};
	struct ebb_region_info region;

	verify(part(range, 0, 40), 1);
	assert_int_equal(stat_of(rig, dirty), 0);
	assert_int_equal(stat_of(rig, swap_cached), 40);
	assert_ok(advise(part(range, 30, 10), EBB_ADVISE_PAGEOUT));
	fill(part(range, 0, 5), 2);
	assert_ok(ebb_region_info(rig.process->space, range.start, &region, &pages));
	assert_int_equal(pages.resident, 30);
	assert_int_equal(pages.alone_dirty, 5);
	assert_int_equal(pages.swapped, 10);
	rig_finish(&rig);
}

static void locked_pages_stay_through_any_pressure(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = paged_out(rig.process, 50);

	assert_ok(lock(range));
	assert_int_equal(resident_pages(range), 50);
	verify(filled(rig.process, 2 * FRAMES), 1);
	assert_int_equal(resident_pages(range), 50);
	assert_at_least(stat_of(rig, wired), 50);

	assert_ok(unlock(range));
	assert_ok(advise(range, EBB_ADVISE_PAGEOUT));
	assert_int_equal(resident_pages(range), 0);
	verify(range, 1);
	rig_finish(&rig);
}

static void pages_that_were_given_up_are_dropped_unless_written_again(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, 20);

	assert_ok(advise(range, EBB_ADVISE_FREE));
	fill(part(range, 0, 5), 2);
	assert_ok(advise(range, EBB_ADVISE_PAGEOUT));
	assert_int_equal(stat_of(rig, page_outs), 5);
	verify(part(range, 0, 5), 2);
	verify_zeros(part(range, 5, 15));
	rig_finish(&rig);
}

static void stalls_and_latencies_reflect_the_disk(void **state)
{
	struct rig rig = rig_start_plain();

	assert_int_equal(ebb_latency_ns(rig.mm, EBB_LATENCY_READ, 500), 0);
	rig.disk->latency_ns = 8 * MILLISECONDS;
	sim_set(rig.sim, "vm.readahead", "0");
	verify(paged_out(rig.process, 10), 1);
	for (int kind = EBB_LATENCY_MAJOR_FAULT; kind < EBB_LATENCY_KINDS; kind++)
		assert_in_range(ebb_latency_ns(rig.mm, kind, 990), 8 * MILLISECONDS,
		                11 * MILLISECONDS);
	assert_in_range(stat_of(rig, stall_ns), 80 * MILLISECONDS, sim_now_ns(rig.sim));
	rig_finish(&rig);
}

static void the_use_histogram_counts_every_active_and_inactive_page(void **state)
{
	struct rig rig = rig_start_plain();
	uint32_t histogram[EBB_MAX_USE + 1];
	uint64_t pages = 0;

	filled(rig.process, 2 * FRAMES);
	ebb_use_histogram(rig.mm, histogram);
	for (size_t use = 0; use < COUNT(histogram); use++)
		pages += histogram[use];
	assert_int_equal(pages, stat_of(rig, active) + stat_of(rig, inactive));
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(new_memory_reads_as_zeros_and_costs_nothing_until_written),
		cmocka_unit_test(a_reused_frame_shows_nothing_of_its_last_owner),
		cmocka_unit_test(with_memory_to_spare_nothing_moves),
		cmocka_unit_test(a_load_larger_than_ram_passes_through_every_queue),
		cmocka_unit_test(the_smallest_instance_pages_sixteen_times_its_size),
		cmocka_unit_test(after_the_pressure_ends_the_queues_come_to_rest),
		cmocka_unit_test(an_evicted_page_that_is_still_in_ram_comes_back_without_io),
		cmocka_unit_test(pages_in_constant_use_outlast_a_stream),
		cmocka_unit_test(cold_pages_leave_before_older_ones),
		cmocka_unit_test(paging_out_returns_with_the_pages_written_and_the_frames_free),
		cmocka_unit_test(permissions_survive_eviction),
		cmocka_unit_test(statistics_tell_clean_pages_from_dirty_ones),
		cmocka_unit_test(locked_pages_stay_through_any_pressure),
		cmocka_unit_test(pages_that_were_given_up_are_dropped_unless_written_again),
		cmocka_unit_test(stalls_and_latencies_reflect_the_disk),
		cmocka_unit_test(the_use_histogram_counts_every_active_and_inactive_page),
	};

	return run_with_each_policy(tests);
}
