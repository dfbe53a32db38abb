/* The instruction cache is brought up to date once for each content of a page, and no less. */
#include "tests/host/mm/rig.h"

#define PAGES 40

/* Runs all of a file in a new process, and returns how many pages had to be synchronised. */
static size_t run(struct rig rig, struct sim_file *file)
{
	struct sim_process *process = sim_spawn(rig.sim);
	struct range range = map_file(process, file, 0);

	assert_ok(protect(range, EBB_READ | EBB_EXEC));
	for (size_t page = 0; page < range.pages; page++)
		assert_ok(touch(range, page, EBB_EXEC));

	size_t syncs = process->mmu.code_syncs;

	sim_exit(process);
	return syncs;
}

static void finish(struct rig *rig, struct sim_file *file)
{
	sim_exit(rig->process);
	rig->process = NULL;
	sim_file_destroy(file);
	rig_finish(rig);
}

static void a_program_that_runs_again_costs_nothing_until_it_changes(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, PAGES);
	uint8_t byte = 1;

	assert_int_equal(run(rig, file), PAGES);
	assert_int_equal(run(rig, file), 0);

	assert_int_equal(sim_file_write(file, 5, &byte, 1), 1);
	assert_ok(touch(map_file(rig.process, file, EBB_MAP_SHARED), 7, EBB_WRITE));
	assert_ok(ebb_file_sync(file->object));
	assert_int_equal(run(rig, file), 2);
	assert_int_equal(run(rig, file), 0);
	finish(&rig, file);
}

static void a_page_that_can_be_written_unnoticed_is_never_trusted(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, 1);

	assert_ok(touch(map_file(rig.process, file, EBB_MAP_SHARED), 0, EBB_WRITE));
	assert_int_equal(run(rig, file), 1);
	assert_int_equal(run(rig, file), 1);
	finish(&rig, file);
}

static void a_page_whose_end_is_cut_off_is_new(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, 1);

	assert_int_equal(run(rig, file), 1);
	ebb_file_resize(file->object, 8);
	ebb_file_resize(file->object, EBB_PAGE_SIZE);
	assert_int_equal(run(rig, file), 1);
	finish(&rig, file);
}

static void a_page_that_is_read_in_again_is_new(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, 3 * FRAMES);

	run(rig, file);
	uint64_t read_before = file->pages_read;
	size_t syncs = run(rig, file);

	assert_in_range(syncs, 2 * FRAMES, file->pages_read - read_before);
	finish(&rig, file);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_program_that_runs_again_costs_nothing_until_it_changes),
		cmocka_unit_test(a_page_that_can_be_written_unnoticed_is_never_trusted),
		cmocka_unit_test(a_page_whose_end_is_cut_off_is_new),
		cmocka_unit_test(a_page_that_is_read_in_again_is_new),
	};

	return run_with_default_policy(tests);
}
