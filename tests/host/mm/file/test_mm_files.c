/* The page cache. */
#include <string.h>

#include "tests/host/mm/rig.h"

/* Read a whole file through the cache, and assert that it is what the device has. */
static void read_whole(struct sim_file *file)
{
	uint8_t page[EBB_PAGE_SIZE];

	for (size_t offset = 0; offset < file->size; offset += sizeof(page)) {
		assert_int_equal(sim_file_read(file, offset, page, sizeof(page)), sizeof(page));
		assert_true(!memcmp(page, file->bytes + offset, sizeof(page)));
		sim_run(file->sim, 20 * MICROSECONDS);
	}
}

static void touch_all(struct range range, unsigned access)
{
	for (size_t page = 0; page < range.pages; page++)
		assert_ok(touch(range, page, access));
}

static void finish(struct rig *rig, struct sim_file *file)
{
	sim_exit(rig->process);
	rig->process = NULL;
	sim_file_destroy(file);
	rig_finish(rig);
}

static void a_file_that_fits_is_read_once_and_in_clusters(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, 200);

	read_whole(file);
	read_whole(file);
	touch_all(map_file(rig.process, file, 0), EBB_READ);
	assert_int_equal(file->pages_read, 200);
	assert_at_most(file->reads, 200 / 4);
	assert_int_equal(ebb_file_resident(file->object), 200);
	assert_int_equal(stat_of(rig, file_ins), 200);
	assert_ok(ebb_file_sync(file->object));
	assert_int_equal(file->writes, 0);
	finish(&rig, file);
}

static void ten_processes_hold_one_copy_of_a_program(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, 100);
	struct sim_process *processes[10];

	for (size_t i = 0; i < COUNT(processes); i++) {
		processes[i] = sim_spawn(rig.sim);
		touch_all(map_file(processes[i], file, 0), EBB_READ);
	}
	assert_int_equal(stat_of(rig, file), 100);
	assert_int_equal(stat_of(rig, anonymous), 0);
	assert_int_equal(file->holds, COUNT(processes));
	for (size_t i = 0; i < COUNT(processes); i++)
		sim_exit(processes[i]);
	finish(&rig, file);
}

static void clean_file_pages_are_dropped_not_swapped(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, 3 * FRAMES);
	struct range range = map_file(rig.process, file, 0);

	touch_all(range, EBB_READ);
	touch_all(range, EBB_READ);
	assert_at_least(file->pages_read, 5 * FRAMES);
	assert_int_equal(rig.disk->traffic.writes + file->writes, 0);
	finish(&rig, file);
}

static void a_written_private_page_goes_to_swap_not_to_its_file(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, 2 * FRAMES);
	struct range range = map_file(rig.process, file, 0);

	fill(range, 1);
	verify(range, 1);
	read_whole(file);
	assert_at_least(stat_of(rig, page_outs), FRAMES);
	assert_int_equal(file->writes, 0);
	finish(&rig, file);
}

static void dirty_file_pages_go_to_their_file_in_clusters(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, 3 * FRAMES);
	struct range range = map_file(rig.process, file, EBB_MAP_SHARED);

	fill(range, 1);
	verify(range, 1);
	assert_at_least(file->pages_written, 2 * FRAMES);
	assert_at_least(file->pages_written / file->writes, 8);
	assert_int_equal(stat_of(rig, file_outs), file->pages_written);
	assert_int_equal(rig.disk->traffic.writes, 0);
	finish(&rig, file);
}

static void stores_outlive_the_mapping_that_made_them(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, 10);
	struct range range = map_file(rig.process, file, EBB_MAP_SHARED);

	touch_all(range, EBB_READ);
	fill(range, 1);
	assert_ok(unmap(range));
	assert_ok(ebb_file_sync(file->object));
	assert_int_equal(file->pages_written, 10);
	read_whole(file);
	finish(&rig, file);
}

static void idle_anonymous_pages_make_room_for_a_busy_file(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, FRAMES * 5 / 8);
	struct range idle = filled(rig.process, FRAMES * 3 / 4);

	for (int pass = 0; pass < 20; pass++)
		read_whole(file);

	uint64_t reads = file->reads;

	read_whole(file);
	assert_int_equal(file->reads, reads);
	assert_at_most(resident_pages(idle), FRAMES * 3 / 8);
	finish(&rig, file);
}

