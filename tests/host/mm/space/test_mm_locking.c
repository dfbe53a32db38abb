/* Locks on a whole space, on pages yet to be used, and on stacks; and their limits. */
#include "tests/host/mm/rig.h"

static int try_map(struct range *range, unsigned access, unsigned flags)
{
	return ebb_map(range->process->space, &range->start,
	               &(struct ebb_mapping){BYTES(range->pages), access, flags, NULL, 0});
}

static int lock_on_fault(struct range range)
{
	return ebb_lock(range.process->space, range.start, BYTES(range.pages), EBB_LOCK_ON_FAULT);
}

static void press(struct rig *rig)
{
	struct sim_process *hog = sim_spawn(rig->sim);

	filled(hog, 2 * FRAMES);
	sim_exit(hog);
	assert_at_least(stat_of(*rig, page_outs), FRAMES);
}

static void present_and_future_mappings_stay_through_pressure(void **state)
{
	struct rig rig = rig_start_plain();
	struct range present = paged_out(rig.process, 20);

	assert_ok(ebb_lock_all(rig.process->space, EBB_LOCK_CURRENT | EBB_LOCK_FUTURE));

	struct range future = map_shared(rig.process, 30);

	press(&rig);
	assert_int_equal(resident_pages(present) + resident_pages(future), 50);
	assert_int_equal(stat_of(rig, locked), 50);
	verify(present, 1);

	ebb_unlock_all(rig.process->space);
	map_private(rig.process, 10);
	assert_int_equal(stat_of(rig, locked), 0);
	rig_finish(&rig);
}

static void a_lock_on_fault_keeps_what_is_used_and_no_more(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = map_private(rig.process, 40);

	fill(part(range, 0, 5), 1);
	assert_ok(lock_on_fault(range));
	assert_int_equal(stat_of(rig, locked), 5);
	fill(part(range, 5, 20), 1);
	press(&rig);
	assert_int_equal(resident_pages(range), 25);
	rig_finish(&rig);
}

/* A fault would otherwise map the cached neighbours, whose use would then go unnoticed. */
static void a_lock_on_fault_sees_each_page_of_a_file(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, 32);
	struct range range = map_file(rig.process, file, 0);

	assert_ok(advise(range, EBB_ADVISE_WILLNEED));
	assert_ok(lock_on_fault(range));
	assert_int_equal(stat_of(rig, locked), 0);
	for (size_t page = 0; page < range.pages; page++)
		assert_ok(touch(range, page, EBB_READ));
	assert_int_equal(stat_of(rig, locked), range.pages);
	assert_ok(unmap(range));
	sim_file_destroy(file);
	rig_finish(&rig);
}

static void no_way_of_locking_gets_more_than_half_of_ram(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_process *other = sim_spawn(rig.sim);
	struct range held = map_private(other, FRAMES / 4);
	struct range large = map_private(rig.process, FRAMES / 4 + 1);
	struct range fresh = {rig.process, 0, large.pages, 0};

	assert_ok(lock(held));
	assert_int_equal(lock_on_fault(large), -EBB_ENOMEM);
	assert_int_equal(try_map(&fresh, READ_WRITE, EBB_MAP_LOCKED), -EBB_EAGAIN);
	assert_int_equal(ebb_lock_all(rig.process->space, EBB_LOCK_CURRENT | EBB_LOCK_FUTURE),
	                 -EBB_ENOMEM);
	map_private(rig.process, FRAMES);

	assert_ok(ebb_lock_all(rig.process->space, EBB_LOCK_FUTURE));
	assert_int_equal(try_map(&fresh, READ_WRITE, 0), -EBB_EAGAIN);
	assert_ok(try_map(&fresh, 0, 0));
	assert_int_equal(protect(fresh, READ_WRITE), -EBB_ENOMEM);
	assert_int_equal(stat_of(rig, locked), held.pages);

	sim_exit(other);
	assert_ok(protect(fresh, READ_WRITE));
	assert_int_equal(stat_of(rig, locked), fresh.pages);
	rig_finish(&rig);
}

static void a_stack_passes_its_lock_on_as_it_grows(void **state)
{
	struct rig rig = rig_start_plain();
	struct range stack = {rig.process, 0, 1, 0};
	struct ebb_space *space = rig.process->space;
	struct ebb_region_info region;

	assert_ok(try_map(&stack, READ_WRITE, EBB_MAP_GROWS_DOWN | EBB_MAP_LOCKED));
	assert_int_equal(ebb_grow_down(space, stack.start - BYTES(9), BYTES(9)), -EBB_EFAULT);
	assert_int_equal(ebb_grow_down(space, stack.start - BYTES(FRAMES), SIZE_MAX), -EBB_EAGAIN);
	assert_ok(ebb_grow_down(space, stack.start - BYTES(9), BYTES(10)));
	assert_int_equal(stat_of(rig, locked), 10);
	assert_ok(ebb_region_info(space, 0, &region, NULL));
	assert_int_equal(region.end - region.start, BYTES(10));
	rig_finish(&rig);
}

static void mappings_keep_clear_of_a_stack(void **state)
{
	struct rig rig = rig_start_plain();
	struct range stack = {rig.process, SIM_SEARCH_START + BYTES(300), 1, 0};

	assert_ok(try_map(&stack, READ_WRITE, EBB_MAP_GROWS_DOWN | EBB_MAP_FIXED));
	assert_int_equal(map_private(rig.process, 44).start, SIM_SEARCH_START);
	assert_int_equal(map_private(rig.process, 1).start, stack.start + BYTES(1));
	assert_int_equal(ebb_grow_down(rig.process->space, stack.start - 1, SIZE_MAX), -EBB_EFAULT);
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(present_and_future_mappings_stay_through_pressure),
		cmocka_unit_test(a_lock_on_fault_keeps_what_is_used_and_no_more),
		cmocka_unit_test(a_lock_on_fault_sees_each_page_of_a_file),
		cmocka_unit_test(no_way_of_locking_gets_more_than_half_of_ram),
		cmocka_unit_test(a_stack_passes_its_lock_on_as_it_grows),
		cmocka_unit_test(mappings_keep_clear_of_a_stack),
	};

	return run_with_default_policy(tests);
}
