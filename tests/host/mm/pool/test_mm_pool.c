/* Pages that need not reach the disk: those full of zeros, and those that compress well. */
#include "tests/host/mm/rig.h"

static void pages_of_zeros_cost_no_io(void **state)
{
	struct rig rig = rig_start_plain();

	verify_zeros(filled_with(rig.process, 4 * FRAMES, 0));
	assert_at_least(stat_of(rig, zero_pages), 3 * FRAMES);
	assert_int_equal(rig.disk->traffic.reads + rig.disk->traffic.writes, 0);
	rig_finish(&rig);
}

static void zeros_are_dropped_by_a_host_without_a_pool(void **state)
{
	struct rig rig = rig_start((struct sim_options){.brings_own_codecs = true}, 0);

	verify_zeros(filled_with(rig.process, 4 * FRAMES, 0));
	assert_at_least(stat_of(rig, zero_pages), 3 * FRAMES);
	rig_finish(&rig);
}

static void a_zeroed_private_copy_does_not_turn_back_into_its_file(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, 4);
	struct range range = map_file(rig.process, file, 0);

	range.noise_bytes = 0;
	fill(range, 1);
	assert_ok(advise(range, EBB_ADVISE_PAGEOUT));
	verify_zeros(range);
	assert_ok(unmap(range));
	sim_file_destroy(file);
	rig_finish(&rig);
}

static void one_set_bit_at_the_end_is_not_a_page_of_zeros(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = map_private(rig.process, 1);
	uint8_t byte = 0x80;

	assert_ok(sim_access(rig.process, range.start + BYTES(1) - 1, &byte, 1, EBB_WRITE));
	assert_ok(advise(range, EBB_ADVISE_PAGEOUT));
	assert_ok(sim_access(rig.process, range.start + BYTES(1) - 1, &byte, 1, EBB_READ));
	assert_int_equal(byte, 0x80);
	assert_int_equal(stat_of(rig, page_ins), 1);
	rig_finish(&rig);
}

static void a_load_that_fits_once_compressed_hardly_reaches_the_disk(void **state)
{
	struct rig rig = rig_start_with_pool(40, SLOTS);
	struct range range = filled_with(rig.process, FRAMES * 5 / 4, EBB_PAGE_SIZE / 5);

	for (int pass = 0; pass < 4; pass++)
		verify(range, 1);
	assert_at_least(stat_of(rig, pool_loads), FRAMES);
	assert_at_most(stat_of(rig, page_ins), FRAMES / 4);
	rig_finish(&rig);
}

static void a_copy_in_the_pool_does_not_count_as_one_in_swap(void **state)
{
	struct rig rig = rig_start_with_pool(60, 0);
	struct range range = filled_with(rig.process, FRAMES * 5 / 4, EBB_PAGE_SIZE / 5);

	for (int pass = 0; pass < 4; pass++)
		verify(range, 1);
	assert_in_range(stat_of(rig, pool_cached), 1, stat_of(rig, pool_pages));
	assert_int_equal(stat_of(rig, swap_cached), 0);
	rig_finish(&rig);
}

static void a_full_pool_keeps_to_its_limit_and_writes_back_to_the_disk(void **state)
{
	struct rig rig = rig_start_with_pool(20, SLOTS);
	struct range range = map_private(rig.process, 4 * FRAMES);

	range.noise_bytes = COMPRESSIBLE;
	for (size_t page = 0; page < range.pages; page += 16) {
		fill(part(range, page, 16), 1);
		assert_at_most(stat_of(rig, pool_frames), FRAMES / 5);
	}
	verify(range, 1);
	assert_at_least(stat_of(rig, pool_writebacks), 2 * FRAMES);
	rig_finish(&rig);
}

static void data_that_does_not_compress_is_soon_left_alone(void **state)
{
	struct rig rig = rig_start_with_pool(40, SLOTS);

	verify(filled(rig.process, 6 * FRAMES), 1);
	assert_int_equal(stat_of(rig, pool_frames), 0);
	assert_in_range(stat_of(rig, pool_rejects), 1, stat_of(rig, page_outs) / 4);

	filled_with(rig.process, 2 * FRAMES, COMPRESSIBLE);
	assert_at_least(stat_of(rig, pool_stores), FRAMES / 4);
	rig_finish(&rig);
}

static void the_classic_policy_sends_everything_to_the_disk(void **state)
{
	struct rig rig = rig_start_with_pool(40, SLOTS);

	sim_set(rig.sim, "vm.policy", "classic");
	verify(filled_with(rig.process, 2 * FRAMES, COMPRESSIBLE), 1);
	assert_int_equal(stat_of(rig, pool_stores), 0);
	assert_at_least(stat_of(rig, page_outs), FRAMES);
	rig_finish(&rig);
}

