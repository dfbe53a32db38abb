/* Swap readahead follows steady strides, and keeps out of the way otherwise. */
#include "tests/host/mm/rig.h"

#define PAGES 1024

static struct rig start_roomy(void)
{
	return rig_start((struct sim_options){.frames = 4 * PAGES, .fault_ns = 20 * MICROSECONDS},
	                 SLOTS);
}

static void assert_stride_is_followed(long stride)
{
	struct rig rig = start_roomy();
	struct range range = paged_out(rig.process, PAGES);
	size_t touched = 0;

	for (long page = stride > 0 ? 0 : PAGES - 1; page >= 0 && page < PAGES; page += stride) {
		verify(part(range, page, 1), 1);
		touched++;
	}
	assert_at_most(stat_of(rig, major_faults), touched / 4);
	assert_int_equal(stat_of(rig, page_ins), touched);
	rig_finish(&rig);
}

static void reading_forwards_or_backwards_seldom_waits(void **state)
{
	assert_stride_is_followed(1);
	assert_stride_is_followed(-1);
}

static void a_stride_is_followed_without_reading_the_gaps(void **state)
{
	assert_stride_is_followed(7);
	assert_stride_is_followed(-3);
}

static void neighbours_on_disk_are_read_in_one_request(void **state)
{
	struct rig rig = start_roomy();

	verify(paged_out(rig.process, PAGES), 1);
	assert_at_most(rig.disk->traffic.reads, PAGES / 8);
	rig_finish(&rig);
}

/* Touches the start of each record, and so not quite every page. */
static void assert_records_are_read_in_runs(size_t record_bytes, bool backwards)
{
	struct rig rig = start_roomy();
	struct range range = paged_out(rig.process, PAGES);

	for (size_t at = 0; at < BYTES(PAGES); at += record_bytes) {
		size_t page = at / EBB_PAGE_SIZE;

		verify(part(range, backwards ? PAGES - 1 - page : page, 1), 1);
	}
	assert_at_least(stat_of(rig, page_ins), BYTES(PAGES) / record_bytes);
	assert_at_most(rig.disk->traffic.reads, PAGES / 8);
	rig_finish(&rig);
}

static void a_scan_that_skips_a_page_now_and_then_is_one_stream(void **state)
{
	for (size_t record_bytes = 4200; record_bytes < 4900; record_bytes += 168) {
		assert_records_are_read_in_runs(record_bytes, false);
		assert_records_are_read_in_runs(record_bytes, true);
	}
}

static void interleaved_streams_are_each_followed(void **state)
{
	struct rig rig = start_roomy();
	struct range range = paged_out(rig.process, PAGES);

	for (size_t step = 0; step < PAGES / 4; step++) {
		verify(part(range, step, 1), 1);
		verify(part(range, PAGES / 2 + step, 1), 1);
		verify(part(range, PAGES - 1 - step, 1), 1);
	}
	assert_at_most(stat_of(rig, major_faults), PAGES / 4);
	rig_finish(&rig);
}

/* A table that is kept by columns, and does not fit, is read row by row. */
static void any_number_of_columns_is_read_in_runs(void **state)
{
	static const size_t counts[] = {9, 24, 40};
	const size_t pages = 12 * PAGES;

	for (size_t i = 0; i < COUNT(counts); i++) {
		struct rig rig = rig_start((struct sim_options){.frames = 8 * PAGES}, 2 * pages);
		struct range range = paged_out(rig.process, pages);
		size_t rows = pages / counts[i];

		for (size_t row = 0; row < rows; row++)
			for (size_t column = 0; column < counts[i]; column++)
				verify(part(range, column * rows + row, 1), 1);
		assert_at_least(stat_of(rig, page_ins), rows * counts[i]);
		assert_at_most(rig.disk->traffic.reads, pages / 4);
		rig_finish(&rig);
	}
}

static void any_number_of_readers_of_a_file_is_read_ahead(void **state)
{
	static const size_t counts[] = {9, 32, 64};
	const size_t pages = 6 * PAGES;
	uint8_t bytes[EBB_PAGE_SIZE];

	for (size_t i = 0; i < COUNT(counts); i++) {
		struct rig rig = rig_start((struct sim_options){.frames = 8 * PAGES}, SLOTS);
		struct sim_file *file = sim_file_create(rig.sim, pages);
		size_t share = pages / counts[i];

		for (size_t turn = 0; turn < share; turn++)
			for (size_t reader = 0; reader < counts[i]; reader++)
				assert_int_equal(sim_file_read(file, BYTES(reader * share + turn),
				                               bytes, sizeof(bytes)),
				                 sizeof(bytes));
		assert_at_least(file->pages_read, share * counts[i]);
		assert_at_most(file->reads, pages / 64 + 12 * counts[i]);
		sim_file_destroy(file);
		rig_finish(&rig);
	}
}