static void overwriting_whole_pages_reads_nothing(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, 8);
	uint8_t bytes[BYTES(3)] = {1};

	assert_int_equal(sim_file_write(file, BYTES(2), bytes, sizeof(bytes)), sizeof(bytes));
	assert_int_equal(file->reads, 0);
	finish(&rig, file);
}

static int copy_one_page_then_fail(void *context, size_t done, void *cached, size_t bytes)
{
	if (done)
		return -EBB_EFAULT;
	memset(cached, 0, bytes);
	return 0;
}

static int fail_to_copy(void *context, size_t done, void *cached, size_t bytes)
{
	return -EBB_EFAULT;
}

static void a_bad_buffer_shortens_a_transfer_and_spoils_nothing(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, 8);
	uint8_t expected[EBB_PAGE_SIZE];

	assert_int_equal(
		ebb_file_write(NULL, file->object, 0, BYTES(3), copy_one_page_then_fail, NULL),
		BYTES(1));
	assert_int_equal(ebb_file_write(NULL, file->object, BYTES(5), BYTES(1), fail_to_copy, NULL),
	                 -EBB_EFAULT);
	assert_int_equal(
		ebb_file_read(NULL, file->object, 0, 1, EBB_ADVISE_NORMAL, fail_to_copy, NULL),
		-EBB_EFAULT);
	assert_ok(ebb_file_sync(file->object));
	read_whole(file);
	for (size_t page = 1; page < 8; page++) {
		content_fill(expected, page, INCOMPRESSIBLE);
		assert_memory_equal(file->bytes + BYTES(page), expected, sizeof(expected));
	}
	finish(&rig, file);
}

static void a_failed_read_is_reported_and_not_cached(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, 8);
	uint8_t byte;

	file->fails_reads = true;
	assert_int_equal(sim_file_read(file, 0, &byte, 1), -EBB_EIO);
	assert_int_equal(touch(map_file(rig.process, file, 0), 3, EBB_WRITE), -EBB_EIO);
	file->fails_reads = false;
	read_whole(file);
	finish(&rig, file);
}

static void pages_that_cannot_be_written_stay_dirty_through_pressure(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, 40);
	struct range range = map_file(rig.process, file, EBB_MAP_SHARED);

	fill(range, 1);
	file->fails_writes = true;
	assert_int_equal(ebb_file_sync(file->object), -EBB_EIO);
	assert_int_equal(ebb_sync(rig.process->space, range.start, BYTES(40)), -EBB_EIO);
	verify(filled(rig.process, 2 * FRAMES), 1);
	file->fails_writes = false;
	assert_ok(ebb_file_sync(file->object));
	assert_int_equal(file->pages_written, 40);
	verify(range, 1);
	finish(&rig, file);
}

static void truncation_reaches_mappings_even_locked_ones(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, 8);
	struct range range = map_file(rig.process, file, EBB_MAP_SHARED);

	fill(range, 1);
	assert_ok(lock(part(range, 6, 2)));
	sim_file_resize(file, BYTES(4));
	assert_int_equal(touch(range, 4, EBB_READ), -EBB_ENXIO);
	assert_int_equal(touch(range, 7, EBB_WRITE), -EBB_ENXIO);
	sim_file_resize(file, BYTES(8));
	verify(part(range, 0, 4), 1);
	verify_zeros(part(range, 4, 4));
	finish(&rig, file);
}

static void a_read_only_mapping_cannot_be_made_writable(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, 2);
	struct ebb_mapping mapping = {BYTES(2), EBB_READ, EBB_MAP_SHARED | EBB_MAP_READ_ONLY,
	                              file->object, 0};
	struct range range = {.process = rig.process, .pages = 2};
	struct ebb_region_info region;

	assert_ok(ebb_map(rig.process->space, &range.start, &mapping));
	assert_int_equal(protect(range, READ_WRITE), -EBB_EACCES);
	assert_int_equal(advise(range, EBB_ADVISE_FREE), -EBB_EINVAL);
	assert_ok(ebb_region_info(rig.process->space, 0, &region, NULL));
	assert_ptr_equal(region.file_context, file);
	mapping.offset = 1;
	assert_int_equal(ebb_map(rig.process->space, &range.start, &mapping), -EBB_EINVAL);
	finish(&rig, file);
}

static void reading_a_long_file_leaves_few_records_behind(void **state)
{
	struct rig rig = rig_start((struct sim_options){.frames = 128}, 0);
	struct sim_file *file = sim_file_create(rig.sim, 4096);
	uint64_t wired = stat_of(rig, wired);

	read_whole(file);
	assert_at_most(stat_of(rig, wired), wired + 6);
	finish(&rig, file);
}

