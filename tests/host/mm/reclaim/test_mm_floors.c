/* Pages under a floor stay, whatever others do; and others still get on. */
#include <string.h>

#include "tests/host/mm/rig.h"

#define FLOOR (FRAMES / 4)
#define HOG   (3 * FRAMES / 2)

static int set_floor(struct sim_process *process, size_t min)
{
	return ebb_limit(process->space, &(struct ebb_limits){.min = min});
}

static void touch_all(struct range range)
{
	for (size_t page = 0; page < range.pages; page++)
		assert_ok(touch(range, page, EBB_READ));
}

static void assert_all_mapped(struct range range)
{
	uint64_t faults = space_info(range.process).faults;

	touch_all(range);
	assert_int_equal(space_info(range.process).faults, faults);
}

/* Goes twice through more memory than there is, in a process that then exits. */
static void press_with(struct sim_process *hog)
{
	verify(filled(hog, HOG), 1);
	sim_check(hog->sim);
	sim_exit(hog);
}

static void press(struct rig *rig)
{
	press_with(sim_spawn(rig->sim));
}

static int copy_nothing(void *context, size_t done, void *cached, size_t bytes)
{
	return 0;
}

static void idle_data_and_code_stay_until_the_floor_is_lifted(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, FLOOR / 4);
	struct range code = map_file(rig.process, file, 0), heap = filled(rig.process, FLOOR / 2);
	struct range shared = map_shared(rig.process, FLOOR / 4);

	touch_all(code);
	assert_ok(set_floor(rig.process, FLOOR));
	fill(shared, 1);
	press(&rig);
	assert_all_mapped(code);
	assert_all_mapped(heap);
	assert_all_mapped(shared);

	assert_ok(set_floor(rig.process, 0));
	press(&rig);
	assert_at_most(resident_pages(heap), heap.pages / 2);
	verify(heap, 1);
	assert_ok(unmap(code));
	sim_file_destroy(file);
	rig_finish(&rig);
}

static void what_is_read_from_a_file_stays(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, FLOOR / 2);

	assert_ok(set_floor(rig.process, FLOOR));
	assert_int_equal(ebb_file_read(rig.process->space, file->object, 0, file->size,
	                               EBB_ADVISE_NORMAL, copy_nothing, NULL),
	                 file->size);
	press(&rig);
	assert_int_equal(ebb_file_resident(file->object), FLOOR / 2);
	sim_file_destroy(file);
	rig_finish(&rig);
}

static void a_relative_that_hogs_does_not_use_the_floor_up(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_process *child;
	struct range heap;

	assert_ok(set_floor(rig.process, FLOOR));
	child = sim_fork(rig.process);
	heap = filled(rig.process, 7 * FLOOR / 8);
	press_with(child);
	assert_all_mapped(heap);
	assert_ok(unmap(heap));

	child = sim_fork(rig.process);
	heap = filled(child, 7 * FLOOR / 8);
	verify(filled(rig.process, HOG), 1);
	assert_all_mapped(heap);
	sim_exit(child);
	rig_finish(&rig);
}

static void a_relative_under_the_same_ceiling_does_not_use_the_floor_up(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_process *child;
	struct range heap;

	assert_ok(ebb_limit(rig.process->space, &(struct ebb_limits){2 * FLOOR, FLOOR}));
	child = sim_fork(rig.process);
	heap = filled(rig.process, FLOOR / 2);
	press_with(child);
	assert_all_mapped(heap);
	rig_finish(&rig);
}

static void a_larger_process_keeps_its_floor_and_no_more(void **state)
{
	struct rig rig = rig_start_plain();
	struct range heap = filled(rig.process, 3 * FLOOR);

	assert_ok(set_floor(rig.process, FLOOR));
	press(&rig);
	press(&rig);
	assert_in_range(resident_pages(heap), FLOOR, FLOOR + FLOOR / 4);
	rig_finish(&rig);
}

static void idle_pages_make_way_for_those_in_use(void **state)
{
	struct rig rig = rig_start_plain();
	struct range used;

	assert_ok(set_floor(rig.process, FLOOR));
	filled(rig.process, 2 * FLOOR);
	press(&rig);
	used = filled(rig.process, FLOOR / 2);
	for (unsigned round = 0; round < 6; round++) {
		touch_all(used);
		press(&rig);
	}
	assert_at_least(resident_pages(used), used.pages * 7 / 8);
	rig_finish(&rig);
}

