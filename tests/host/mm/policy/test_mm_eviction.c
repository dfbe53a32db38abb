/* Which pages the adaptive policy gives up: files beside heaps, and new pages beside old ones. */
#include "tests/host/mm/rig.h"

#define RAM ((size_t)2048)
/* What the daemon keeps available, and the newest pages, may come out of a heap. */
#define FEW (RAM / 64)

static struct rig start(void)
{
	return rig_start((struct sim_options){.frames = RAM, .fault_ns = 20 * MICROSECONDS},
	                 8 * RAM);
}

/* Through read() or write(), sixteen pages at a time. */
static void stream(struct sim_file *file, bool write)
{
	static uint8_t buffer[BYTES(16)];

	for (size_t at = 0; at < file->size; at += sizeof(buffer)) {
		ptrdiff_t done =
			(write ? sim_file_write : sim_file_read)(file, at, buffer, sizeof(buffer));

		assert_at_least(done, 1);
		sim_run(file->sim, 100 * MICROSECONDS);
	}
}

static void touch_in_order(struct range range)
{
	for (size_t page = 0; page < range.pages; page++)
		assert_ok(touch(range, page, EBB_READ));
}

static void touch_at_random(struct range range, size_t times)
{
	uint64_t random = times;

	while (times--)
		assert_ok(touch(range, random_below(&random, range.pages), EBB_READ));
}

static void assert_heap_was_spared(struct rig *rig, struct range heap)
{
	assert_at_least(stat_of(*rig, reclaimed), 2 * RAM);
	assert_at_most(stat_of(*rig, page_outs), FEW);
	verify(heap, 1);
	rig_finish(rig);
}

static void a_file_that_is_read_or_written_spares_an_idle_heap(void **state)
{
	for (int write = 0; write < 2; write++) {
		struct rig rig = start();
		struct range heap = filled(rig.process, RAM * 2 / 3);
		struct sim_file *file = sim_file_create(rig.sim, 6 * RAM);

		stream(file, write);
		sim_file_destroy(file);
		assert_heap_was_spared(&rig, heap);
	}
}

static void a_large_file_that_is_read_twice_spares_an_idle_heap(void **state)
{
	struct rig rig = start();
	struct range heap = filled(rig.process, RAM / 2);
	struct sim_file *file = sim_file_create(rig.sim, 2 * RAM);

	stream(file, false);
	stream(file, false);
	sim_file_destroy(file);
	assert_heap_was_spared(&rig, heap);
}

static void a_mapped_file_that_is_streamed_spares_an_idle_heap(void **state)
{
	struct rig rig = start();
	struct range heap = filled(rig.process, RAM * 2 / 3);
	struct sim_file *file = sim_file_create(rig.sim, 4 * RAM);
	struct range mapped = map_file(rig.process, file, 0);

	touch_in_order(mapped);
	assert_ok(unmap(mapped));
	sim_file_destroy(file);
	assert_heap_was_spared(&rig, heap);
}

static void many_small_files_spare_an_idle_heap(void **state)
{
	static struct sim_file *files[RAM / 4];
	struct rig rig = start();
	struct range heap = filled(rig.process, RAM / 2);

	for (size_t i = 0; i < COUNT(files); i++) {
		files[i] = sim_file_create(rig.sim, 12);
		stream(files[i], false);
	}
	for (size_t i = 0; i < COUNT(files); i++)
		sim_file_destroy(files[i]);
	assert_heap_was_spared(&rig, heap);
}

/* As a file system does with its tables: now and then a few of their pages are used again. */
static void a_stream_beside_a_few_reused_pages_spares_an_idle_heap(void **state)
{
	static uint8_t buffer[BYTES(16)];
	struct rig rig = start();
	struct range heap = filled(rig.process, RAM / 2);
	struct sim_file *file = sim_file_create(rig.sim, 6 * RAM);
	struct sim_file *table = sim_file_create(rig.sim, RAM / 2);

	for (size_t step = 0; step < file->size / sizeof(buffer); step++) {
		assert_at_least(sim_file_read(file, step * sizeof(buffer), buffer, sizeof(buffer)),
		                1);
		if (step % 32 == 0)
			assert_at_least(
				sim_file_read(table, BYTES(step / 4), buffer, sizeof(buffer)), 1);
		sim_run(rig.sim, 100 * MICROSECONDS);
	}
	sim_file_destroy(table);
	sim_file_destroy(file);
	assert_heap_was_spared(&rig, heap);
}

