/* Anonymous files: their pages go to swap, and they take room that is limited. */
#include <string.h>

#include "tests/host/mm/rig.h"

#define PAGES ((size_t)40)

static size_t used(struct rig *rig)
{
	return ebb_anonymous_files_room(rig->mm).used;
}

static ptrdiff_t write_page(struct sim_file *file, size_t index, size_t noise_bytes)
{
	uint8_t page[EBB_PAGE_SIZE];

	content_fill(page, index, noise_bytes);
	return sim_file_write(file, BYTES(index), page, sizeof(page));
}

static void write_pages(struct sim_file *file, size_t pages, size_t noise_bytes)
{
	for (size_t index = 0; index < pages; index++)
		assert_int_equal(write_page(file, index, noise_bytes), BYTES(1));
}

static void verify_page(struct sim_file *file, size_t index, size_t noise_bytes)
{
	uint8_t expected[EBB_PAGE_SIZE], found[EBB_PAGE_SIZE];

	content_fill(expected, index, noise_bytes);
	assert_int_equal(sim_file_read(file, BYTES(index), found, BYTES(1)), BYTES(1));
	assert_memory_equal(found, expected, BYTES(1));
}

static void verify_pages(struct sim_file *file, size_t pages, size_t noise_bytes)
{
	for (size_t index = 0; index < pages; index++)
		verify_page(file, index, noise_bytes);
}

static void finish(struct rig *rig, struct sim_file *file)
{
	sim_check(rig->sim);
	sim_exit(rig->process);
	rig->process = NULL;
	sim_file_destroy(file);
	assert_int_equal(used(rig), 0);
	assert_int_equal(stat_of(*rig, shared), 0);
	rig_finish(rig);
}

static void a_file_larger_than_ram_goes_to_swap_and_is_read_ahead(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create_anonymous(rig.sim, 4 * FRAMES, true);

	write_pages(file, 4 * FRAMES, INCOMPRESSIBLE);
	assert_at_least(stat_of(rig, page_outs), 3 * FRAMES);
	assert_int_equal(stat_of(rig, shared), stat_of(rig, anonymous));
	assert_int_equal(stat_of(rig, file), 0);

	/*
	 * The classic policy frees frames at the pace of its controller. A reader that outruns it
	 * gets FRAMES_TO_GO_ON at a time, and so has none to read ahead into.
	 */
	for (size_t index = 0; index < 4 * FRAMES; index++) {
		verify_page(file, index, INCOMPRESSIBLE);
		if (!policy_has_pool())
			sim_run(rig.sim, MILLISECONDS);
	}
	assert_at_least(stat_of(rig, page_ins), 3 * FRAMES);
	assert_at_most(stat_of(rig, swap_reads), stat_of(rig, page_ins) / 4);

	/* Whole pages are overwritten without being read. */
	uint64_t page_ins = stat_of(rig, page_ins);

	write_pages(file, 2 * FRAMES, COMPRESSIBLE);
	assert_at_most(stat_of(rig, page_ins), page_ins + FRAMES / 8);
	verify_pages(file, 2 * FRAMES, COMPRESSIBLE);
	finish(&rig, file);
}

static void its_pages_are_compressed(void **state)
{
	struct rig rig = rig_start_with_pool(60, SLOTS);
	struct sim_file *file = sim_file_create_anonymous(rig.sim, 3 * FRAMES, true);

	write_pages(file, 3 * FRAMES, COMPRESSIBLE);
	verify_pages(file, 3 * FRAMES, COMPRESSIBLE);
	assert_at_least(stat_of(rig, pool_stores), policy_has_pool() ? FRAMES : 0);
	finish(&rig, file);
}

