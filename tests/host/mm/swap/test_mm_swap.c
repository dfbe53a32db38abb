/* Slots, clusters, several areas, and turning them off. */
#include "tests/host/mm/rig.h"

static struct ebb_swap_info info_of(const struct sim_disk *disk)
{
	struct ebb_swap_info info;

	assert_ok(ebb_swap_info(disk->sim->mm, disk->area, &info));
	return info;
}

static struct sim_disk *add_disk(struct rig *rig, uint32_t slots, int priority)
{
	struct sim_disk *disk = sim_disk_create(rig->sim, slots);

	disk->device.priority = priority;
	assert_ok(sim_swap_on(disk));
	return disk;
}

static void rereading_writes_each_page_at_most_once_and_in_clusters(void **state)
{
	const size_t frames = 2048; /* with fewer, the classic policy's clusters are smaller */
	struct rig rig = rig_start((struct sim_options){.frames = frames}, 4 * frames);
	struct range range = filled(rig.process, 2 * frames);

	for (int pass = 0; pass < 3; pass++)
		verify(range, 1);
	assert_at_least(stat_of(rig, page_ins), 3 * frames);
	assert_in_range(rig.disk->traffic.pages_written, frames, range.pages);
	assert_at_least(rig.disk->traffic.pages_written / rig.disk->traffic.writes, 8);
	rig_finish(&rig);
}

static void a_page_keeps_its_slot_until_it_is_dirtied(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = paged_out(rig.process, 32);

	verify(range, 1);
	assert_int_equal(stat_of(rig, swap_used), 32);
	fill(part(range, 0, 3), 2);
	assert_ok(advise(range, EBB_ADVISE_PAGEOUT));
	assert_int_equal(stat_of(rig, page_outs), 32 + 3);
	assert_int_equal(stat_of(rig, swap_used), 32);
	verify(part(range, 0, 3), 2);
	rig_finish(&rig);
}

static void unmapping_and_discarding_free_slots(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = paged_out(rig.process, 60);

	assert_ok(unmap(part(range, 10, 20)));
	assert_int_equal(stat_of(rig, swap_used), 40);
	assert_ok(advise(part(range, 40, 20), EBB_ADVISE_DONTNEED));
	assert_int_equal(stat_of(rig, swap_used), 20);
	verify_zeros(part(range, 40, 20));
	assert_int_equal(stat_of(rig, page_ins), 0);
	rig_finish(&rig);
}

static void a_process_can_exit_while_its_pages_are_being_written(void **state)
{
	struct rig rig = rig_start_plain();

	rig.disk->latency_ns = 50 * MILLISECONDS;
	filled(rig.process, 2 * FRAMES);
	sim_exit(rig.process);
	rig.process = NULL;
	sim_run(rig.sim, SECONDS);
	assert_nothing_is_held(rig.sim);
	rig_finish(&rig);
}

static void requests_respect_the_device_s_limit(void **state)
{
	struct rig rig = rig_start((struct sim_options){0}, 0);
	struct sim_disk *disk = sim_disk_create(rig.sim, SLOTS);

	disk->device.max_cluster = 5;
	assert_ok(sim_swap_on(disk));
	verify(filled(rig.process, 2 * FRAMES), 1);
	assert_int_equal(disk->traffic.largest_request, 5);
	rig_finish(&rig);
}

static void writes_wear_the_whole_area_evenly(void **state)
{
	struct rig rig = rig_start((struct sim_options){0}, 1000);
	struct range range = map_private(rig.process, 100);

	for (unsigned version = 0; version < 40; version++) {
		fill(range, version);
		assert_ok(advise(range, EBB_ADVISE_PAGEOUT));
	}
	assert_int_equal(stat_of(rig, page_outs), 4000);
	for (size_t slot = 1; slot <= 1000; slot++)
		assert_at_most(rig.disk->write_counts[slot], 6);
	rig_finish(&rig);
}

static void resident_pages_give_up_their_slots_when_swap_is_tight(void **state)
{
	struct rig rig = rig_start((struct sim_options){0}, FRAMES);
	struct range range = filled(rig.process, FRAMES * 7 / 4);

	for (int pass = 0; pass < 3; pass++)
		verify(range, 1);
	assert_at_least(stat_of(rig, page_ins), 2 * FRAMES);
	rig_finish(&rig);
}

static void a_higher_priority_fills_first(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_disk *preferred = add_disk(&rig, 100, 5);
	struct range first = paged_out(rig.process, 80);

	assert_int_equal(info_of(preferred).used, 80);
	assert_int_equal(info_of(rig.disk).used, 0);
	paged_out(rig.process, 80);
	assert_int_equal(info_of(preferred).used, 100);
	assert_int_equal(info_of(rig.disk).used, 60);
	verify(first, 1);
	assert_int_equal(info_of(preferred).pages_read, preferred->traffic.pages_read);
	assert_int_equal(info_of(preferred).pages_written, 100);
	rig_finish(&rig);
}