static void switching_the_pool_off_loses_nothing(void **state)
{
	struct rig rig = rig_start_with_pool(40, SLOTS);
	struct range range = filled_with(rig.process, 2 * FRAMES, COMPRESSIBLE);
	uint64_t stores = stat_of(rig, pool_stores);

	assert_at_least(stat_of(rig, pool_pages), 1);
	sim_set(rig.sim, "vm.compress", "0");
	verify(range, 1);
	fill(range, 2);
	assert_int_equal(stat_of(rig, pool_stores), stores);
	assert_int_equal(stat_of(rig, pool_pages), 0);
	rig_finish(&rig);
}

static void a_failed_write_back_loses_nothing(void **state)
{
	struct rig rig = rig_start_with_pool(20, SLOTS);

	rig.disk->writes_to_fail = 10;
	verify(filled_with(rig.process, 3 * FRAMES, COMPRESSIBLE), 1);
	assert_int_equal(stat_of(rig, io_errors), 10);
	rig_finish(&rig);
}

static bool fail_to_decompress(void *context, const void *compressed, size_t size, void *page)
{
	return false;
}

static void an_entry_that_does_not_decompress_fails_its_fault(void **state)
{
	struct rig rig = rig_start_with_pool(40, SLOTS);
	struct range range = filled_with(rig.process, FRAMES * 5 / 4, EBB_PAGE_SIZE / 5);

	rig.sim->fast_codec.decompress = fail_to_decompress;
	assert_int_equal(try_verify(range, 1), -EBB_EIO);
	assert_at_least(stat_of(rig, io_errors), 1);
	rig.sim->fast_codec = content_fast_codec;
	verify(range, 1);
	rig_finish(&rig);
}

static void a_page_that_is_only_read_is_not_compressed_again(void **state)
{
	struct rig rig = rig_start_with_pool(90, SLOTS);
	/* Too much noise for libebb's own codecs, which take no time on the simulator. */
	struct range range = filled_with(rig.process, 2 * FRAMES, EBB_PAGE_SIZE / 6);
	struct ebb_stats before;

	for (int pass = 0; pass < 8; pass++)
		verify(range, 1);
	before = sim_stats(rig.sim);
	verify(range, 1);
	assert_at_least(stat_of(rig, pool_loads) - before.pool_loads, FRAMES);
	assert_at_most(stat_of(rig, pool_stores) - before.pool_stores, FRAMES / 4);
	fill(range, 2);
	verify(range, 2);
	rig_finish(&rig);
}

static void freed_entries_leave_no_lasting_holes(void **state)
{
	struct rig rig = rig_start_with_pool(90, SLOTS);
	struct range range = filled_with(rig.process, 3 * FRAMES, EBB_PAGE_SIZE / 8);
	uint64_t frames = stat_of(rig, pool_frames);

	assert_at_least(frames, FRAMES / 4);
	for (size_t page = 0; page < range.pages; page += 4)
		assert_ok(advise(part(range, page, 3), EBB_ADVISE_DONTNEED));
	sim_run(rig.sim, SECONDS);
	assert_at_most(stat_of(rig, pool_frames), frames / 3);
	assert_int_equal(stat_of(rig, page_outs), 0);
	for (size_t page = 3; page < range.pages; page += 4)
		verify(part(range, page, 1), 1);
	rig_finish(&rig);
}

static void write_at_random(struct range range, size_t times)
{
	uint64_t random = 1;

	while (times--)
		assert_ok(touch(range, random_below(&random, range.pages), EBB_WRITE));
}

/* A live heap that nearly fills RAM follows an idle one, which has or has not been used again. */
static uint64_t reads_beside_an_idle_heap(unsigned percent, size_t idle_pages, int uses)
{
	struct rig rig = rig_start_with_pool(percent, SLOTS);
	struct range idle = filled_with(rig.process, idle_pages, COMPRESSIBLE);
	uint64_t reads;

	while (uses--)
		verify(idle, 1);
	reads = stat_of(rig, page_ins);
	write_at_random(filled(rig.process, FRAMES * 3 / 4), 32 * FRAMES);
	reads = stat_of(rig, page_ins) - reads;
	assert_int_equal(stat_of(rig, pool_stores) > 0, percent > 0);
	verify(idle, 1);
	rig_finish(&rig);
	return reads;
}

static void idle_entries_make_way_for_live_pages(void **state)
{
	for (size_t idle = FRAMES / 2; idle <= 4 * FRAMES; idle *= 2)
		assert_at_most(reads_beside_an_idle_heap(90, idle, 0),
		               reads_beside_an_idle_heap(0, idle, 0) * 3 / 2 + 4);
}

static void entries_that_were_once_in_use_make_way_for_live_pages(void **state)
{
	assert_at_most(reads_beside_an_idle_heap(90, 2 * FRAMES, 4),
	               reads_beside_an_idle_heap(0, 2 * FRAMES, 4) + FRAMES);
}