static void a_hot_file_displaces_an_idle_heap(void **state)
{
	struct rig rig = start();
	struct range heap = filled(rig.process, RAM);
	struct sim_file *file = sim_file_create(rig.sim, RAM / 2);

	for (int pass = 0; pass < 10; pass++)
		stream(file, false);
	assert_at_most(file->pages_read, 3 * RAM / 2);
	assert_at_least(stat_of(rig, page_outs), RAM / 2);
	sim_file_destroy(file);
	verify(heap, 1);
	rig_finish(&rig);
}

static void a_file_that_is_used_at_random_displaces_an_idle_heap(void **state)
{
	struct rig rig = start();
	struct sim_file *file = sim_file_create(rig.sim, RAM / 2);
	struct range mapped = map_file(rig.process, file, 0);

	filled(rig.process, RAM);
	assert_ok(advise(mapped, EBB_ADVISE_RANDOM));
	touch_at_random(mapped, 10 * RAM);
	assert_at_most(file->pages_read, RAM * 3 / 4);
	assert_at_least(stat_of(rig, page_outs), RAM / 2);
	assert_ok(unmap(mapped));
	sim_file_destroy(file);
	rig_finish(&rig);
}

static void a_file_that_was_hot_with_memory_to_spare_outlasts_a_stream(void **state)
{
	struct rig rig = start();
	struct sim_file *hot = sim_file_create(rig.sim, RAM / 4);
	struct sim_file *large = sim_file_create(rig.sim, 3 * RAM);

	stream(hot, false);
	stream(hot, false);
	stream(large, false);
	stream(hot, false);
	assert_at_least(stat_of(rig, reclaimed), 2 * RAM);
	assert_int_equal(hot->pages_read, RAM / 4);
	sim_file_destroy(hot);
	sim_file_destroy(large);
	rig_finish(&rig);
}

static void files_that_are_each_read_twice_come_to_be_kept_in_between(void **state)
{
	struct sim_file *files[16];
	struct rig rig = start();

	filled(rig.process, RAM);
	for (size_t i = 0; i < COUNT(files); i++) {
		files[i] = sim_file_create(rig.sim, RAM / 10);
		stream(files[i], false);
		stream(files[i], false);
	}
	assert_int_equal(files[COUNT(files) - 1]->pages_read, RAM / 10);
	for (size_t i = 0; i < COUNT(files); i++)
		sim_file_destroy(files[i]);
	rig_finish(&rig);
}

/* Two heaps are equally old, and one is used again shortly before memory runs out. */
static void the_first_evictions_are_not_blind(void **state)
{
	struct rig rig = start();
	struct sim_process *other = sim_spawn(rig.sim);
	struct range busy = filled(other, RAM / 8), idle = filled(other, RAM / 8);

	filled(rig.process, RAM * 9 / 16);
	touch_in_order(busy);
	assert_int_equal(stat_of(rig, reclaimed), 0);
	filled(rig.process, RAM / 2);
	assert_int_equal(resident_pages(busy), busy.pages);
	assert_int_equal(resident_pages(idle), 0);
	sim_exit(other);
	rig_finish(&rig);
}

static void programs_that_come_and_go_in_nearly_full_memory_cost_no_looks(void **state)
{
	struct rig rig = start();
	uint64_t scanned = 0;

	filled(rig.process, RAM * 3 / 4);
	for (int i = 0; i < 10; i++) {
		assert_ok(unmap(filled(rig.process, RAM / 10)));
		if (i == 1)
			scanned = stat_of(rig, scanned);
	}
	sim_run(rig.sim, 100 * SECONDS);
	assert_at_least(scanned, 1);
	assert_int_equal(stat_of(rig, scanned), scanned);
	assert_int_equal(stat_of(rig, page_outs), 0);
	rig_finish(&rig);
}

static void a_fill_that_does_not_fit_keeps_its_start_and_its_end(void **state)
{
	struct rig rig = start();
	struct range range = filled(rig.process, RAM * 3 / 2);

	assert_at_least(resident_pages(part(range, 0, RAM * 2 / 3)), RAM * 2 / 3 - 2 * FEW);
	assert_int_equal(resident_pages(part(range, range.pages - RAM / 8, RAM / 8)), RAM / 8);
	assert_int_equal(resident_pages(part(range, RAM, RAM / 8)), 0);
	rig_finish(&rig);
}