static void holes_read_as_zeros_and_take_no_room(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create_anonymous(rig.sim, 100 * FRAMES, true);
	uint8_t found[BYTES(3)], expected[BYTES(3)] = {[BYTES(1) + 7] = 1};

	assert_int_equal(sim_file_write(file, BYTES(1000) + 7, &expected[BYTES(1) + 7], 1), 1);
	assert_int_equal(sim_file_read(file, BYTES(999), found, BYTES(3)), BYTES(3));
	assert_memory_equal(found, expected, BYTES(3));
	assert_int_equal(used(&rig), 1);
	assert_int_equal(ebb_file_seek(file->object, 5, false), BYTES(1000));
	assert_int_equal(ebb_file_seek(file->object, 5, true), 5);
	assert_int_equal(ebb_file_seek(file->object, BYTES(1000) + 5, true), BYTES(1001));
	assert_int_equal(ebb_file_seek(file->object, BYTES(1001), false), file->capacity);
	finish(&rig, file);
}

static void private_mappings_copy_and_shared_ones_do_not(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create_anonymous(rig.sim, 2 * FRAMES, true);
	struct range private = map_file(rig.process, file, 0);

	fill(part(private, 0, PAGES), 2);
	write_pages(file, 2 * FRAMES, INCOMPRESSIBLE);
	fill(part(private, PAGES, FRAMES), 2);
	verify_pages(file, 2 * FRAMES, INCOMPRESSIBLE);

	struct range shared = map_file(rig.process, file, EBB_MAP_SHARED);
	struct sim_process *child = sim_fork(rig.process);

	assert_int_equal(ebb_file_mappings(file->object), 4);
	fill(seen_by(child, shared), 3);
	sim_exit(child);
	verify(shared, 3);
	verify(part(private, 0, PAGES + FRAMES), 2);
	assert_at_least(stat_of(rig, page_ins), 3 * FRAMES);
	finish(&rig, file);
}

static void clearing_reaches_pages_that_are_in_swap(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create_anonymous(rig.sim, PAGES, true);
	struct range range = map_file(rig.process, file, EBB_MAP_SHARED);
	static uint8_t expected[BYTES(PAGES)], found[BYTES(PAGES)];

	fill(range, 1);
	assert_int_equal(sim_file_read(file, 0, expected, BYTES(PAGES)), BYTES(PAGES));
	assert_ok(advise(part(range, 0, PAGES - 2), EBB_ADVISE_PAGEOUT));
	assert_ok(ebb_file_punch(file->object, BYTES(2) + 9, BYTES(5)));
	assert_ok(ebb_file_punch(file->object, BYTES(10) + 9, 20));
	assert_ok(ebb_file_resize(file->object, BYTES(20) + 100));
	assert_int_equal(touch(range, PAGES - 1, EBB_READ), -EBB_ENXIO);
	assert_int_equal(used(&rig), 21 - 4);

	ebb_file_resize(file->object, BYTES(PAGES));
	memset(expected + BYTES(2) + 9, 0, BYTES(5));
	memset(expected + BYTES(10) + 9, 0, 20);
	memset(expected + BYTES(20) + 100, 0, BYTES(PAGES - 20) - 100);
	assert_ok(advise(range, EBB_ADVISE_PAGEOUT));
	assert_int_equal(sim_file_read(file, 0, found, BYTES(PAGES)), BYTES(PAGES));
	assert_memory_equal(found, expected, BYTES(PAGES));
	finish(&rig, file);
}

static void an_unreadable_page_fails_reads_and_truncation(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create_anonymous(rig.sim, PAGES, true);
	uint8_t byte;

	write_pages(file, PAGES, INCOMPRESSIBLE);
	assert_ok(advise(map_file(rig.process, file, EBB_MAP_SHARED), EBB_ADVISE_PAGEOUT));
	rig.disk->reads_to_fail = SIM_ALWAYS;
	assert_int_equal(sim_file_read(file, 0, &byte, 1), -EBB_EIO);
	assert_int_equal(ebb_file_resize(file->object, 1), -EBB_EIO);
	sim_run(rig.sim, SECONDS);
	rig.disk->reads_to_fail = 0;
	verify_pages(file, PAGES, INCOMPRESSIBLE);
	finish(&rig, file);
}