/* Its rows are of 2 1/3 pages. */
static void a_walk_down_the_columns_of_an_image_reads_whole_rows(void **state)
{
	const size_t row_bytes = 9600;
	struct rig rig = start_roomy();
	struct range range = paged_out(rig.process, PAGES);

	for (size_t column = 0; column < row_bytes; column += EBB_PAGE_SIZE / 2)
		for (size_t at = column; at < BYTES(PAGES); at += row_bytes)
			verify(part(range, at / EBB_PAGE_SIZE, 1), 1);
	assert_int_equal(stat_of(rig, page_ins), PAGES);
	assert_at_most(rig.disk->traffic.reads, PAGES / 8);
	rig_finish(&rig);
}

static void random_faults_read_little_that_they_did_not_ask_for(void **state)
{
	struct rig rig = start_roomy();
	struct range range = paged_out(rig.process, PAGES);
	uint64_t random = 1;

	for (int i = 0; i < 300; i++)
		verify(part(range, random_below(&random, PAGES), 1), 1);
	assert_at_least(stat_of(rig, major_faults), 200);
	assert_at_most(stat_of(rig, readahead), 15);
	rig_finish(&rig);
}

/* Uses one run of `length` pages out of every `spacing` pages, in shuffled order. */
static void use_runs(struct range range, size_t length, size_t spacing)
{
	size_t runs = range.pages / spacing;
	uint64_t random = 1;
	size_t order[PAGES];

	for (size_t i = 0; i < runs; i++) {
		size_t other = random_below(&random, i + 1);

		order[i] = other < i ? order[other] : i;
		order[other] = i;
	}
	for (size_t i = 0; i < runs; i++)
		verify(part(range, order[i] * spacing, length), 1);
}

static void runs_of_a_usual_length_are_read_whole_and_no_further(void **state)
{
	struct rig rig = start_roomy();

	use_runs(paged_out(rig.process, PAGES), 3, 16);
	assert_at_most(rig.disk->traffic.reads, PAGES / 16 * 3 / 2);
	assert_in_range(stat_of(rig, page_ins), PAGES / 16 * 3, PAGES / 16 * 3 + 8);
	rig_finish(&rig);
}

static void a_program_that_wakes_has_its_neighbours_read(void **state)
{
	struct rig rig = start_roomy();

	use_runs(paged_out(rig.process, PAGES), 1, 1);
	assert_at_most(rig.disk->traffic.reads, PAGES * 2 / 3);
	assert_int_equal(stat_of(rig, page_ins), PAGES);
	rig_finish(&rig);
}

static void a_file_that_is_read_whole_in_no_order_has_its_neighbours_read(void **state)
{
	struct rig rig = start_roomy();
	struct sim_file *file = sim_file_create(rig.sim, PAGES);
	uint64_t random = 1;
	uint8_t byte;

	for (size_t i = 0; i < 4 * PAGES; i++) {
		uint64_t offset = BYTES(random_below(&random, PAGES));

		assert_int_equal(sim_file_read(file, offset, &byte, 1), 1);
		if (i == PAGES / 16)
			assert_at_most(stat_of(rig, readahead), PAGES / 32);
	}
	assert_at_least(file->pages_read, PAGES * 9 / 10);
	assert_at_most(file->reads, PAGES / 2);
	sim_file_destroy(file);
	rig_finish(&rig);
}

static size_t requests_of_many_readers(struct rig rig)
{
	const size_t pages = 6 * PAGES, share = pages / 32;
	struct sim_file *file = sim_file_create(rig.sim, pages);
	size_t requests;
	uint8_t byte;

	for (size_t turn = 0; turn < share; turn++)
		for (size_t first = 0; first < pages; first += share)
			assert_int_equal(sim_file_read(file, BYTES(first + turn), &byte, 1), 1);
	requests = file->reads;
	sim_file_destroy(file);
	return requests;
}

static void readahead_that_was_wasted_does_not_hold_back_the_next_file(void **state)
{
	struct rig rig = rig_start((struct sim_options){.frames = 8 * PAGES}, SLOTS);
	struct sim_file *sparse = sim_file_create(rig.sim, 4 * PAGES);
	struct range mapped = map_file(rig.process, sparse, 0);
	size_t usual = requests_of_many_readers(rig);

	for (size_t i = 0; i < 20; i++)
		assert_ok(touch(mapped, i * i * 97 % mapped.pages, EBB_READ));
	assert_ok(unmap(filled(rig.process, 9 * PAGES)));
	assert_at_least(stat_of(rig, readahead_wasted), PAGES / 8);
	assert_at_most(requests_of_many_readers(rig), 2 * usual);
	assert_ok(unmap(mapped));
	sim_file_destroy(sparse);
	rig_finish(&rig);
}

