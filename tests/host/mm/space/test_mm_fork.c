/* Copy-on-write, and memory that processes share. */
#include "tests/host/mm/rig.h"

static void fork_copies_a_page_only_when_it_is_written(void **state)
{
	struct rig rig = rig_start_plain();
	struct range parent = filled(rig.process, 100);
	struct range child = seen_by(sim_fork(rig.process), parent);

	verify(child, 1);
	assert_int_equal(stat_of(rig, anonymous), 100);
	fill(part(child, 0, 10), 2);
	fill(part(parent, 10, 10), 3);
	assert_int_equal(stat_of(rig, cow_copies), 20);
	verify(part(parent, 0, 10), 1);
	verify(part(child, 10, 10), 1);
	sim_exit(child.process);
	rig_finish(&rig);
}

static void the_last_owner_of_a_page_writes_it_in_place(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, 100);

	sim_exit(sim_fork(rig.process));
	fill(range, 2);
	assert_int_equal(stat_of(rig, cow_copies), 0);
	rig_finish(&rig);
}

static void swapped_pages_are_inherited_without_io_and_keep_one_slot(void **state)
{
	struct rig rig = rig_start_plain();
	struct range parent = paged_out(rig.process, 100);
	struct range child = seen_by(sim_fork(rig.process), parent);

	assert_int_equal(stat_of(rig, page_ins), 0);
	assert_int_equal(stat_of(rig, swap_used), 100);
	fill(child, 2);
	verify(parent, 1);
	verify(child, 2);
	sim_exit(child.process);
	rig_finish(&rig);
}

static void a_page_that_several_processes_inherit_is_written_once(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, 100);
	struct sim_process *children[4];

	for (size_t i = 0; i < COUNT(children); i++) {
		children[i] = sim_fork(rig.process);
		verify(seen_by(children[i], range), 1);
	}
	assert_ok(advise(range, EBB_ADVISE_PAGEOUT));
	for (size_t i = 0; i < COUNT(children); i++)
		assert_ok(advise(seen_by(children[i], range), EBB_ADVISE_PAGEOUT));
	assert_int_equal(stat_of(rig, page_outs), 100);
	for (size_t i = 0; i < COUNT(children); i++) {
		verify(seen_by(children[i], range), 1);
		sim_exit(children[i]);
	}
	rig_finish(&rig);
}

static void shared_memory_is_one_copy_with_one_slot_a_page(void **state)
{
	struct rig rig = rig_start_plain();
	struct range parent = map_shared(rig.process, 2 * FRAMES);
	struct range child = seen_by(sim_fork(rig.process), parent);

	fill(parent, 1);
	verify(child, 1);
	fill(child, 2);
	sim_exit(child.process);
	verify(parent, 2);
	assert_in_range(stat_of(rig, swap_used), FRAMES, parent.pages);
	assert_int_equal(stat_of(rig, cow_copies), 0);
	rig_finish(&rig);
}

static void shared_memory_has_one_name_in_every_space(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = map_shared(rig.process, 8);
	struct sim_process *child = sim_fork(rig.process);
	struct ebb_region_info whole;
	struct ebb_region_info tail;

	assert_ok(unmap(part(seen_by(child, range), 0, 3)));
	assert_ok(ebb_region_info(rig.process->space, range.start, &whole, NULL));
	assert_ok(ebb_region_info(child->space, range.start, &tail, NULL));
	assert_non_null(whole.object);
	assert_ptr_equal(tail.object, whole.object);
	assert_int_equal(tail.offset, whole.offset + BYTES(3));
	sim_exit(child);
	rig_finish(&rig);
}

static void locks_are_not_inherited_and_survive_the_copy(void **state)
{
	struct rig rig = rig_start_plain();
	struct range parent = filled(rig.process, 10);

	assert_ok(lock(parent));

	struct range child = seen_by(sim_fork(rig.process), parent);

	assert_int_equal(space_info(child.process).locked, 0);
	fill(parent, 2);
	filled(rig.process, 2 * FRAMES);
	assert_int_equal(resident_pages(parent), 10);
	verify(child, 1);
	sim_exit(child.process);
	rig_finish(&rig);
}

/* Each generation writes one page; then either the parent or the child exits. */
static void assert_generations_stay_flat(bool child_survives)
{
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, 64);
	struct ebb_stats early = {0};

	for (unsigned generation = 0; generation < 2000; generation++) {
		struct sim_process *child = sim_fork(rig.process);

		fill(part(seen_by(child, range), generation % range.pages, 1), 1);
		sim_exit(child_survives ? rig.process : child);
		range.process = rig.process = child_survives ? child : rig.process;
		if (generation == 100)
			early = sim_stats(rig.sim);
	}
	assert_int_equal(stat_of(rig, anonymous), range.pages);
	assert_at_most(stat_of(rig, wired), early.wired + 1);
	assert_at_most(stat_of(rig, metadata_bytes), early.metadata_bytes);
	verify(range, 1);
	rig_finish(&rig);
}

static void a_long_line_of_descendants_costs_no_more_than_a_short_one(void **state)
{
	assert_generations_stay_flat(true);
}

static void a_long_row_of_children_costs_no_more_than_a_short_one(void **state)
{
	assert_generations_stay_flat(false);
}

/* A page knows its holder by one byte, so in this family some views have the same tag. */
static void hundreds_of_relatives_each_keep_their_own_pages(void **state)
{
	struct rig rig = rig_start((struct sim_options){.frames = 4 * FRAMES}, SLOTS);
	struct range range = filled(rig.process, 2), children[300];

	for (unsigned i = 0; i < COUNT(children); i++) {
		children[i] = seen_by(sim_fork(rig.process), range);
		fill(part(children[i], 0, 1), 2 + i);
	}
	assert_ok(unmap(range));
	sim_check(rig.sim);
	for (unsigned i = 0; i < COUNT(children); i++)
		assert_ok(advise(children[i], EBB_ADVISE_PAGEOUT));
	assert_int_equal(stat_of(rig, swap_used), COUNT(children) + 1);
	for (unsigned i = 0; i < COUNT(children); i++) {
		verify(part(children[i], 0, 1), 2 + i);
		verify(part(children[i], 1, 1), 1);
		sim_exit(children[i].process);
	}
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(hundreds_of_relatives_each_keep_their_own_pages),
		cmocka_unit_test(fork_copies_a_page_only_when_it_is_written),
		cmocka_unit_test(the_last_owner_of_a_page_writes_it_in_place),
		cmocka_unit_test(swapped_pages_are_inherited_without_io_and_keep_one_slot),
		cmocka_unit_test(a_page_that_several_processes_inherit_is_written_once),
		cmocka_unit_test(shared_memory_is_one_copy_with_one_slot_a_page),
		cmocka_unit_test(shared_memory_has_one_name_in_every_space),
		cmocka_unit_test(locks_are_not_inherited_and_survive_the_copy),
		cmocka_unit_test(a_long_line_of_descendants_costs_no_more_than_a_short_one),
		cmocka_unit_test(a_long_row_of_children_costs_no_more_than_a_short_one),
	};

	return run_with_each_policy(tests);
}
