/* The results and errors of the calls on an address space. */
#include "tests/host/mm/rig.h"

static int map_at(struct rig *rig, ebb_vaddr_t *vaddr, size_t length, unsigned flags)
{
	return ebb_map(
		rig->process->space, vaddr,
		&(struct ebb_mapping){.length = length, .access = READ_WRITE, .flags = flags});
}

static int remap(struct range *range, size_t pages, unsigned flags)
{
	ebb_vaddr_t result = 0;
	int error = ebb_remap(range->process->space, range->start, BYTES(range->pages),
	                      BYTES(pages), flags, &result);

	if (!error) {
		range->start = result;
		range->pages = pages;
	}
	return error;
}

static size_t count_regions(struct sim_process *process)
{
	struct ebb_region_info region = {0};
	size_t regions = 0;

	while (!ebb_region_info(process->space, region.end, &region, NULL))
		regions++;
	return regions;
}

static void assert_every_call_fails(struct ebb_space *space, ebb_vaddr_t vaddr, size_t length,
                                    int error)
{
	uint8_t vector[4];

	assert_int_equal(ebb_protect(space, vaddr, length, EBB_READ), error);
	assert_int_equal(ebb_advise(space, vaddr, length, EBB_ADVISE_WILLNEED), error);
	assert_int_equal(ebb_lock(space, vaddr, length, 0), error);
	assert_int_equal(ebb_unlock(space, vaddr, length), error);
	assert_int_equal(ebb_sync(space, vaddr, length), error);
	assert_int_equal(ebb_resident(space, vaddr, length, vector), error);
}

static void unaligned_addresses_and_empty_lengths_are_invalid(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, 4);
	ebb_vaddr_t vaddr = range.start + 1;

	assert_every_call_fails(rig.process->space, vaddr, BYTES(1), -EBB_EINVAL);
	assert_int_equal(ebb_unmap(rig.process->space, vaddr, BYTES(1)), -EBB_EINVAL);
	assert_int_equal(map_at(&rig, &vaddr, BYTES(1), EBB_MAP_FIXED), -EBB_EINVAL);
	vaddr = 0;
	assert_int_equal(map_at(&rig, &vaddr, 0, 0), -EBB_EINVAL);
	assert_int_equal(unmap(part(range, 0, 0)), -EBB_EINVAL);
	assert_int_equal(remap(&range, 0, 0), -EBB_EINVAL);
	assert_int_equal(advise(range, EBB_ADVISE_PAGEOUT + 1), -EBB_EINVAL);
	assert_ok(protect(part(range, 0, 0), 0));
	verify(range, 1);
	rig_finish(&rig);
}

static void a_hole_in_the_range_is_enomem(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, 3);

	assert_ok(unmap(part(range, 1, 1)));
	assert_every_call_fails(rig.process->space, range.start, BYTES(3), -EBB_ENOMEM);
	assert_int_equal(remap(&range, 4, EBB_MAP_MAY_MOVE), -EBB_EFAULT);
	assert_int_equal(touch(range, 1, EBB_READ), -EBB_EFAULT);
	assert_ok(unmap(range));
	rig_finish(&rig);
}

static void lengths_that_wrap_round_are_refused(void **state)
{
	static const size_t lengths[] = {SIZE_MAX, SIZE_MAX - EBB_PAGE_SIZE, SIZE_MAX / 2 + 1};
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, 2);
	struct ebb_space *space = rig.process->space;

	for (size_t i = 0; i < COUNT(lengths); i++) {
		ebb_vaddr_t vaddr = range.start;

		assert_int_not_equal(map_at(&rig, &vaddr, lengths[i], 0), 0);
		assert_int_not_equal(map_at(&rig, &vaddr, lengths[i], EBB_MAP_FIXED), 0);
		assert_int_not_equal(ebb_unmap(space, range.start, lengths[i]), 0);
		assert_int_not_equal(ebb_protect(space, range.start, lengths[i], 0), 0);
		assert_int_not_equal(ebb_lock(space, range.start, lengths[i], 0), 0);
		assert_int_not_equal(ebb_remap(space, range.start, BYTES(2), lengths[i],
		                               EBB_MAP_MAY_MOVE, &vaddr),
		                     0);
	}
	verify(range, 1);
	rig_finish(&rig);
}

static void nothing_is_mapped_outside_the_layout(void **state)
{
	struct rig rig = rig_start_plain();
	ebb_vaddr_t below = SIM_SPACE_START - BYTES(1);
	ebb_vaddr_t last = SIM_SPACE_END - BYTES(1);

	assert_int_not_equal(map_at(&rig, &below, BYTES(2), EBB_MAP_FIXED), 0);
	assert_int_equal(map_at(&rig, &last, BYTES(2), EBB_MAP_FIXED), -EBB_ENOMEM);
	assert_ok(map_at(&rig, &last, BYTES(1), EBB_MAP_FIXED));
	assert_int_equal(ebb_fault(rig.process->space, SIM_SPACE_END, EBB_READ), -EBB_EFAULT);
	assert_int_equal(ebb_fault(rig.process->space, UINTPTR_MAX, EBB_READ), -EBB_EFAULT);
	rig_finish(&rig);
}