static void memory_that_is_freed_leaves_room_in_the_floor(void **state)
{
	struct rig rig = rig_start_plain();

	assert_ok(set_floor(rig.process, FLOOR));
	for (unsigned round = 0; round < 3; round++) {
		struct range heap = filled(rig.process, FLOOR);

		press(&rig);
		assert_all_mapped(heap);
		assert_ok(unmap(heap));
	}
	rig_finish(&rig);
}

static void floors_that_ram_cannot_honour_are_refused(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_process *other = sim_spawn(rig.sim);
	size_t room = ebb_floor_room(rig.mm);

	assert_in_range(room, 2 * FRAMES / 3, 3 * FRAMES / 4);
	assert_int_equal(set_floor(rig.process, SIZE_MAX), -EBB_ENOSPC);
	assert_int_equal(set_floor(rig.process, room + 1), -EBB_ENOSPC);
	assert_ok(set_floor(rig.process, FRAMES / 2));
	assert_int_equal(set_floor(other, FRAMES / 2), -EBB_ENOSPC);
	assert_ok(set_floor(rig.process, FRAMES / 2 + 1));
	sim_exit(rig.process);
	rig.process = other;
	assert_ok(set_floor(other, FRAMES / 2));
	rig_finish(&rig);
}

static void others_get_on_beside_the_largest_floor(void **state)
{
	struct rig rig = rig_start_with_pool(50, SLOTS);
	struct sim_process *hog = sim_spawn(rig.sim);
	size_t floor = ebb_floor_room(rig.mm) - 2;
	struct range heap = filled(rig.process, floor - 8);

	assert_ok(set_floor(rig.process, floor - 8));
	verify(filled_with(hog, FRAMES, COMPRESSIBLE), 1);
	press_with(hog);
	assert_all_mapped(heap);
	rig_finish(&rig);
}

static void without_swap_the_hog_dies_though_it_is_smaller(void **state)
{
	struct rig rig = rig_start_with_pool(50, 0);
	struct range heap = filled_with(rig.process, 5 * FRAMES / 8, COMPRESSIBLE);
	struct sim_process *hog = sim_spawn(rig.sim);

	assert_ok(set_floor(rig.process, heap.pages));
	assert_int_equal(try_fill(map_private(hog, FRAMES), 1), -EBB_EINTR);
	assert_int_equal(rig.sim->kills, 1);
	assert_all_mapped(heap);
	sim_exit(hog);
	rig_finish(&rig);
}

/* Locking may take half of RAM, whatever the floors. */
static void floors_and_locks_that_leave_nothing_end_in_a_kill(void **state)
{
	struct rig rig = rig_start((struct sim_options){.expects_kills = true}, SLOTS);
	struct range heap = filled(rig.process, 5 * FRAMES / 8);
	struct sim_process *locker = sim_spawn(rig.sim);

	assert_ok(set_floor(rig.process, heap.pages));
	assert_int_not_equal(lock(map_private(locker, FRAMES / 2)), 0);
	assert_true(locker->is_killed);
	assert_non_null(strstr(locker->kill_reason, "floors"));
	assert_all_mapped(heap);
	sim_exit(locker);
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest each[] = {
		cmocka_unit_test(idle_data_and_code_stay_until_the_floor_is_lifted),
		cmocka_unit_test(a_relative_that_hogs_does_not_use_the_floor_up),
		cmocka_unit_test(others_get_on_beside_the_largest_floor),
		cmocka_unit_test(without_swap_the_hog_dies_though_it_is_smaller),
	};
	const struct CMUnitTest adaptive[] = {
		cmocka_unit_test(what_is_read_from_a_file_stays),
		cmocka_unit_test(a_relative_under_the_same_ceiling_does_not_use_the_floor_up),
		cmocka_unit_test(a_larger_process_keeps_its_floor_and_no_more),
		cmocka_unit_test(idle_pages_make_way_for_those_in_use),
		cmocka_unit_test(memory_that_is_freed_leaves_room_in_the_floor),
		cmocka_unit_test(floors_that_ram_cannot_honour_are_refused),
		cmocka_unit_test(floors_and_locks_that_leave_nothing_end_in_a_kill),
	};

	return run_with_each_policy(each) | run_with_default_policy(adaptive);
}
