/* What the memory calls do to page-table entries: which they keep, and which must go. */
#include "tests/host/mm/rig.h"

#define PAGES ((size_t)200)

static struct range move(struct range range, ebb_vaddr_t to)
{
	assert_ok(ebb_remap(range.process->space, range.start, BYTES(range.pages),
	                    BYTES(range.pages), EBB_MAP_MAY_MOVE | EBB_MAP_FIXED, &to));
	range.start = to;
	return range;
}

static struct range move_and_return(struct range range)
{
	return move(move(range, range.start + BYTES(1001)), range.start);
}

static void moved_pages_take_no_faults(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, PAGES);
	uint64_t faults = stat_of(rig, faults);

	verify(move_and_return(range), 1);
	fill(range, 2);
	assert_int_equal(stat_of(rig, faults), faults);

	/* Reclaim has to find the mappings at their new addresses. */
	struct range moved = move(range, range.start + BYTES(2 * PAGES));

	assert_int_equal(touch(range, 0, EBB_READ), -EBB_EFAULT);
	assert_ok(advise(moved, EBB_ADVISE_PAGEOUT));
	assert_int_equal(rig.process->mmu.mappings, 0);
	verify(move(moved, range.start), 2);
	rig_finish(&rig);
}

static void permissions_come_back_without_faults(void **state)
{
	static const unsigned interludes[] = {EBB_READ, 0, EBB_READ | EBB_EXEC};
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, PAGES);

	for (unsigned i = 0; i < COUNT(interludes); i++) {
		assert_ok(protect(range, interludes[i]));
		assert_int_equal(touch(range, 1, EBB_WRITE), -EBB_EACCES);
		assert_int_equal(touch(range, 1, EBB_READ), interludes[i] ? 0 : -EBB_EACCES);

		uint64_t faults = stat_of(rig, faults);

		assert_ok(protect(range, READ_WRITE));
		verify(range, 1 + i);
		fill(range, 2 + i);
		assert_int_equal(stat_of(rig, faults), faults);
	}
	rig_finish(&rig);
}

static void regaining_write_permission_keeps_shared_pages_from_being_written(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, PAGES);
	struct sim_process *child = sim_fork(rig.process);

	assert_ok(protect(range, 0));
	assert_ok(protect(range, READ_WRITE));
	fill(range, 2);
	verify(seen_by(child, range), 1);
	sim_exit(child);
	rig_finish(&rig);
}

static void a_pmap_without_range_operations_faults_instead(void **state)
{
	struct rig rig = rig_start((struct sim_options){.is_minimal = true}, SLOTS);
	struct range range = filled(rig.process, PAGES);
	uint64_t faults = stat_of(rig, faults);

	verify(move_and_return(range), 1);
	assert_ok(protect(range, 0));
	assert_int_equal(touch(range, 1, EBB_READ), -EBB_EACCES);
	assert_ok(protect(range, READ_WRITE));
	verify(range, 1);
	assert_at_least(stat_of(rig, faults), faults + 2);
	rig_finish(&rig);
}

static void after_its_child_has_gone_a_parent_writes_with_few_faults(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, PAGES);
	uint64_t faults = stat_of(rig, faults);

	sim_exit(sim_fork(rig.process));
	fill(range, 2);
	assert_in_range(stat_of(rig, faults) - faults, 1, PAGES / 8);
	assert_int_equal(stat_of(rig, cow_copies), 0);
	rig_finish(&rig);
}

/* The TLB knows the pages as dirty. Unless it is flushed, the second write leaves no trace. */
static void a_write_after_lazy_freeing_is_kept(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, SIM_TLB_ENTRIES / 2);

	assert_ok(advise(range, EBB_ADVISE_FREE));
	fill(range, 2);
	assert_ok(advise(range, EBB_ADVISE_PAGEOUT));
	assert_int_equal(stat_of(rig, page_outs), range.pages);
	verify(range, 2);
	rig_finish(&rig);
}

static void truncation_takes_private_copies_with_it(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, 4);
	struct range range = map_file(rig.process, file, 0);

	fill(range, 1);
	assert_ok(advise(part(range, 3, 1), EBB_ADVISE_PAGEOUT));

	struct range inherited = seen_by(sim_fork(rig.process), range);

	sim_file_resize(file, BYTES(1) + 1);
	assert_int_equal(touch(range, 2, EBB_READ), -EBB_ENXIO);
	assert_int_equal(touch(inherited, 3, EBB_READ), -EBB_ENXIO);
	assert_int_equal(stat_of(rig, swap_used), 0);
	sim_file_resize(file, BYTES(4));
	verify(part(range, 0, 2), 1);
	verify_zeros(part(range, 2, 2));
	verify_zeros(part(inherited, 2, 2));
	sim_exit(inherited.process);
	assert_ok(unmap(range));
	sim_file_destroy(file);
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(moved_pages_take_no_faults),
		cmocka_unit_test(permissions_come_back_without_faults),
		cmocka_unit_test(regaining_write_permission_keeps_shared_pages_from_being_written),
		cmocka_unit_test(a_pmap_without_range_operations_faults_instead),
		cmocka_unit_test(after_its_child_has_gone_a_parent_writes_with_few_faults),
		cmocka_unit_test(a_write_after_lazy_freeing_is_kept),
		cmocka_unit_test(truncation_takes_private_copies_with_it),
	};

	return run_with_each_policy(tests);
}