static void entries_that_are_used_keep_their_frames(void **state)
{
	struct rig rig = rig_start_with_pool(90, SLOTS);
	struct range compresses = filled_with(rig.process, 2 * FRAMES, EBB_PAGE_SIZE / 8);
	struct range noise = filled(rig.process, FRAMES);
	uint64_t misses = 0;

	for (int round = 0; round < 24; round++) {
		misses = stat_of(rig, pool_misses);
		write_at_random(compresses, 2 * FRAMES);
		misses = stat_of(rig, pool_misses) - misses;
		write_at_random(noise, FRAMES / 2);
	}
	assert_at_most(misses, FRAMES / 8);
	rig_finish(&rig);
}

static void idle_entries_make_way_for_pages_that_churn_through_the_pool(void **state)
{
	struct rig rig = rig_start_with_pool(90, SLOTS);
	struct range idle = filled_with(rig.process, 2 * FRAMES, COMPRESSIBLE);
	struct range hot = filled_with(rig.process, FRAMES * 5 / 8, COMPRESSIBLE);
	uint64_t loads;

	write_at_random(hot, 64 * FRAMES);
	loads = stat_of(rig, pool_loads);
	assert_at_least(loads, FRAMES);
	write_at_random(hot, 8 * FRAMES);
	assert_at_most(stat_of(rig, pool_loads) - loads, FRAMES / 2);
	verify(idle, 1);
	rig_finish(&rig);
}

static size_t charged_for_the_pool(struct sim_process *process)
{
	struct ebb_limit_info info;

	ebb_limit_info(process->space, &info);
	return info.packed;
}

static struct sim_process *fork_job(struct sim_process *parent, size_t max)
{
	struct sim_process *job = sim_fork(parent);

	assert_ok(ebb_limit(job->space, &(struct ebb_limits){.max = max}));
	return job;
}

/* A job under a ceiling leaves shared memory behind in the pool. Returns what it paid for that. */
static size_t run_job_that_leaves_entries(struct sim_process *parent)
{
	struct range shared = map_shared(parent, FRAMES / 4);
	struct sim_process *job = fork_job(parent, FRAMES / 8);
	size_t charged;

	shared.noise_bytes = EBB_PAGE_SIZE / 32;
	fill(seen_by(job, shared), 1);
	charged = charged_for_the_pool(job);
	assert_at_least(charged, 1);
	sim_exit(job);
	return charged;
}

static void a_new_group_does_not_pay_for_the_entries_of_a_dead_one(void **state)
{
	struct rig rig = rig_start(
		(struct sim_options){.frames = 4 * FRAMES, .compress_percent = 90}, SLOTS);
	struct sim_process *job;

	for (int i = 0; i <= EBB_MAX_GROUPS; i++)
		run_job_that_leaves_entries(rig.process);
	job = fork_job(rig.process, FRAMES / 4);
	assert_at_least(stat_of(rig, pool_pages), EBB_MAX_GROUPS);
	assert_int_equal(charged_for_the_pool(job), 0);
	sim_exit(job);
	rig_finish(&rig);
}

static void the_entries_of_a_dead_group_pass_to_the_enclosing_one(void **state)
{
	struct rig rig = rig_start_with_pool(90, SLOTS);
	size_t charged;

	assert_ok(ebb_limit(rig.process->space, &(struct ebb_limits){.max = FRAMES / 2}));
	charged = run_job_that_leaves_entries(rig.process);
	assert_at_least(charged_for_the_pool(rig.process), charged);
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(pages_of_zeros_cost_no_io),
		cmocka_unit_test(zeros_are_dropped_by_a_host_without_a_pool),
		cmocka_unit_test(a_zeroed_private_copy_does_not_turn_back_into_its_file),
		cmocka_unit_test(one_set_bit_at_the_end_is_not_a_page_of_zeros),
		cmocka_unit_test(a_load_that_fits_once_compressed_hardly_reaches_the_disk),
		cmocka_unit_test(a_copy_in_the_pool_does_not_count_as_one_in_swap),
		cmocka_unit_test(a_full_pool_keeps_to_its_limit_and_writes_back_to_the_disk),
		cmocka_unit_test(data_that_does_not_compress_is_soon_left_alone),
		cmocka_unit_test(the_classic_policy_sends_everything_to_the_disk),
		cmocka_unit_test(switching_the_pool_off_loses_nothing),
		cmocka_unit_test(a_failed_write_back_loses_nothing),
		cmocka_unit_test(an_entry_that_does_not_decompress_fails_its_fault),
		cmocka_unit_test(a_page_that_is_only_read_is_not_compressed_again),
		cmocka_unit_test(freed_entries_leave_no_lasting_holes),
		cmocka_unit_test(idle_entries_make_way_for_live_pages),
		cmocka_unit_test(entries_that_were_once_in_use_make_way_for_live_pages),
		cmocka_unit_test(entries_that_are_used_keep_their_frames),
		cmocka_unit_test(idle_entries_make_way_for_pages_that_churn_through_the_pool),
		cmocka_unit_test(a_new_group_does_not_pay_for_the_entries_of_a_dead_one),
		cmocka_unit_test(the_entries_of_a_dead_group_pass_to_the_enclosing_one),
	};

	return run_with_default_policy(tests);
}