static void only_new_pages_are_refused_at_the_limit(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create_anonymous(rig.sim, PAGES, true);
	struct sim_file *unlimited = sim_file_create_anonymous(rig.sim, PAGES, false);
	struct range range = map_file(rig.process, file, EBB_MAP_SHARED);

	sim_set(rig.sim, "vm.tmpfs_size", "80");
	assert_int_equal(ebb_file_reserve(NULL, file->object, 0, BYTES(21)), -EBB_ENOSPC);
	assert_int_equal(used(&rig), 0);
	assert_ok(ebb_file_reserve(NULL, file->object, BYTES(10), BYTES(10)));
	assert_int_equal(stat_of(rig, anonymous), 0);
	write_pages(file, 20, INCOMPRESSIBLE);
	assert_int_equal(write_page(file, 20, INCOMPRESSIBLE), -EBB_ENOSPC);
	assert_int_equal(sim_file_write(file, BYTES(20), "x", 1), -EBB_ENOSPC);
	assert_int_equal(touch(range, 20, EBB_WRITE), -EBB_ENOSPC);
	write_pages(unlimited, PAGES, INCOMPRESSIBLE);
	sim_file_destroy(unlimited);

	assert_ok(advise(range, EBB_ADVISE_PAGEOUT));
	fill(part(range, 0, 20), 1);
	assert_ok(ebb_file_punch(file->object, 0, BYTES(1)));
	assert_ok(touch(range, 20, EBB_WRITE));
	verify(part(range, 1, 19), 1);
	finish(&rig, file);
}

static size_t fill_up(struct sim_file *file, size_t stride)
{
	size_t pages = 0;
	ptrdiff_t result;

	while ((result = write_page(file, pages * stride, INCOMPRESSIBLE)) > 0)
		pages++;
	assert_int_equal(result, -EBB_ENOSPC);
	return pages;
}

static void full_files_leave_programs_room(void **state)
{
	for (uint32_t slots = 0; slots <= SLOTS; slots += SLOTS) {
		struct rig rig = rig_start((struct sim_options){0}, slots);
		struct sim_file *file = sim_file_create_anonymous(rig.sim, 2 * SLOTS, true);

		assert_int_equal(fill_up(file, 1), FRAMES / 2 + slots * 7 / 8);
		verify(filled(rig.process, FRAMES / 3 + slots / 16), 1);
		finish(&rig, file);
	}
}

static void a_sparse_file_cannot_wire_all_of_ram(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create_anonymous(rig.sim, 1 << 30, false);

	assert_int_equal(ebb_file_reserve(NULL, file->object, 0, file->capacity), -EBB_ENOSPC);
	assert_at_least(fill_up(file, 5000), FRAMES / 4);
	assert_at_most(stat_of(rig, wired), FRAMES / 4);
	finish(&rig, file);
}

static void a_sparse_file_takes_no_room_from_a_memfd(void **state)
{
	for (int is_limited = 0; is_limited < 2; is_limited++) {
		struct rig rig = rig_start_plain();
		struct sim_file *sparse = sim_file_create_anonymous(rig.sim, 1 << 30, is_limited);
		struct sim_file *memfd = sim_file_create_anonymous(rig.sim, PAGES, false);

		assert_at_least(fill_up(sparse, 5000), FRAMES / 4);
		write_pages(memfd, PAGES, INCOMPRESSIBLE);
		verify_pages(memfd, PAGES, INCOMPRESSIBLE);
		sim_file_destroy(memfd);
		finish(&rig, sparse);
	}
}

static void swapoff_is_refused_while_files_need_the_swap(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create_anonymous(rig.sim, FRAMES, true);

	write_pages(file, FRAMES * 3 / 4, INCOMPRESSIBLE);
	assert_int_equal(sim_swap_off(rig.disk), -EBB_ENOMEM);
	assert_ok(ebb_file_resize(file->object, BYTES(FRAMES / 2)));
	assert_ok(sim_swap_off(rig.disk));
	verify_pages(file, FRAMES / 2, INCOMPRESSIBLE);
	finish(&rig, file);
}