static void equal_priorities_are_striped(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_disk *second = add_disk(&rig, SLOTS, 0);

	verify(filled(rig.process, 4 * FRAMES), 1);
	assert_at_least(rig.disk->traffic.pages_written, FRAMES);
	assert_at_least(second->traffic.pages_written, FRAMES);
	assert_int_equal(stat_of(rig, swap_total), 2 * SLOTS);
	rig_finish(&rig);
}

static void a_slow_area_does_not_hold_up_a_fast_one_of_equal_priority(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_disk *slow = add_disk(&rig, SLOTS, 0);

	slow->latency_ns = SECONDS;
	filled(rig.process, 6 * FRAMES);
	assert_at_least(rig.disk->traffic.writes, 50);
	assert_in_range(slow->traffic.writes, 1, rig.disk->traffic.writes / 8);
	rig_finish(&rig);
}

static void turning_an_area_off_brings_its_pages_home(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = paged_out(rig.process, 200);
	unsigned area = rig.disk->area;
	struct ebb_swap_info info;

	assert_ok(sim_swap_off(rig.disk));
	assert_int_equal(resident_pages(range), 200);
	assert_int_equal(stat_of(rig, swap_total), 0);
	assert_int_equal(ebb_swap_info(rig.mm, area, &info), -EBB_ENOENT);
	assert_int_equal(ebb_swap_off(rig.mm, area), -EBB_ENOENT);
	verify(range, 1);
	rig_finish(&rig);
}

static void turning_an_area_off_moves_what_does_not_fit_to_another(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, 3 * FRAMES);
	struct sim_disk *other = add_disk(&rig, SLOTS, -1);

	assert_ok(sim_swap_off(rig.disk));
	assert_at_least(info_of(other).used, 2 * FRAMES);
	verify(range, 1);
	rig_finish(&rig);
}

static void assert_area_still_works(struct rig *rig, struct range range)
{
	uint64_t writes = rig->disk->traffic.writes;

	assert_false(info_of(rig->disk).draining);
	verify(range, 1);
	fill(range, 2);
	assert_ok(advise(range, EBB_ADVISE_PAGEOUT));
	verify(range, 2);
	assert_at_least(rig->disk->traffic.writes, writes + 1);
}

static void turning_off_what_cannot_fit_fails_and_kills_nothing(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, 2 * FRAMES);

	assert_int_equal(sim_swap_off(rig.disk), -EBB_ENOMEM);
	assert_area_still_works(&rig, range);
	rig_finish(&rig);
}

static void turning_off_can_be_cancelled_at_any_point(void **state)
{
	int error = -EBB_EINTR;
	unsigned waits = 0;

	while (error) {
		struct rig rig = rig_start_plain();
		struct range range = paged_out(rig.process, 100);

		rig.sim->waits_until_cancel = waits += 1 + waits / 2;
		error = sim_swap_off(rig.disk);
		rig.sim->waits_until_cancel = 0;
		if (error) {
			assert_int_equal(error, -EBB_EINTR);
			assert_area_still_works(&rig, range);
		}
		rig_finish(&rig);
	}
	assert_at_least(waits, 2);
}

static void turning_off_an_unreadable_area_fails_and_loses_nothing(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = paged_out(rig.process, 100);

	rig.disk->reads_to_fail = SIM_ALWAYS;
	assert_int_equal(sim_swap_off(rig.disk), -EBB_EIO);
	rig.disk->reads_to_fail = 0;
	assert_area_still_works(&rig, range);
	rig_finish(&rig);
}

static void a_device_cannot_be_added_twice_nor_one_too_many(void **state)
{
	struct rig rig = rig_start_plain();

	assert_int_equal(sim_swap_on(rig.disk), -EBB_EBUSY);
	for (unsigned area = 1; area < EBB_MAX_AREAS; area++)
		add_disk(&rig, 16, 0);
	assert_int_equal(sim_swap_on(sim_disk_create(rig.sim, 16)), -EBB_ENOSPC);
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(rereading_writes_each_page_at_most_once_and_in_clusters),
		cmocka_unit_test(a_page_keeps_its_slot_until_it_is_dirtied),
		cmocka_unit_test(unmapping_and_discarding_free_slots),
		cmocka_unit_test(a_process_can_exit_while_its_pages_are_being_written),
		cmocka_unit_test(requests_respect_the_device_s_limit),
		cmocka_unit_test(writes_wear_the_whole_area_evenly),
		cmocka_unit_test(resident_pages_give_up_their_slots_when_swap_is_tight),
		cmocka_unit_test(a_higher_priority_fills_first),
		cmocka_unit_test(equal_priorities_are_striped),
		cmocka_unit_test(a_slow_area_does_not_hold_up_a_fast_one_of_equal_priority),
		cmocka_unit_test(turning_an_area_off_brings_its_pages_home),
		cmocka_unit_test(turning_an_area_off_moves_what_does_not_fit_to_another),
		cmocka_unit_test(turning_off_what_cannot_fit_fails_and_kills_nothing),
		cmocka_unit_test(turning_off_can_be_cancelled_at_any_point),
		cmocka_unit_test(turning_off_an_unreadable_area_fails_and_loses_nothing),
		cmocka_unit_test(a_device_cannot_be_added_twice_nor_one_too_many),
	};

	return run_with_each_policy(tests);
}