static void a_hint_is_taken_only_if_there_is_room(void **state)
{
	struct rig rig = rig_start_plain();
	ebb_vaddr_t hint = 2 * SIM_SEARCH_START;
	ebb_vaddr_t vaddr = hint;

	assert_ok(map_at(&rig, &vaddr, BYTES(4), 0));
	assert_int_equal(vaddr, hint);
	assert_ok(map_at(&rig, &vaddr, BYTES(4), 0));
	assert_not_in_range(vaddr, hint - BYTES(3), hint + BYTES(3));
	rig_finish(&rig);
}

static void a_heap_that_grows_page_by_page_is_one_region(void **state)
{
	struct rig rig = rig_start_plain();
	struct range heap = {rig.process, SIM_SPACE_START, 0, INCOMPRESSIBLE};

	for (; heap.pages < 2 * FRAMES; heap.pages++) {
		struct range top = part(heap, heap.pages, 1);

		assert_ok(map_at(&rig, &top.start, BYTES(1), EBB_MAP_EXCLUSIVE));
		fill(top, 1);
	}
	assert_int_equal(count_regions(rig.process), 1);
	verify(heap, 1);
	rig_finish(&rig);
}

static void a_region_that_was_split_joins_up_again(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, 9);

	assert_ok(protect(part(range, 3, 3), EBB_READ));
	assert_int_equal(count_regions(rig.process), 3);
	assert_ok(protect(part(range, 3, 3), READ_WRITE));
	assert_int_equal(count_regions(rig.process), 1);
	verify(range, 1);
	rig_finish(&rig);
}

static void a_stack_that_grows_downwards_is_one_region(void **state)
{
	struct rig rig = rig_start_plain();
	struct range stack = {rig.process, SIM_SEARCH_START - BYTES(1), 0, INCOMPRESSIBLE};

	for (; stack.pages < 100; stack.pages++) {
		stack.start -= BYTES(1);
		assert_ok(map_at(&rig, &stack.start, BYTES(1), EBB_MAP_EXCLUSIVE));
		fill(part(stack, 0, 1), 1);
	}
	assert_int_equal(count_regions(rig.process), 1);
	verify(stack, 1);
	rig_finish(&rig);
}

/* As allocators do: at once, by way of a reservation, or by way of a hole. */
static void give_back_and_reuse(struct range page, unsigned way)
{
	struct ebb_mapping mapping = {BYTES(1), way == 1 ? 0 : READ_WRITE, EBB_MAP_FIXED, NULL, 0};

	if (way == 2)
		assert_ok(unmap(page));
	assert_ok(ebb_map(page.process->space, &page.start, &mapping));
	assert_ok(protect(page, READ_WRITE));
	verify_zeros(page);
	fill(page, 1);
}

static void an_arena_stays_whole_however_often_its_parts_are_mapped_over(void **state)
{
	struct rig rig = rig_start_plain();
	struct range all = filled(rig.process, 200), arena = part(all, 0, 150);
	uint64_t random = 1;

	for (size_t guard = arena.pages; guard < all.pages; guard += 2)
		assert_ok(protect(part(all, guard, 1), 0));

	struct sim_process *relatives[] = {rig.process, sim_fork(rig.process)};
	size_t regions = count_regions(rig.process);

	for (unsigned i = 0; i < 2000; i++) {
		struct range page = part(arena, random_below(&random, arena.pages), 1);

		give_back_and_reuse(seen_by(relatives[i % 2], page), i % 3);
		assert_int_equal(count_regions(relatives[i % 2]), regions);
	}
	verify(arena, 1);
	verify(seen_by(relatives[1], arena), 1);
	sim_exit(relatives[1]);
	rig_finish(&rig);
}

static void a_mapping_takes_the_lowest_gap_that_is_wide_enough(void **state)
{
	static const size_t widths[] = {1, 3, 2, 6, 4, 5};
	static const size_t order[] = {3, 1, 2, 0, 4, 5};
	struct rig rig = rig_start_plain();
	struct range all = map_private(rig.process, 10 * COUNT(widths));

	for (size_t i = 0; i < COUNT(widths); i++)
		assert_ok(unmap(part(all, 10 * i + 1, widths[i])));
	for (size_t i = 0; i < COUNT(order); i++)
		assert_int_equal(map_shared(rig.process, widths[order[i]]).start,
		                 all.start + BYTES(10 * order[i] + 1));
	assert_int_equal(map_shared(rig.process, 1).start, all.start + BYTES(all.pages));
	rig_finish(&rig);
}

static void at_the_limit_a_region_can_be_trimmed_but_not_holed(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, 9);

	sim_set(rig.sim, "vm.max_regions", "16");
	while (count_regions(rig.process) < 16)
		map_shared(rig.process, 1);
	assert_int_equal(unmap(part(range, 4, 1)), -EBB_ENOMEM);
	assert_ok(unmap(part(range, 0, 1)));
	assert_ok(unmap(part(range, 8, 1)));
	range = part(range, 1, 7);
	assert_ok(remap(&range, 5, 0));
	verify(range, 1);
	rig_finish(&rig);
}

