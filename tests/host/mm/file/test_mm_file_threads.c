/* Files on real threads, under ThreadSanitizer: stores, forks, write-back and truncation. */
#include <string.h>

#include "tests/host/mm/sim/volume.h"
#include "tests/host/mm/workers.h"

static void sync_file(struct worker *worker)
{
	require(!ebb_file_sync(worker->file->object));
}

static struct rig start_threads_for_files(void)
{
	struct rig rig = start_threads((struct sim_options){0}, SLOTS);

	sim_volume_create(rig.sim, 0);
	return rig;
}

static void no_store_to_a_file_is_lost_to_write_back(void **state)
{
	struct rig rig = start_threads_for_files();
	struct sim_file *file = sim_file_create(rig.sim, 2 * SMALL_MEMORY);
	struct range range = map_file(rig.process, file, EBB_MAP_SHARED);

	run_workers((struct worker){.rig = &rig, .range = range, .file = file, .work = count},
	            sync_file);
	assert_at_least(stat_of(rig, file_ins), 3 * SMALL_MEMORY);
	assert_ok(unmap(range));
	sim_file_destroy(file);
	rig_finish(&rig);
}

static void swap_goes_on_while_a_volume_is_stuck_in_a_write(void **state)
{
	struct rig rig = start_threads_for_files();
	struct sim_file *file = sim_file_create(rig.sim, SMALL_MEMORY / 5);
	uint8_t written[EBB_PAGE_SIZE], found[EBB_PAGE_SIZE];

	rig.sim->volumes->is_stalled = true;
	content_fill(written, 1, INCOMPRESSIBLE);
	for (size_t offset = 0; offset < file->capacity; offset += BYTES(1))
		assert_int_equal(sim_file_write(file, offset, written, BYTES(1)), BYTES(1));
	verify(filled(rig.process, 3 * SMALL_MEMORY), 1);
	assert_at_least(stat_of(rig, page_outs), 2 * SMALL_MEMORY);
	assert_int_equal(stat_of(rig, file_outs), 0);
	rig.sim->volumes->is_stalled = false;
	for (size_t offset = 0; offset < file->capacity; offset += BYTES(1)) {
		assert_int_equal(sim_file_read(file, offset, found, BYTES(1)), BYTES(1));
		assert_memory_equal(found, written, BYTES(1));
	}
	sim_file_destroy(file);
	rig_finish(&rig);
}

static void write_truncate_and_delete(struct worker *worker)
{
	uint8_t written[EBB_PAGE_SIZE];
	uint8_t found[EBB_PAGE_SIZE];

	for (int round = 0; round < 6; round++) {
		struct sim_file *file = sim_file_create(worker->rig->sim, SMALL_MEMORY);
		size_t last = random_below(&worker->random, SMALL_MEMORY);

		content_fill(written, round, INCOMPRESSIBLE);
		for (size_t page = 0; page < SMALL_MEMORY; page++)
			require(sim_file_write(file, BYTES(page), written, BYTES(1)) == BYTES(1));
		if (round % 2) {
			sim_file_resize(file, BYTES(last) + COMPRESSIBLE);
			sim_file_resize(file, file->capacity);
			memset(written + COMPRESSIBLE, 0, BYTES(1) - COMPRESSIBLE);
			require(sim_file_read(file, BYTES(last), found, BYTES(1)) == BYTES(1));
			require(!memcmp(found, written, BYTES(1)));
		}
		sim_file_destroy(file);
	}
}

static void dawdle(void *sim)
{
	sim_run(sim, 300 * MICROSECONDS);
}

static void do_nothing(struct worker *worker)
{
}

static void files_shrink_and_vanish_while_they_are_written(void **state)
{
	struct rig rig = start_threads_for_files();

	rig.sim->interleave_context = rig.sim;
	rig.sim->interleave = dawdle;
	run_workers((struct worker){.rig = &rig, .work = write_truncate_and_delete}, do_nothing);
	assert_at_least(stat_of(rig, file_outs), SMALL_MEMORY);
	rig_finish(&rig);
}

/* The first page is never cut off. Of the others, a write either works or is past the end. */
static void copy_split_and_fork(struct worker *worker)
{
	for (uint64_t round = 1; round <= 20; round++) {
		struct range range = seen_by(sim_fork(worker->range.process), worker->range);

		require(range.process);
		access_counter(range, 0, 0, round, EBB_WRITE);
		for (size_t page = 1; page < range.pages; page++) {
			int error = touch(range, page, EBB_WRITE);

			require(!error || error == -EBB_ENXIO);
			require(!protect(part(range, page, 1), EBB_READ));
			require(!protect(range, READ_WRITE));
		}
		require(access_counter(range, 0, 0, 0, EBB_READ) == round);
		sim_exit(range.process);
	}
}