/*
 * The prefix goes from its far end, since a program that does turn back wants the other first. Some
 * 1,100 pages must go in all. Half are the middle's, evicted before the hand has seen enough reuse
 * to call the bet off, and the prefix gives the rest: more than an eighth of RAM from its first
 * 3/4.
 */
static void a_fill_whose_newest_pages_are_in_use_gives_up_its_prefix(void **state)
{
	struct rig rig = start();
	struct range range = map_private(rig.process, RAM * 3 / 2);

	fill(part(range, 0, RAM * 17 / 16), 1);
	for (size_t page = RAM * 17 / 16; page < range.pages; page++) {
		fill(part(range, page, 1), 1);
		if (page % 4 == 0)
			assert_ok(touch(range, page - RAM / 16, EBB_READ));
	}
	assert_at_most(resident_pages(part(range, 0, RAM * 3 / 4)), RAM * 5 / 8);
	assert_at_least(resident_pages(part(range, RAM * 9 / 8, RAM * 3 / 8)), RAM / 3);
	assert_int_equal(stat_of(rig, page_ins), 0);
	rig_finish(&rig);
}

static void a_new_heap_displaces_an_idle_one(void **state)
{
	for (size_t eighths = 4; eighths <= 8; eighths += 2) {
		struct rig rig = start();
		struct range fresh;

		filled(rig.process, RAM * eighths / 8);
		fresh = filled(rig.process, RAM * 3 / 4);
		assert_int_equal(resident_pages(fresh), fresh.pages);
		assert_at_least(stat_of(rig, page_outs), RAM / 4);
		rig_finish(&rig);
	}
}

/* LRU reads each page once here. Old favourites may cost an eighth more before they lose their
 * weight. */
static void pages_that_were_popular_give_way_once_they_are_idle(void **state)
{
	struct rig rig = start();
	struct range all = filled(rig.process, 4 * RAM);
	size_t part_pages = RAM * 2 / 3;

	for (size_t phase = 0; phase < 6; phase++)
		touch_at_random(part(all, phase * part_pages, part_pages), 8 * part_pages);
	assert_in_range(stat_of(rig, page_ins), 3 * RAM, all.pages * 9 / 8);
	rig_finish(&rig);
}

/* Keeping the hot pages, and none of the table, would cost a read for each use of the table. */
static void a_large_table_does_not_displace_pages_that_are_used_more(void **state)
{
	struct rig rig = start();
	struct range hot = filled(rig.process, RAM * 3 / 4), table = filled(rig.process, RAM);
	uint64_t random = 1, to_settle = 0;

	for (size_t use = 0; use < 20 * RAM; use++) {
		if (use == 4 * RAM)
			to_settle = stat_of(rig, page_ins);
		for (unsigned i = 0; i < 3; i++)
			assert_ok(touch(hot, random_below(&random, hot.pages), EBB_READ));
		assert_ok(touch(table, random_below(&random, table.pages), EBB_READ));
	}
	assert_in_range(stat_of(rig, page_ins) - to_settle, 12 * RAM, 16 * RAM);
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_file_that_is_read_or_written_spares_an_idle_heap),
		cmocka_unit_test(a_large_file_that_is_read_twice_spares_an_idle_heap),
		cmocka_unit_test(a_mapped_file_that_is_streamed_spares_an_idle_heap),
		cmocka_unit_test(many_small_files_spare_an_idle_heap),
		cmocka_unit_test(a_stream_beside_a_few_reused_pages_spares_an_idle_heap),
		cmocka_unit_test(a_hot_file_displaces_an_idle_heap),
		cmocka_unit_test(a_file_that_is_used_at_random_displaces_an_idle_heap),
		cmocka_unit_test(a_file_that_was_hot_with_memory_to_spare_outlasts_a_stream),
		cmocka_unit_test(files_that_are_each_read_twice_come_to_be_kept_in_between),
		cmocka_unit_test(the_first_evictions_are_not_blind),
		cmocka_unit_test(programs_that_come_and_go_in_nearly_full_memory_cost_no_looks),
		cmocka_unit_test(a_fill_that_does_not_fit_keeps_its_start_and_its_end),
		cmocka_unit_test(a_fill_whose_newest_pages_are_in_use_gives_up_its_prefix),
		cmocka_unit_test(a_new_heap_displaces_an_idle_one),
		cmocka_unit_test(a_large_table_does_not_displace_pages_that_are_used_more),
		cmocka_unit_test(pages_that_were_popular_give_way_once_they_are_idle),
	};

	return run_with_default_policy(tests);
}