static void runaway_splitting_ends_at_the_limit_on_regions(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, 200);
	size_t page = 1;

	sim_set(rig.sim, "vm.max_regions", "64");
	while (page < range.pages && !protect(part(range, page, 1), EBB_READ))
		page += 2;
	assert_in_range(count_regions(rig.process), 62, 64);
	assert_int_equal(protect(part(range, page + 2, 1), EBB_READ), -EBB_ENOMEM);
	verify(range, 1);
	assert_ok(unmap(range));
	rig_finish(&rig);
}

static void growing_moves_swapped_pages_without_reading_them(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = paged_out(rig.process, 30);
	struct range old = range;

	map_shared(rig.process, 1);
	assert_int_equal(remap(&range, 90, 0), -EBB_ENOMEM);
	assert_ok(remap(&range, 90, EBB_MAP_MAY_MOVE));
	assert_int_equal(stat_of(rig, page_ins), 0);
	assert_int_equal(touch(old, 0, EBB_READ), -EBB_EFAULT);
	verify_zeros(part(range, 30, 60));
	assert_ok(ebb_remap(rig.process->space, range.start, BYTES(90), BYTES(30),
	                    EBB_MAP_MAY_MOVE | EBB_MAP_FIXED, &old.start));
	verify(old, 1);
	rig_finish(&rig);
}

static void what_shrinks_and_grows_again_is_zeros(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = paged_out(rig.process, 30);

	assert_ok(remap(&range, 10, 0));
	assert_ok(remap(&range, 30, 0));
	verify(part(range, 0, 10), 1);
	verify_zeros(part(range, 10, 20));
	rig_finish(&rig);
}

static void a_locked_region_stays_locked_as_it_grows_and_moves(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, 8);

	map_shared(rig.process, 1);
	assert_ok(lock(range));
	assert_ok(remap(&range, 20, EBB_MAP_MAY_MOVE));
	assert_int_equal(space_info(rig.process).locked, 20);
	filled(rig.process, 2 * FRAMES);
	assert_int_equal(resident_pages(range), 20);
	rig_finish(&rig);
}

static void pages_that_were_locked_while_forbidden_are_wired_by_their_use(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, 8);

	assert_ok(protect(range, 0));
	assert_ok(lock(range));
	assert_ok(protect(range, READ_WRITE));
	verify(range, 1);
	assert_int_equal(stat_of(rig, locked), range.pages);
	rig_finish(&rig);
}

static void locking_is_limited(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = map_private(rig.process, FRAMES);

	assert_int_equal(lock(part(range, 0, FRAMES * 3 / 4)), -EBB_ENOMEM);
	sim_set(rig.sim, "vm.lock_limit", "40");
	assert_ok(lock(part(range, 0, 10)));
	assert_ok(lock(part(range, 0, 10)));
	assert_int_equal(lock(part(range, 10, 1)), -EBB_ENOMEM);
	assert_int_equal(space_info(rig.process).locked, 10);
	rig_finish(&rig);
}

static void locked_pages_cannot_be_discarded(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, 4);

	assert_ok(lock(range));
	for (int advice = EBB_ADVISE_DONTNEED; advice <= EBB_ADVISE_PAGEOUT; advice++)
		assert_int_equal(advise(range, advice), -EBB_EINVAL);
	verify(range, 1);
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(unaligned_addresses_and_empty_lengths_are_invalid),
		cmocka_unit_test(a_hole_in_the_range_is_enomem),
		cmocka_unit_test(lengths_that_wrap_round_are_refused),
		cmocka_unit_test(nothing_is_mapped_outside_the_layout),
		cmocka_unit_test(a_hint_is_taken_only_if_there_is_room),
		cmocka_unit_test(a_heap_that_grows_page_by_page_is_one_region),
		cmocka_unit_test(a_region_that_was_split_joins_up_again),
		cmocka_unit_test(a_stack_that_grows_downwards_is_one_region),
		cmocka_unit_test(an_arena_stays_whole_however_often_its_parts_are_mapped_over),
		cmocka_unit_test(a_mapping_takes_the_lowest_gap_that_is_wide_enough),
		cmocka_unit_test(at_the_limit_a_region_can_be_trimmed_but_not_holed),
		cmocka_unit_test(runaway_splitting_ends_at_the_limit_on_regions),
		cmocka_unit_test(growing_moves_swapped_pages_without_reading_them),
		cmocka_unit_test(what_shrinks_and_grows_again_is_zeros),
		cmocka_unit_test(a_locked_region_stays_locked_as_it_grows_and_moves),
		cmocka_unit_test(pages_that_were_locked_while_forbidden_are_wired_by_their_use),
		cmocka_unit_test(locking_is_limited),
		cmocka_unit_test(locked_pages_cannot_be_discarded),
	};

	return run_with_default_policy(tests);
}