static void a_seal_keeps_all_writers_out(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create_anonymous(rig.sim, PAGES, false);
	struct range range = map_file(rig.process, file, EBB_MAP_SHARED);
	struct ebb_mapping mapping = {BYTES(PAGES), READ_WRITE, EBB_MAP_SHARED, file->object, 0};

	assert_int_equal(ebb_file_seal(file->object, false), -EBB_EBUSY);
	write_pages(file, PAGES, INCOMPRESSIBLE);
	assert_ok(ebb_file_seal(file->object, true));
	assert_ok(touch(range, 0, EBB_WRITE));
	assert_ok(unmap(range));

	assert_int_equal(write_page(file, 0, COMPRESSIBLE), -EBB_EPERM);
	assert_int_equal(ebb_file_punch(file->object, 0, BYTES(1)), -EBB_EPERM);
	assert_int_equal(ebb_map(rig.process->space, &range.start, &mapping), -EBB_EPERM);
	mapping.access = EBB_READ;
	assert_ok(ebb_map(rig.process->space, &range.start, &mapping));
	assert_int_equal(protect(range, READ_WRITE), -EBB_EACCES);
	fill(map_file(rig.process, file, 0), 2);
	assert_ok(ebb_file_seal(file->object, false));
	verify_pages(file, PAGES, INCOMPRESSIBLE);
	finish(&rig, file);
}

static void a_locked_file_stays_resident(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create_anonymous(rig.sim, FRAMES / 3, true);
	struct sim_file *another = sim_file_create_anonymous(rig.sim, FRAMES / 3, true);
	struct range hog = filled(rig.process, 3 * FRAMES);

	assert_ok(ebb_file_lock(another->object, true));
	assert_int_equal(ebb_file_lock(file->object, true), -EBB_ENOMEM);
	sim_file_destroy(another);
	assert_ok(ebb_file_lock(file->object, true));
	write_pages(file, FRAMES / 3, INCOMPRESSIBLE);
	assert_ok(advise(map_file(rig.process, file, EBB_MAP_SHARED), EBB_ADVISE_PAGEOUT));
	verify(hog, 1);
	assert_int_equal(ebb_file_resident(file->object), FRAMES / 3);
	sim_check(rig.sim);

	assert_ok(ebb_file_lock(file->object, false));
	assert_int_equal(stat_of(rig, locked), 0);
	assert_ok(advise(map_file(rig.process, file, EBB_MAP_SHARED), EBB_ADVISE_PAGEOUT));
	assert_int_equal(ebb_file_swapped(file->object), FRAMES / 3);
	verify_pages(file, FRAMES / 3, INCOMPRESSIBLE);
	finish(&rig, file);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_file_larger_than_ram_goes_to_swap_and_is_read_ahead),
		cmocka_unit_test(its_pages_are_compressed),
		cmocka_unit_test(holes_read_as_zeros_and_take_no_room),
		cmocka_unit_test(private_mappings_copy_and_shared_ones_do_not),
		cmocka_unit_test(clearing_reaches_pages_that_are_in_swap),
		cmocka_unit_test(an_unreadable_page_fails_reads_and_truncation),
		cmocka_unit_test(only_new_pages_are_refused_at_the_limit),
		cmocka_unit_test(full_files_leave_programs_room),
		cmocka_unit_test(a_sparse_file_cannot_wire_all_of_ram),
		cmocka_unit_test(a_sparse_file_takes_no_room_from_a_memfd),
		cmocka_unit_test(swapoff_is_refused_while_files_need_the_swap),
		cmocka_unit_test(a_seal_keeps_all_writers_out),
		cmocka_unit_test(a_locked_file_stays_resident),
	};

	return run_with_each_policy(tests);
}
