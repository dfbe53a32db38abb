/*
 * A call's work follows what it touches, not what the process, the file or its relatives own. Work
 * is counted in look-ups of records and calls of the pmap, which unlike time are exact.
 */
#include "mm/object/record_table.h"
#include "tests/host/mm/rig.h"

#define ROOMY_FRAMES (16 * FRAMES)
#define PAGES        128

static size_t work;

#define COUNTED(name, parameters, arguments)                                                       \
	struct record *real_##name parameters __asm__("__real_" #name);                            \
	struct record *counted_##name parameters __asm__("__wrap_" #name);                         \
	struct record *counted_##name parameters                                                   \
	{                                                                                          \
		work++;                                                                            \
		return real_##name arguments;                                                      \
	}

COUNTED(ebb_record_find, (const struct record_table *table, page_index_t index), (table, index))
COUNTED(ebb_record_next, (const struct record_table *table, page_index_t *index, page_index_t end),
        (table, index, end))
COUNTED(ebb_record_next_marked,
        (const struct record_table *table, page_index_t *index, page_index_t end),
        (table, index, end))

static void count_pmap_call(void *context)
{
	work++;
}

/* A scene builds `size` of something, zeroes `work`, makes its calls, and returns their work. */
static void assert_work_is_flat(size_t (*scene)(struct rig *rig, size_t size), size_t size)
{
	size_t works[2];

	for (size_t i = 0; i < COUNT(works); i++, size *= 10) {
		struct rig rig = rig_start((struct sim_options){.frames = ROOMY_FRAMES}, SLOTS);

		rig.sim->interleave = count_pmap_call;
		works[i] = scene(&rig, size);
		rig_finish(&rig);
	}
	assert_in_range(works[1], 1, works[0] + works[0] / 8);
}

static size_t exit_beside_shared_memory(struct rig *rig, size_t pages)
{
	struct range range = map_shared(rig->process, pages);

	fill(range, 1);
	work = 0;

	struct sim_process *child = sim_fork(rig->process);

	verify(part(seen_by(child, range), 0, 1), 1);
	sim_exit(child);
	return work;
}

static void a_child_does_not_pay_for_shared_memory_that_it_left_alone(void **state)
{
	assert_work_is_flat(exit_beside_shared_memory, 300);
}

static size_t use_one_page_of_a_cached_file(struct rig *rig, size_t pages)
{
	struct sim_file *file = sim_file_create(rig->sim, pages);
	struct range range = map_file(rig->process, file, EBB_MAP_SHARED);

	fill(range, 1);
	assert_ok(unmap(range));
	assert_ok(ebb_file_sync(file->object));
	assert_ok(ebb_file_sync(file->object));
	work = 0;
	range = map_file(rig->process, file, EBB_MAP_SHARED);
	assert_ok(touch(range, PAGES, EBB_WRITE));
	assert_ok(protect(range, EBB_READ));
	assert_ok(protect(range, READ_WRITE));
	assert_ok(ebb_file_sync(file->object));
	assert_ok(unmap(range));

	size_t done = work;

	assert_int_equal(stat_of(*rig, file_outs), pages + 1);
	sim_file_destroy(file);
	return done;
}

static void protecting_syncing_and_unmapping_pass_over_cached_pages(void **state)
{
	assert_work_is_flat(use_one_page_of_a_cached_file, 300);
}

static size_t cycle_through_swap(struct rig *rig, struct range range)
{
	assert_ok(advise(range, EBB_ADVISE_RANDOM)); /* readahead's work is the policy's affair */
	work = 0;
	assert_ok(lock(part(range, 0, 8)));
	assert_ok(unlock(part(range, 0, 8)));
	assert_ok(advise(range, EBB_ADVISE_PAGEOUT));
	verify(range, 2);
	assert_at_least(stat_of(*rig, page_ins), range.pages);
	return work;
}

/* The children keep the old content, and the parent's pages are its own again. */
static size_t page_beside_relatives(struct rig *rig, size_t count)
{
	struct range range = filled(rig->process, PAGES);
	struct sim_process *children[100];

	for (size_t i = 0; i < count; i++)
		children[i] = sim_fork(rig->process);
	fill(range, 2);
	sim_exit(sim_fork(rig->process));

	size_t done = cycle_through_swap(rig, range);

	for (size_t i = 0; i < count; i++) {
		verify(seen_by(children[i], range), 1);
		sim_exit(children[i]);
	}
	return done;
}

static void paging_passes_over_relatives_that_do_not_share_the_page(void **state)
{
	assert_work_is_flat(page_beside_relatives, 10);
}

/* Every child has read one page, so its page tables are not empty. */
static size_t age_and_lock_beside_sharers(struct rig *rig, size_t count)
{
	struct range private = filled(rig->process, PAGES),
		     shared = map_shared(rig->process, PAGES);
	struct sim_process *children[100];

	fill(shared, 1);
	for (size_t i = 0; i < count; i++) {
		children[i] = sim_fork(rig->process);
		verify(seen_by(children[i], part(private, 0, 1)), 1);
		verify(seen_by(children[i], part(shared, 0, 1)), 1);
	}
	work = 0;
	assert_ok(advise(part(private, PAGES / 2, PAGES / 2), EBB_ADVISE_COLD));
	assert_ok(lock(shared));
	assert_ok(unlock(shared));

	size_t done = work;

	for (size_t i = 0; i < count; i++)
		sim_exit(children[i]);
	return done;
}

static void sharers_that_do_not_map_a_page_are_not_asked_about_it(void **state)
{
	assert_work_is_flat(age_and_lock_beside_sharers, 10);
}

/* Each buffer is moved, so that it has the object's pages at addresses of its own. */
static size_t page_beside_moved_buffers(struct rig *rig, size_t count)
{
	struct range all = filled(rig->process, PAGES + count);

	for (size_t i = 0; i < count; i++) {
		ebb_vaddr_t to = all.start + BYTES(all.pages + 3 * i + 1);

		assert_ok(ebb_remap(rig->process->space, all.start + BYTES(PAGES + i), BYTES(1),
		                    BYTES(1), EBB_MAP_MAY_MOVE | EBB_MAP_FIXED, &to));
	}
	fill(part(all, 0, PAGES), 2);
	return cycle_through_swap(rig, part(all, 0, PAGES));
}

static void paging_passes_over_regions_that_do_not_cover_the_page(void **state)
{
	assert_work_is_flat(page_beside_moved_buffers, 30);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_child_does_not_pay_for_shared_memory_that_it_left_alone),
		cmocka_unit_test(protecting_syncing_and_unmapping_pass_over_cached_pages),
		cmocka_unit_test(paging_passes_over_relatives_that_do_not_share_the_page),
		cmocka_unit_test(sharers_that_do_not_map_a_page_are_not_asked_about_it),
		cmocka_unit_test(paging_passes_over_regions_that_do_not_cover_the_page),
	};

	return run_with_default_policy(tests);
}