/* As a linker reads an archive: a header, something further on, and back again. */
static void a_reader_that_picks_its_way_through_a_file_has_its_neighbours_read(void **state)
{
	struct rig rig = start_roomy();
	struct sim_file *file = sim_file_create(rig.sim, 2 * PAGES);
	uint64_t random = 1, misses = 0;
	char byte;

	for (size_t page = 0; page + 32 < 2 * PAGES; page += 8 + random_below(&random, 24)) {
		assert_int_equal(sim_file_read(file, BYTES(page), &byte, 1), 1);
		assert_int_equal(sim_file_read(file, BYTES(page + 5), &byte, 1), 1);
		assert_int_equal(sim_file_read(file, BYTES(page + 2), &byte, 1), 1);
		misses += 3;
	}
	assert_in_range(file->reads, PAGES / 64, misses / 2);
	sim_file_destroy(file);
	rig_finish(&rig);
}

static void advice_or_the_tunable_turns_readahead_off(void **state)
{
	struct rig rig = start_roomy();
	struct range range = paged_out(rig.process, 100);

	assert_ok(advise(range, EBB_ADVISE_RANDOM));
	verify(range, 1);
	sim_set(rig.sim, "vm.readahead", "0");
	verify(paged_out(rig.process, 100), 1);
	assert_int_equal(stat_of(rig, readahead), 0);
	assert_int_equal(stat_of(rig, major_faults), 200);
	rig_finish(&rig);
}

static void sequential_advice_reads_ahead_from_the_first_fault(void **state)
{
	struct rig rig = start_roomy();
	struct range range = paged_out(rig.process, 100);

	assert_ok(advise(range, EBB_ADVISE_SEQUENTIAL));
	verify(part(range, 0, 1), 1);
	assert_at_least(stat_of(rig, readahead), 1);
	rig_finish(&rig);
}

static void pages_that_will_be_needed_are_read_without_waiting(void **state)
{
	struct rig rig = start_roomy();
	struct range range = paged_out(rig.process, 100);
	uint64_t before_ns = sim_now_ns(rig.sim);

	rig.disk->latency_ns = SECONDS;
	assert_ok(advise(range, EBB_ADVISE_WILLNEED));
	assert_at_most(sim_now_ns(rig.sim) - before_ns, SECONDS / 2);
	sim_run(rig.sim, 2 * SECONDS);
	verify(range, 1);
	assert_int_equal(stat_of(rig, major_faults), 0);
	rig_finish(&rig);
}

static void a_fault_maps_its_neighbours_without_making_them_look_used(void **state)
{
	struct rig rig = start_roomy();
	struct sim_file *file = sim_file_create(rig.sim, 32);
	struct range range = map_file(rig.process, file, 0);
	uint8_t bytes[BYTES(32)];

	assert_int_equal(sim_file_read(file, 0, bytes, sizeof(bytes)), sizeof(bytes));
	assert_ok(touch(range, 20, EBB_READ));
	assert_int_equal(sim_mmu_state(&rig.process->mmu, range.start + BYTES(21)),
	                 EBB_MAPPED | EBB_READ);
	assert_ok(unmap(range));
	sim_file_destroy(file);
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(reading_forwards_or_backwards_seldom_waits),
		cmocka_unit_test(a_stride_is_followed_without_reading_the_gaps),
		cmocka_unit_test(neighbours_on_disk_are_read_in_one_request),
		cmocka_unit_test(a_scan_that_skips_a_page_now_and_then_is_one_stream),
		cmocka_unit_test(interleaved_streams_are_each_followed),
		cmocka_unit_test(any_number_of_columns_is_read_in_runs),
		cmocka_unit_test(any_number_of_readers_of_a_file_is_read_ahead),
		cmocka_unit_test(a_walk_down_the_columns_of_an_image_reads_whole_rows),
		cmocka_unit_test(random_faults_read_little_that_they_did_not_ask_for),
		cmocka_unit_test(runs_of_a_usual_length_are_read_whole_and_no_further),
		cmocka_unit_test(a_program_that_wakes_has_its_neighbours_read),
		cmocka_unit_test(a_file_that_is_read_whole_in_no_order_has_its_neighbours_read),
		cmocka_unit_test(
			a_reader_that_picks_its_way_through_a_file_has_its_neighbours_read),
		cmocka_unit_test(readahead_that_was_wasted_does_not_hold_back_the_next_file),
		cmocka_unit_test(advice_or_the_tunable_turns_readahead_off),
		cmocka_unit_test(sequential_advice_reads_ahead_from_the_first_fault),
		cmocka_unit_test(pages_that_will_be_needed_are_read_without_waiting),
		cmocka_unit_test(a_fault_maps_its_neighbours_without_making_them_look_used),
	};

	return run_with_default_policy(tests);
}