static void bytes_stored_past_the_end_of_a_file_never_reach_it(void **state)
{
	static const uint8_t zeros[EBB_PAGE_SIZE];
	const size_t size = 100;

	for (int is_evicted = 0; is_evicted < 2; is_evicted++) {
		struct rig rig = rig_start_plain();
		struct sim_file *file = sim_file_create(rig.sim, 1);
		struct range range = map_file(rig.process, file, EBB_MAP_SHARED);

		sim_file_resize(file, size);
		fill(range, 1);
		/* A file system has the new size before the cache does. */
		file->size = EBB_PAGE_SIZE;
		assert_ok(is_evicted ? advise(range, EBB_ADVISE_PAGEOUT)
		                     : ebb_file_sync(file->object));
		assert_int_equal(file->pages_written, 1);
		assert_memory_equal(file->bytes + size, zeros, EBB_PAGE_SIZE - size);
		assert_ok(unmap(range));
		sim_file_destroy(file);
		rig_finish(&rig);
	}
}

static void a_store_through_a_shared_mapping_tells_the_host(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, 2);
	struct range range = map_file(rig.process, file, EBB_MAP_SHARED);

	touch_all(map_file(rig.process, file, 0), EBB_WRITE);
	assert_int_equal(sim_file_write(file, 0, "dirty", 5), 5);
	touch_all(range, EBB_READ);
	assert_ok(protect(range, EBB_READ));
	assert_ok(protect(range, READ_WRITE));
	assert_int_equal(file->modifications, 0);
	touch_all(range, EBB_WRITE);
	touch_all(range, EBB_WRITE);
	assert_int_equal(file->modifications, 2);
	assert_ok(ebb_file_sync(file->object));
	touch_all(range, EBB_WRITE);
	assert_int_equal(file->modifications, 4);
	finish(&rig, file);
}

static int copy_nothing(void *context, size_t done, void *cached, size_t bytes)
{
	return 0;
}

/* Reads 100 pages, one at a time. Returns the requests that this took. */
static uint64_t requests_to_read(struct sim_file *file, size_t first, enum ebb_advice advice)
{
	uint64_t before = file->reads;

	for (size_t page = first; page < first + 100; page++)
		assert_int_equal(ebb_file_read(NULL, file->object, BYTES(page), BYTES(1), advice,
		                               copy_nothing, NULL),
		                 BYTES(1));
	return file->reads - before;
}

static void one_reader_s_advice_does_not_bind_another(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, 200);

	ebb_file_advise(NULL, file->object, 0, file->size, EBB_ADVISE_RANDOM);
	assert_int_equal(requests_to_read(file, 0, EBB_ADVISE_RANDOM), 100);
	assert_at_most(requests_to_read(file, 100, EBB_ADVISE_NORMAL), 100 / 4);
	finish(&rig, file);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_file_that_fits_is_read_once_and_in_clusters),
		cmocka_unit_test(ten_processes_hold_one_copy_of_a_program),
		cmocka_unit_test(clean_file_pages_are_dropped_not_swapped),
		cmocka_unit_test(a_written_private_page_goes_to_swap_not_to_its_file),
		cmocka_unit_test(dirty_file_pages_go_to_their_file_in_clusters),
		cmocka_unit_test(stores_outlive_the_mapping_that_made_them),
		cmocka_unit_test(idle_anonymous_pages_make_room_for_a_busy_file),
		cmocka_unit_test(overwriting_whole_pages_reads_nothing),
		cmocka_unit_test(a_bad_buffer_shortens_a_transfer_and_spoils_nothing),
		cmocka_unit_test(a_failed_read_is_reported_and_not_cached),
		cmocka_unit_test(pages_that_cannot_be_written_stay_dirty_through_pressure),
		cmocka_unit_test(truncation_reaches_mappings_even_locked_ones),
		cmocka_unit_test(a_read_only_mapping_cannot_be_made_writable),
		cmocka_unit_test(reading_a_long_file_leaves_few_records_behind),
		cmocka_unit_test(bytes_stored_past_the_end_of_a_file_never_reach_it),
		cmocka_unit_test(a_store_through_a_shared_mapping_tells_the_host),
		cmocka_unit_test(one_reader_s_advice_does_not_bind_another),
	};

	return run_with_each_policy(tests);
}
