/* Swap that takes no writes is not counted as room, and tmpfs never leaves programs without any. */
#include "tests/host/mm/rig.h"

#define RAM           (2 * FRAMES)
#define FILE_PAGES    (2 * SLOTS)
#define PROGRAM_PAGES (RAM / 20)

struct tmp {
	struct rig rig;
	struct sim_file *file;
};

/* Any kill aborts. */
static struct tmp start(uint32_t slots)
{
	struct rig rig = rig_start((struct sim_options){.frames = RAM,
	                                                .compress_percent = 90,
	                                                .fault_ns = 5 * MICROSECONDS},
	                           slots);

	return (struct tmp){rig, sim_file_create_anonymous(rig.sim, FILE_PAGES, true)};
}

/* Returns how many pages it wrote before there was no room. */
static size_t write_pages(struct tmp *tmp, size_t first, size_t end, size_t noise_bytes)
{
	uint8_t page[EBB_PAGE_SIZE];

	for (size_t index = first; index < end; index++) {
		ptrdiff_t result;

		content_fill(page, index, noise_bytes);
		result = sim_file_write(tmp->file, BYTES(index), page, sizeof(page));
		if (result == -EBB_ENOSPC)
			return index - first;
		assert_int_equal(result, sizeof(page));
	}
	return end - first;
}

static void run_a_program_and_finish(struct tmp *tmp)
{
	struct sim_process *program = sim_spawn(tmp->rig.sim);

	assert_non_null(program);
	verify(filled(program, PROGRAM_PAGES), 1);
	sim_exit(program);
	sim_check(tmp->rig.sim);
	sim_exit(tmp->rig.process);
	tmp->rig.process = NULL;
	sim_file_destroy(tmp->file);
	rig_finish(&tmp->rig);
}

static void a_copy_to_tmp_on_dead_swap_ends_for_want_of_room(void **state)
{
	struct tmp tmp = start(SLOTS);

	tmp.rig.disk->writes_to_fail = SIM_ALWAYS;
	assert_in_range(write_pages(&tmp, 0, FILE_PAGES, INCOMPRESSIBLE), RAM / 2, RAM);
	assert_int_equal(ebb_anonymous_files_room(tmp.rig.mm).limit, RAM / 2);
	run_a_program_and_finish(&tmp);
}

static void a_program_starts_when_swap_dies_after_tmp_was_filled(void **state)
{
	struct tmp tmp = start(SLOTS);

	assert_int_equal(write_pages(&tmp, 0, FILE_PAGES, INCOMPRESSIBLE), RAM / 2 + SLOTS * 7 / 8);
	tmp.rig.disk->writes_to_fail = SIM_ALWAYS;
	run_a_program_and_finish(&tmp);
}

static void rewriting_tmp_on_dead_swap_ends_for_want_of_room(void **state)
{
	struct tmp tmp = start(SLOTS);

	assert_int_equal(write_pages(&tmp, 0, 3 * RAM, INCOMPRESSIBLE), 3 * RAM);
	tmp.rig.disk->writes_to_fail = SIM_ALWAYS;
	assert_at_most(write_pages(&tmp, 0, 3 * RAM, INCOMPRESSIBLE), RAM);
	run_a_program_and_finish(&tmp);
}

static void stores_to_mapped_tmp_that_follow_loads_leave_room_too(void **state)
{
	struct tmp tmp = start(SLOTS);
	struct range range = map_file(tmp.rig.process, tmp.file, EBB_MAP_SHARED);
	int error = 0;

	assert_int_equal(write_pages(&tmp, 0, 3 * RAM / 2, INCOMPRESSIBLE), 3 * RAM / 2);
	for (size_t page = 0; page < 3 * RAM / 2; page++)
		assert_ok(touch(range, page, EBB_READ));
	assert_ok(advise(part(range, 0, 3 * RAM / 2), EBB_ADVISE_PAGEOUT));
	tmp.rig.disk->writes_to_fail = SIM_ALWAYS;
	for (size_t page = 0; page < 3 * RAM / 2 && !error; page++)
		error = touch(range, page, EBB_READ) ?: touch(range, page, EBB_WRITE);
	assert_int_equal(error, -EBB_ENOSPC);
	run_a_program_and_finish(&tmp);
}

static void a_tmp_larger_than_ram_and_swap_takes_what_fits_and_no_more(void **state)
{
	for (unsigned packs = 0; packs < 2; packs++) {
		struct tmp tmp = start(0);
		size_t times = packs && policy_has_pool() ? 2 : 1, written;

		sim_set(tmp.rig.sim, "vm.tmpfs_size", "1000000");
		written = write_pages(&tmp, 0, FILE_PAGES, packs ? COMPRESSIBLE : INCOMPRESSIBLE);
		assert_in_range(written, times * RAM * 3 / 4, 3 * RAM);
		run_a_program_and_finish(&tmp);
	}
}

/* Leaves a heap that waits to be written. */
static struct range break_swap(struct rig *rig)
{
	struct range range = filled(rig->process, 64);

	rig->disk->writes_to_fail = SIM_ALWAYS;
	for (unsigned i = 0; i < 30; i++) {
		assert_ok(advise(range, EBB_ADVISE_PAGEOUT));
		sim_run(rig->sim, 100 * MILLISECONDS);
	}
	return range;
}

static void without_overcommit_dead_swap_is_not_promised(void **state)
{
	struct rig rig = rig_start_plain();
	struct ebb_mapping heap = {.length = BYTES(2 * FRAMES), .access = READ_WRITE};
	ebb_vaddr_t address = 0;

	sim_set(rig.sim, "vm.overcommit", "0");
	assert_ok(unmap(map_private(rig.process, 2 * FRAMES)));
	break_swap(&rig);
	assert_int_equal(ebb_map(rig.process->space, &address, &heap), -EBB_ENOMEM);
	rig_finish(&rig);
}

static void swap_that_works_again_is_used_again(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = break_swap(&rig);

	assert_int_equal(ebb_anonymous_files_room(rig.mm).limit, FRAMES / 2);
	rig.disk->writes_to_fail = 0;
	verify(filled(rig.process, 3 * FRAMES), 1);
	verify(range, 1);
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_copy_to_tmp_on_dead_swap_ends_for_want_of_room),
		cmocka_unit_test(a_program_starts_when_swap_dies_after_tmp_was_filled),
		cmocka_unit_test(rewriting_tmp_on_dead_swap_ends_for_want_of_room),
		cmocka_unit_test(stores_to_mapped_tmp_that_follow_loads_leave_room_too),
		cmocka_unit_test(a_tmp_larger_than_ram_and_swap_takes_what_fits_and_no_more),
		cmocka_unit_test(without_overcommit_dead_swap_is_not_promised),
		cmocka_unit_test(swap_that_works_again_is_used_again),
	};

	return run_with_each_policy(tests);
}
