/* Write-back by volumes, and the limit on dirty pages. */
#include <string.h>

#include "tests/host/mm/rig.h"
#include "tests/host/mm/sim/volume.h"

#define MEMORY  ((size_t)4096)
#define CEILING (MEMORY / 4)

struct scene {
	struct rig rig;
	struct sim_volume *volume;
	struct sim_file *file; /* twice as large as RAM */
};

static struct scene start(uint32_t max_dirty_files)
{
	struct scene scene = {.rig = rig_start((struct sim_options){.frames = MEMORY}, 4 * MEMORY)};

	scene.volume = sim_volume_create(scene.rig.sim, max_dirty_files);
	scene.volume->page_ns = 100 * MICROSECONDS;
	scene.file = sim_volume_add_file(scene.volume, 2 * MEMORY);
	return scene;
}

static void finish(struct scene *scene)
{
	sim_exit(scene->rig.process);
	scene->rig.process = NULL;
	sim_file_destroy(scene->file);
	rig_finish(&scene->rig);
}

static ptrdiff_t write_page(struct sim_file *file, size_t page)
{
	uint8_t bytes[EBB_PAGE_SIZE];

	memset(bytes, 'w', sizeof(bytes));
	return sim_file_write(file, BYTES(page), bytes, sizeof(bytes));
}

static void write_pages(struct sim_file *file, size_t pages)
{
	for (size_t page = 0; page < pages; page++)
		assert_int_equal(write_page(file, page), EBB_PAGE_SIZE);
}

/* Dirties the whole file in order, and returns the most of it that was ever unwritten. */
static size_t stream(struct scene *scene, bool through_mapping)
{
	struct range range = map_file(scene->rig.process, scene->file, EBB_MAP_SHARED);
	size_t most = 0;

	for (size_t page = 0; page < range.pages; page++) {
		if (through_mapping)
			assert_ok(touch(range, page, EBB_WRITE));
		else
			assert_int_equal(write_page(scene->file, page), EBB_PAGE_SIZE);
		if (page + 1 - scene->file->pages_written > most)
			most = page + 1 - scene->file->pages_written;
	}
	return most;
}

static void a_little_dirty_data_costs_no_write_and_no_pause(void **state)
{
	struct scene scene = start(0);
	uint64_t start_ns = sim_now_ns(scene.rig.sim);

	write_pages(scene.file, MEMORY / 16);
	assert_int_equal(sim_now_ns(scene.rig.sim), start_ns);
	sim_run(scene.rig.sim, 10 * SECONDS);
	assert_int_equal(scene.volume->writes, 0);
	finish(&scene);
}

static void a_stream_is_written_once_in_full_requests_and_stays_under_the_ceiling(void **state)
{
	for (int through_mapping = 0; through_mapping < 2; through_mapping++) {
		struct scene scene = start(0);

		assert_in_range(stream(&scene, through_mapping), CEILING / 4, CEILING);
		assert_ok(ebb_file_sync(scene.file->object));
		assert_int_equal(scene.file->pages_written, 2 * MEMORY);
		assert_at_most(scene.volume->writes, 2 * MEMORY / EBB_MAX_CLUSTER + 4);
		finish(&scene);
	}
}

static void a_slow_device_has_only_a_few_seconds_of_work_waiting(void **state)
{
	struct scene scene = start(0);

	scene.volume->page_ns = 20 * MILLISECONDS;
	stream(&scene, false);
	assert_at_most(stat_of(scene.rig, dirty) * scene.volume->page_ns, 6 * SECONDS);
	finish(&scene);
}

static void dirty_pages_get_less_room_beside_a_large_heap(void **state)
{
	struct scene scene = start(0);
	struct range heap = filled(scene.rig.process, MEMORY * 3 / 4);

	write_pages(scene.file, MEMORY / 8);
	sim_run(scene.rig.sim, SECONDS);
	assert_at_least(scene.file->pages_written, MEMORY / 16);
	assert_int_equal(resident_pages(heap), heap.pages);
	finish(&scene);
}

/* Stalls the volume, and writes until the writer would have to wait for it. */
static void fill_to_the_ceiling(struct scene *scene)
{
	size_t page = 0;

	scene->volume->is_stalled = true;
	for (; stat_of(scene->rig, dirty) < CEILING; page++)
		assert_int_equal(write_page(scene->file, page), EBB_PAGE_SIZE);
	scene->rig.sim->waits_until_cancel = 100;
	assert_int_equal(write_page(scene->file, page), -EBB_EINTR);
	scene->rig.sim->waits_until_cancel = 0;
}