static void shrink_and_grow(struct worker *worker)
{
	sim_file_resize(worker->file, BYTES(1));
	sim_file_resize(worker->file, worker->file->capacity);
}

static void a_file_is_truncated_under_private_mappings_that_come_and_go(void **state)
{
	struct rig rig = start_threads((struct sim_options){0}, SLOTS);
	struct sim_file *file = sim_file_create(rig.sim, 16);
	struct range range = map_file(rig.process, file, 0);

	fill(range, 1);
	run_workers(
		(struct worker){
			.rig = &rig, .range = range, .file = file, .work = copy_split_and_fork},
		shrink_and_grow);
	sim_file_resize(file, BYTES(1));
	assert_int_equal(stat_of(rig, anonymous), 1);
	assert_ok(unmap(range));
	sim_file_destroy(file);
	rig_finish(&rig);
}

static void fork_or_truncate(struct worker *worker)
{
	if (worker->number) {
		worker->children[worker->number] = sim_fork(worker->range.process);
	} else {
		dawdle(worker->rig->sim);
		sim_file_resize(worker->file, 0);
	}
}

/* Whichever call comes first, the child must end up without copies of the file's lost pages. */
static void a_fork_does_not_save_private_copies_from_truncation(void **state)
{
	struct rig rig = start_threads((struct sim_options){.frames = LARGE_MEMORY}, SLOTS);
	struct sim_file *file = sim_file_create(rig.sim, 2 * SMALL_MEMORY);
	struct range range = map_file(rig.process, file, 0);
	struct sim_process *children[WORKERS];
	struct worker pattern = {.rig = &rig, .range = range, .file = file, .children = children};

	pattern.work = fork_or_truncate;
	for (int round = 0; round < 20; round++) {
		sim_file_resize(file, file->capacity);
		for (size_t page = 0; page < range.pages; page += 16)
			assert_ok(touch(range, page, EBB_WRITE));
		run_workers(pattern, do_nothing);
		assert_int_equal(stat_of(rig, anonymous), 0);
		for (unsigned i = 1; i < WORKERS; i++)
			sim_exit(children[i]);
	}
	assert_ok(unmap(range));
	sim_file_destroy(file);
	rig_finish(&rig);
}

/* Each worker has a word in every page, which it writes one way and reads another. */
static void write_punch_and_read_back(struct worker *worker)
{
	uint64_t expected[2 * SMALL_MEMORY] = {0};

	for (unsigned i = 0; i < INCREMENTS; i++) {
		size_t page = random_below(&worker->random, worker->range.pages);
		uint64_t offset = BYTES(page) + worker->number * sizeof(*expected);

		require(access_counter(worker->range, page, worker->number, 0, EBB_READ) ==
		        expected[page]);
		expected[page] = i % 8 ? i : 0;
		if (expected[page])
			require(sim_file_write(worker->file, offset, &expected[page],
			                       sizeof(*expected)) > 0);
		else
			require(!ebb_file_punch(worker->file->object, offset, sizeof(*expected)));
	}
}

static void page_out_range(struct worker *worker)
{
	require(!advise(worker->range, EBB_ADVISE_PAGEOUT));
}

static void no_write_to_an_anonymous_file_is_lost_to_swapping(void **state)
{
	struct rig rig = start_threads((struct sim_options){.compress_percent = 30}, SLOTS);
	struct sim_file *file = sim_file_create_anonymous(rig.sim, 2 * SMALL_MEMORY, true);
	struct range range = map_file(rig.process, file, EBB_MAP_SHARED);

	run_workers((struct worker){.rig = &rig,
	                            .range = range,
	                            .file = file,
	                            .work = write_punch_and_read_back},
	            page_out_range);
	assert_at_least(stat_of(rig, page_ins) + stat_of(rig, pool_loads), SMALL_MEMORY);
	assert_ok(unmap(range));
	sim_file_destroy(file);
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(no_store_to_a_file_is_lost_to_write_back),
		cmocka_unit_test(swap_goes_on_while_a_volume_is_stuck_in_a_write),
		cmocka_unit_test(a_file_is_truncated_under_private_mappings_that_come_and_go),
		cmocka_unit_test(a_fork_does_not_save_private_copies_from_truncation),
		cmocka_unit_test(files_shrink_and_vanish_while_they_are_written),
		cmocka_unit_test(no_write_to_an_anonymous_file_is_lost_to_swapping),
	};

	return run_with_each_policy(tests);
}
