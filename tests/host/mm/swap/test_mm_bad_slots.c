/* A bad slot, or an extent that drops writes, costs the job that finds it and no later one. */
#include "tests/host/mm/rig.h"

#define JOB_PAGES (4 * FRAMES)
#define JOBS      6

static struct ebb_swap_info area_info(const struct rig *rig)
{
	struct ebb_swap_info info;

	assert_ok(ebb_swap_info(rig->mm, rig->disk->area, &info));
	return info;
}

/* A job fills its heap, and ends at the first page that does not come back. Returns that error. */
static int run_job(struct rig *rig, size_t noise_bytes, unsigned version)
{
	struct range range = map_private(sim_spawn(rig->sim), JOB_PAGES);
	int error;

	range.noise_bytes = noise_bytes;
	fill(range, version);
	error = try_verify(range, version);
	sim_check(rig->sim);
	sim_exit(range.process);
	return error;
}

/* Returns how many of them were lost. */
static unsigned run_jobs(struct rig *rig, size_t noise_bytes)
{
	unsigned lost = 0;

	for (unsigned job = 1; job <= JOBS; job++)
		lost += run_job(rig, noise_bytes, job) != 0;
	return lost;
}

static void a_slot_that_never_reads_is_retired_after_the_first_job(void **state)
{
	struct rig rig = rig_start((struct sim_options){0}, JOB_PAGES + FRAMES);

	rig.disk->unreadable = 100;
	assert_int_equal(run_job(&rig, INCOMPRESSIBLE, 1), -EBB_EIO);
	assert_int_equal(area_info(&rig).retired, 1);
	assert_int_equal(run_jobs(&rig, INCOMPRESSIBLE), 0);
	assert_int_equal(rig.disk->write_counts[100], 1);
	assert_int_equal(stat_of(rig, swap_total), JOB_PAGES + FRAMES - 1);
	rig_finish(&rig);
}

static void a_flipped_bit_costs_the_area_one_slot(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = paged_out(rig.process, 64);

	rig.disk->bytes[BYTES(30)] ^= 1;
	assert_int_equal(try_verify(range, 1), -EBB_EBADMSG);
	assert_ok(unmap(range));
	assert_int_equal(run_jobs(&rig, INCOMPRESSIBLE), 0);
	assert_int_equal(stat_of(rig, swap_total), SLOTS - 1);
	rig_finish(&rig);
}

static void a_read_that_fails_once_does_not_make_writes_be_read_back(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = paged_out(rig.process, 1);

	rig.disk->reads_to_fail = 1;
	verify(range, 1);
	rig.disk->traffic.reads = 0;
	paged_out(rig.process, FRAMES);
	assert_int_equal(rig.disk->traffic.reads, 0);
	rig_finish(&rig);
}

static void assert_a_fake_card_shrinks(struct sim_options options, size_t noise_bytes)
{
	struct rig rig = rig_start(options, 0);
	const size_t real = JOB_PAGES + FRAMES / 2;

	/* The simulator touches none of the bytes that it drops. */
	rig.disk = sim_disk_create(rig.sim, 60 * real);
	rig.disk->device.discard = NULL;
	rig.disk->drops_first = real;
	rig.disk->drops_end = UINT64_MAX;
	assert_ok(sim_swap_on(rig.disk));
	assert_int_equal(run_jobs(&rig, noise_bytes), 1);
	assert_in_range(stat_of(rig, swap_total), real - 2 * EBB_MAX_CLUSTER,
	                real + EBB_MAX_CLUSTER);
	assert_at_most(stat_of(rig, checksum_errors), 200);
	assert_at_least(rig.sim->log_lines, 2);
	rig_finish(&rig);
}

static void a_card_that_drops_most_writes_costs_one_job_and_shrinks_to_the_rest(void **state)
{
	assert_a_fake_card_shrinks((struct sim_options){0}, INCOMPRESSIBLE);
}

static void dropped_writes_are_found_when_they_are_packed_and_encrypted(void **state)
{
	assert_a_fake_card_shrinks((struct sim_options){.has_cards = true, .compress_percent = 10},
	                           EBB_PAGE_SIZE * 2 / 5);
}

static void an_extent_that_drops_writes_costs_the_area_at_most_twice_its_size(void **state)
{
	for (size_t length = 1; length <= FRAMES; length *= 8) {
		struct rig rig = rig_start_plain();

		rig.disk->drops_first = 300;
		rig.disk->drops_end = 300 + length;
		assert_int_equal(run_jobs(&rig, INCOMPRESSIBLE), 1);
		assert_in_range(area_info(&rig).retired, length, 2 * length + EBB_MAX_CLUSTER);
		rig_finish(&rig);
	}
}

static void a_second_bad_place_costs_no_second_job(void **state)
{
	struct rig rig = rig_start_plain();

	rig.disk->drops_first = 300;
	rig.disk->drops_end = 301;
	rig.disk->unreadable = SLOTS - 100;
	assert_int_equal(run_jobs(&rig, INCOMPRESSIBLE), 1);
	assert_int_equal(rig.disk->write_counts[SLOTS - 100], 1);
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_slot_that_never_reads_is_retired_after_the_first_job),
		cmocka_unit_test(a_flipped_bit_costs_the_area_one_slot),
		cmocka_unit_test(a_read_that_fails_once_does_not_make_writes_be_read_back),
		cmocka_unit_test(
			a_card_that_drops_most_writes_costs_one_job_and_shrinks_to_the_rest),
		cmocka_unit_test(dropped_writes_are_found_when_they_are_packed_and_encrypted),
		cmocka_unit_test(an_extent_that_drops_writes_costs_the_area_at_most_twice_its_size),
		cmocka_unit_test(a_second_bad_place_costs_no_second_job),
	};

	return run_with_each_policy(tests);
}