static void a_stalled_volume_holds_up_neither_swap_nor_another_volume(void **state)
{
	struct scene scene = start(0);
	struct sim_file *other =
		sim_volume_add_file(sim_volume_create(scene.rig.sim, 0), 2 * MEMORY);

	fill_to_the_ceiling(&scene);
	verify(filled(scene.rig.process, 2 * MEMORY), 1);
	assert_at_least(stat_of(scene.rig, page_outs), MEMORY);
	write_pages(other, 2 * MEMORY);
	assert_at_least(other->pages_written, MEMORY);
	assert_int_equal(scene.volume->writes, 0);
	sim_file_destroy(other);
	finish(&scene);
}

static void an_append_to_a_dirty_page_never_pauses(void **state)
{
	struct scene scene = start(0);
	struct sim_file *log = sim_volume_add_file(scene.volume, 1);
	char line[] = "a line";

	write_pages(log, 1);
	fill_to_the_ceiling(&scene);

	uint64_t start_ns = sim_now_ns(scene.rig.sim);

	assert_int_equal(sim_file_write(log, 100, line, sizeof(line)), sizeof(line));
	assert_int_equal(sim_now_ns(scene.rig.sim), start_ns);
	sim_file_destroy(log);
	finish(&scene);
}

static void stores_to_a_small_file_do_not_pay_for_a_stream_beside_it(void **state)
{
	struct scene scene = start(0);
	struct sim_file *table = sim_volume_add_file(scene.volume, 16);
	struct range range = map_file(scene.rig.process, table, EBB_MAP_SHARED);
	uint64_t start_ns = sim_now_ns(scene.rig.sim);

	/* That is past the limit, as when a device turns out to be slow. */
	scene.volume->is_stalled = true;
	for (size_t page = 0; page < CEILING * 9 / 10; page++)
		assert_int_equal(write_page(scene.file, page), EBB_PAGE_SIZE);
	assert_at_least(sim_now_ns(scene.rig.sim) - start_ns, 100 * MILLISECONDS);
	start_ns = sim_now_ns(scene.rig.sim);
	fill(range, 1);
	assert_int_equal(sim_now_ns(scene.rig.sim), start_ns);
	assert_ok(unmap(range));
	sim_file_destroy(table);
	finish(&scene);
}

static void append_once(void *context)
{
	struct sim_file *file = context;
	char byte = '!';

	file->sim->interleave = NULL;
	sim_file_resize(file, 2);
	assert_int_equal(sim_file_write(file, 1, &byte, 1), 1);
}

static void an_append_overtakes_the_write_of_its_page_and_is_written_later(void **state)
{
	struct scene scene = start(0);

	write_pages(scene.file, 1);
	sim_file_resize(scene.file, 1);
	scene.rig.sim->interleave_context = scene.file;
	scene.rig.sim->interleave = append_once;
	assert_ok(ebb_file_sync(scene.file->object));
	assert_string_equal((char *)scene.file->bytes, "w");
	assert_ok(ebb_file_sync(scene.file->object));
	assert_string_equal((char *)scene.file->bytes, "w!");
	finish(&scene);
}

static void store_once(void *context)
{
	struct range *range = context;

	/* The MMU has its moments too, before the write. */
	if (!range->process->sim->volumes->writes)
		return;
	range->process->sim->interleave = NULL;
	fill(*range, 2);
	sim_check(range->process->sim);
}

/* There is one thread, so a store that waited would wait for ever. */
static void a_store_overtakes_the_write_of_its_page_and_is_written_later(void **state)
{
	struct scene scene = start(0);
	struct range range = part(map_file(scene.rig.process, scene.file, EBB_MAP_SHARED), 0, 3);

	fill(range, 1);
	scene.rig.sim->interleave_context = &range;
	scene.rig.sim->interleave = store_once;
	assert_ok(ebb_file_sync(scene.file->object));
	assert_int_equal(stat_of(scene.rig, dirty), range.pages);
	assert_ok(ebb_file_sync(scene.file->object));
	assert_int_equal(scene.file->pages_written, 2 * range.pages);
	assert_ok(advise(range, EBB_ADVISE_PAGEOUT));
	assert_int_equal(resident_pages(range), 0);
	verify(range, 2);
	finish(&scene);
}

static void cut_to_two_pages(void *context)
{
	struct sim_file *file = context;

	file->sim->interleave = NULL;
	sim_file_resize(file, BYTES(2));
}

/* Or stores through a mapping could keep some write under way, and the truncation waiting. */
static void a_truncation_does_not_wait_for_the_pages_that_it_keeps(void **state)
{
	struct scene scene = start(0);

	write_pages(scene.file, 1);
	assert_int_equal(write_page(scene.file, 5), EBB_PAGE_SIZE);
	scene.rig.sim->interleave_context = scene.file;
	scene.rig.sim->interleave = cut_to_two_pages;
	assert_ok(ebb_file_sync(scene.file->object));
	assert_int_equal(scene.file->size, BYTES(2));
	assert_int_equal(scene.file->pages_written, 1);
	finish(&scene);
}

