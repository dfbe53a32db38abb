/* The surveys of <ebb/inspect.h>, and the steering of <ebb/oom.h>. */
#include <ebb/inspect.h>
#include <ebb/oom.h>

#include "tests/host/mm/rig.h"

static struct ebb_page_tally tally_of(struct range range)
{
	struct ebb_region_stats survey;
	struct ebb_page_tally tally = {0};

	assert_ok(ebb_region_stats(range.process->space, range.start, &survey, &tally));
	if (survey.file_ops)
		survey.file_ops->release(survey.info.file_context);
	return tally;
}

static struct ebb_space_stats survey_of(struct sim_process *process)
{
	struct ebb_space_stats survey;

	assert_ok(ebb_space_stats(process->space, true, &survey));
	assert_int_equal(survey.resident, survey.anonymous + survey.file + survey.shared_memory);
	return survey;
}

static void read_all(struct range range)
{
	for (size_t page = 0; page < range.pages; page++)
		assert_ok(touch(range, page, EBB_READ));
}

static void relatives_divide_the_pages_and_slots_that_they_share(void **state)
{
	struct rig rig = rig_start_with_pool(0, SLOTS);
	struct range range = filled(rig.process, 160);

	assert_ok(advise(part(range, 0, 80), EBB_ADVISE_PAGEOUT));

	struct sim_process *children[] = {sim_fork(rig.process), sim_fork(rig.process),
	                                  sim_fork(rig.process)};

	fill(part(range, 140, 20), 2);

	struct ebb_page_tally tally = tally_of(range);

	assert_int_equal(tally.resident, 80);
	assert_int_equal(tally.alone_dirty, 20);
	assert_int_equal(tally.common_dirty, 60);
	assert_int_equal(tally.resident_share, (20 + 60 / 4) * EBB_WHOLE_SHARE);
	assert_int_equal(tally.swapped, 80);
	assert_int_equal(tally.swapped_share, 80 / 4 * EBB_WHOLE_SHARE);
	assert_int_equal(stat_of(rig, page_ins), 0);
	for (size_t i = 0; i < COUNT(children); i++)
		sim_exit(children[i]);
	rig_finish(&rig);
}

static void a_page_of_a_file_counts_where_it_is_mapped_and_not_copied(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, 100);
	struct range copy = map_file(rig.process, file, 0);
	struct range idle = map_file(rig.process, file, EBB_MAP_SHARED);

	read_all(copy);
	fill(part(copy, 0, 30), 1);
	assert_int_equal(tally_of(idle).resident, 0);
	assert_int_equal(tally_of(copy).resident, 100);
	assert_int_equal(tally_of(copy).anonymous, 30);
	assert_int_equal(survey_of(rig.process).file, 70);

	read_all(idle);
	assert_int_equal(tally_of(idle).common_clean, 70);
	assert_int_equal(tally_of(idle).resident_share, (30 + 70 / 2) * EBB_WHOLE_SHARE);
	assert_ok(unmap(copy));
	assert_ok(unmap(idle));
	sim_file_destroy(file);
	rig_finish(&rig);
}

static void peaks_stay_when_memory_goes(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = map_private(rig.process, 200);

	fill(range, 1);
	assert_ok(protect(part(range, 50, 50), EBB_READ));
	assert_ok(unmap(range));
	filled(rig.process, 10);
	assert_int_equal(survey_of(rig.process).peak_mapped, 200);
	assert_int_equal(survey_of(rig.process).peak_resident, 200);
	assert_int_equal(survey_of(rig.process).anonymous, 10);
	rig_finish(&rig);
}

static void no_survey_waits_for_a_locked_space(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, 10);
	struct ebb_region_stats region;
	struct ebb_space_stats space;

	sim_hold_space(rig.process, true);
	assert_int_equal(ebb_region_stats(rig.process->space, range.start, &region, NULL),
	                 -EBB_EAGAIN);
	assert_int_equal(ebb_space_stats(rig.process->space, true, &space), -EBB_EAGAIN);
	assert_int_equal(space.anonymous, 10);
	assert_at_least(ebb_space_oom_rank(rig.process->space), 1);
	sim_hold_space(rig.process, false);
	rig_finish(&rig);
}

static void a_bias_is_inherited_and_outweighs_size(void **state)
{
	struct rig rig = rig_start((struct sim_options){.expects_kills = true}, 0);

	ebb_space_set_oom_bias(rig.process->space, 900);

	struct sim_process *small = sim_fork(rig.process);

	ebb_space_set_oom_bias(rig.process->space, 0);
	filled(small, FRAMES / 4);
	assert_in_range(ebb_space_oom_rank(small->space), 1150, 1170);
	verify(filled(rig.process, FRAMES * 3 / 4), 1);
	assert_true(small->is_killed);
	sim_exit(small);
	rig_finish(&rig);
}

static void the_lowest_bias_spares_even_the_only_process(void **state)
{
	struct rig rig = rig_start((struct sim_options){0}, 0);

	ebb_space_set_oom_bias(rig.process->space, -EBB_MAX_OOM_BIAS);
	assert_int_equal(try_fill(map_private(rig.process, 2 * FRAMES), 1), -EBB_ENOMEM);
	rig_finish(&rig);
}

static void dropping_caches_takes_only_clean_unmapped_pages_of_files(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, 150);
	struct range mapped = map_file(rig.process, file, EBB_MAP_SHARED);
	struct range anonymous = filled(rig.process, 20);
	struct ebb_memory_stats memory;

	read_all(mapped);
	fill(part(mapped, 0, 10), 1);
	assert_ok(unmap(part(mapped, 0, 145)));
	ebb_drop_caches(rig.mm);
	ebb_memory_stats(rig.mm, &memory);
	assert_int_equal(memory.dirty_in_files, 10);
	assert_int_equal(stat_of(rig, file), 10 + 5);
	assert_int_equal(resident_pages(anonymous), 20);
	assert_ok(unmap(mapped));
	sim_file_destroy(file);
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(relatives_divide_the_pages_and_slots_that_they_share),
		cmocka_unit_test(a_page_of_a_file_counts_where_it_is_mapped_and_not_copied),
		cmocka_unit_test(peaks_stay_when_memory_goes),
		cmocka_unit_test(no_survey_waits_for_a_locked_space),
		cmocka_unit_test(a_bias_is_inherited_and_outweighs_size),
		cmocka_unit_test(the_lowest_bias_spares_even_the_only_process),
		cmocka_unit_test(dropping_caches_takes_only_clean_unmapped_pages_of_files),
	};

	return run_with_each_policy(tests);
}
