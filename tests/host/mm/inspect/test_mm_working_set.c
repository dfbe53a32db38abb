/* <ebb/working_set.h> */
#include "tests/host/mm/rig.h"

struct census {
	size_t referenced, places[EBB_PAGE_SWAPPED + 1];
	size_t described;
};

static struct census census_of(struct range range)
{
	ebb_vaddr_t at = range.start, end = at + BYTES(range.pages);
	struct ebb_page_state states[50];
	struct census census = {0};
	int count;

	while ((count = ebb_page_states(range.process->space, &at, end, states, COUNT(states))) >
	       0) {
		for (int i = 0; i < count; i++) {
			census.referenced += states[i].referenced;
			census.places[states[i].place]++;
		}
		census.described += count;
		at += BYTES(count);
	}
	assert_int_equal(count, 0);
	return census;
}

static void clear(struct sim_process *process)
{
	assert_ok(ebb_clear_referenced(process->space, EBB_ALL_REGIONS));
}

static void read_all(struct range range)
{
	for (size_t page = 0; page < range.pages; page++)
		assert_ok(touch(range, page, EBB_READ));
}

static void a_use_outlasts_the_policys_scans_and_the_pages_eviction(void **state)
{
	struct rig rig = rig_start_with_pool(0, SLOTS);
	struct range range = filled(rig.process, 200);
	struct sim_process *hog = sim_spawn(rig.sim);

	clear(rig.process);
	assert_int_equal(census_of(range).referenced, 0);
	read_all(part(range, 20, 30));

	struct range crowd = filled(hog, 2 * FRAMES);

	verify(crowd, 1);
	assert_ok(advise(range, EBB_ADVISE_PAGEOUT));
	assert_int_equal(census_of(range).places[EBB_PAGE_SWAPPED], 200);
	assert_int_equal(census_of(range).referenced, 30);
	assert_int_equal(census_of(part(range, 20, 30)).referenced, 30);

	clear(rig.process);
	assert_int_equal(census_of(range).referenced, 0);
	sim_exit(hog);
	rig_finish(&rig);
}

static void pages_that_are_only_read_ahead_are_not_referenced(void **state)
{
	struct rig rig = rig_start_with_pool(0, SLOTS);
	struct range range = paged_out(rig.process, 200);

	clear(rig.process);
	read_all(part(range, 0, 70));
	sim_run(rig.sim, SECONDS);
	assert_at_least(census_of(range).places[EBB_PAGE_RESIDENT], 71);
	assert_int_equal(census_of(range).referenced, 70);
	rig_finish(&rig);
}

/* A hot set beside a stream that is larger than RAM. */
static struct ebb_stats run_load(bool is_watched)
{
	struct rig rig = rig_start_with_pool(0, SLOTS);
	struct range range = filled(rig.process, 3 * FRAMES);

	/* Both runs pay the same frame for the watch, and clear nothing with this. */
	assert_ok(ebb_clear_referenced(rig.process->space, EBB_OTHER_REGIONS));
	for (size_t step = 0; step < 4 * range.pages; step++) {
		assert_ok(touch(range, step * 7 % (FRAMES / 2), EBB_READ));
		assert_ok(touch(range, step % range.pages, EBB_READ));
		if (is_watched && step % 16 == 0)
			clear(rig.process);
	}

	struct ebb_stats stats = sim_stats(rig.sim);

	rig_finish(&rig);
	return stats;
}

static void watching_does_not_hide_uses_from_the_policy(void **state)
{
	uint64_t alone = run_load(false).page_ins;

	assert_at_least(alone, 4 * FRAMES);
	assert_int_equal(run_load(true).page_ins, alone);
}

static void only_the_spaces_own_uses_of_a_common_page_count(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = map_shared(rig.process, 40);

	fill(range, 1);

	struct sim_process *child = sim_fork(rig.process);

	clear(rig.process);
	clear(child);
	read_all(part(range, 0, 10));
	read_all(seen_by(child, part(range, 5, 25)));
	assert_ok(advise(range, EBB_ADVISE_COLD));
	assert_int_equal(census_of(range).referenced, 10);
	clear(rig.process);
	assert_int_equal(census_of(seen_by(child, range)).referenced, 25);
	sim_exit(child);
	rig_finish(&rig);
}

static void uses_move_with_mremap_and_go_with_munmap(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, 100), moved = range;
	const struct ebb_mapping again = {
		.length = BYTES(100), .access = READ_WRITE, .flags = EBB_MAP_FIXED};

	clear(rig.process);
	read_all(part(range, 0, 40));
	assert_ok(advise(part(range, 0, 20), EBB_ADVISE_PAGEOUT));
	moved.start += BYTES(5000);
	assert_ok(ebb_remap(rig.process->space, range.start, BYTES(100), BYTES(100),
	                    EBB_MAP_MAY_MOVE | EBB_MAP_FIXED, &moved.start));
	assert_ok(advise(moved, EBB_ADVISE_COLD));
	assert_int_equal(census_of(moved).referenced, 40);

	assert_ok(ebb_map(rig.process->space, &moved.start, &again));
	assert_int_equal(census_of(moved).referenced, 0);
	rig_finish(&rig);
}

static void a_sparse_region_costs_only_what_it_holds(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = map_private(rig.process, 200000);

	fill(part(range, 150000, 3), 1);
	assert_ok(touch(range, 70000, EBB_READ));

	struct census census = census_of(range);

	assert_int_equal(census.places[EBB_PAGE_RESIDENT], 3);
	assert_int_equal(census.places[EBB_PAGE_ZEROS], 1);
	assert_at_most(census.described, 100);
	rig_finish(&rig);
}

static void neither_call_waits_for_regions_that_are_being_changed(void **state)
{
	struct rig rig = rig_start_plain();
	struct ebb_space *space = rig.process->space;

	sim_hold_space(rig.process, true);
	assert_int_equal(ebb_clear_referenced(space, EBB_ALL_REGIONS), -EBB_EAGAIN);
	assert_int_equal(ebb_page_states(space, &(ebb_vaddr_t){0}, SIM_SPACE_END,
	                                 &(struct ebb_page_state){0}, 1),
	                 -EBB_EAGAIN);
	sim_hold_space(rig.process, false);
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_use_outlasts_the_policys_scans_and_the_pages_eviction),
		cmocka_unit_test(pages_that_are_only_read_ahead_are_not_referenced),
		cmocka_unit_test(watching_does_not_hide_uses_from_the_policy),
		cmocka_unit_test(only_the_spaces_own_uses_of_a_common_page_count),
		cmocka_unit_test(uses_move_with_mremap_and_go_with_munmap),
		cmocka_unit_test(a_sparse_region_costs_only_what_it_holds),
		cmocka_unit_test(neither_call_waits_for_regions_that_are_being_changed),
	};

	return run_with_each_policy(tests);
}