static void small_files_share_requests_and_few_stay_dirty(void **state)
{
	enum {
		MOST_DIRTY = 100
	};
	struct scene scene = start(MOST_DIRTY);
	struct sim_file *files[600];

	for (size_t i = 0; i < COUNT(files); i++) {
		files[i] = sim_volume_add_file(scene.volume, 2);
		write_pages(files[i], 2);
		assert_at_most(stat_of(scene.rig, dirty), 2 * MOST_DIRTY);
	}
	ebb_volume_clean(scene.volume->volume);
	assert_at_most(scene.volume->writes, COUNT(files) / 16);
	for (size_t i = 0; i < COUNT(files); i++) {
		assert_int_equal(files[i]->pages_written, 2);
		sim_file_destroy(files[i]);
	}
	finish(&scene);
}

static void only_a_small_sync_is_urgent(void **state)
{
	struct scene scene = start(0);

	write_pages(scene.file, MEMORY / 16);
	assert_ok(ebb_file_sync(scene.file->object));
	assert_int_equal(scene.volume->urgent_writes, 0);
	write_pages(scene.file, 2);
	assert_ok(ebb_file_sync(scene.file->object));
	assert_int_equal(scene.volume->urgent_writes, 1);
	finish(&scene);
}

static void a_failing_volume_refuses_its_writer_at_the_ceiling_and_loses_nothing(void **state)
{
	struct scene scene = start(0);
	size_t pages = 0;

	scene.file->fails_writes = true;
	while (write_page(scene.file, pages) > 0)
		pages++;
	assert_int_equal(pages, CEILING);
	assert_int_equal(write_page(scene.file, pages), -EBB_EIO);
	ebb_volume_clean(scene.volume->volume);
	verify(filled(scene.rig.process, MEMORY), 1);

	scene.file->fails_writes = false;
	sim_run(scene.rig.sim, 2 * SECONDS);
	assert_at_least(scene.file->pages_written, CEILING / 2);
	assert_ok(ebb_file_sync(scene.file->object));
	assert_int_equal(scene.file->pages_written, pages);
	finish(&scene);
}

static void one_bad_file_keeps_no_other_from_the_device(void **state)
{
	struct scene scene = start(0);
	struct sim_file *bad = sim_volume_add_file(scene.volume, 1);

	bad->fails_writes = true;
	write_pages(bad, 1);
	assert_at_most(stream(&scene, false), CEILING);
	assert_int_equal(ebb_file_sync(bad->object), -EBB_EIO);
	sim_file_destroy(bad);
	finish(&scene);
}

static void without_swap_the_last_dirty_pages_are_written_before_anyone_is_killed(void **state)
{
	struct rig rig = rig_start((struct sim_options){.frames = MEMORY}, 0);
	struct sim_file *file = sim_volume_add_file(sim_volume_create(rig.sim, 0), 100);
	struct scene scene = {.rig = rig, .file = file};

	write_pages(file, 100);
	filled(rig.process, stat_of(rig, free));
	assert_at_least(file->pages_written, 1);
	finish(&scene);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_little_dirty_data_costs_no_write_and_no_pause),
		cmocka_unit_test(
			a_stream_is_written_once_in_full_requests_and_stays_under_the_ceiling),
		cmocka_unit_test(a_slow_device_has_only_a_few_seconds_of_work_waiting),
		cmocka_unit_test(dirty_pages_get_less_room_beside_a_large_heap),
		cmocka_unit_test(a_stalled_volume_holds_up_neither_swap_nor_another_volume),
		cmocka_unit_test(stores_to_a_small_file_do_not_pay_for_a_stream_beside_it),
		cmocka_unit_test(an_append_to_a_dirty_page_never_pauses),
		cmocka_unit_test(an_append_overtakes_the_write_of_its_page_and_is_written_later),
		cmocka_unit_test(a_store_overtakes_the_write_of_its_page_and_is_written_later),
		cmocka_unit_test(a_truncation_does_not_wait_for_the_pages_that_it_keeps),
		cmocka_unit_test(small_files_share_requests_and_few_stay_dirty),
		cmocka_unit_test(only_a_small_sync_is_urgent),
		cmocka_unit_test(
			a_failing_volume_refuses_its_writer_at_the_ceiling_and_loses_nothing),
		cmocka_unit_test(one_bad_file_keeps_no_other_from_the_device),
		cmocka_unit_test(
			without_swap_the_last_dirty_pages_are_written_before_anyone_is_killed),
	};

	return run_with_each_policy(tests);
}
