/* A disk that fails or lies may cost its victim a fault, but never gives it a wrong byte. */
#include <string.h>

#include "tests/host/mm/rig.h"

static void one_failed_or_corrupt_read_is_hidden_by_a_retry(void **state)
{
	struct rig rig = rig_start_plain();
	struct range first = paged_out(rig.process, 1);
	struct range second = paged_out(rig.process, 1);

	rig.disk->reads_to_fail = 1;
	verify(first, 1);
	assert_int_equal(stat_of(rig, io_errors), 1);
	rig.disk->reads_to_corrupt = 1;
	verify(second, 1);
	assert_int_equal(stat_of(rig, checksum_errors), 1);
	rig_finish(&rig);
}

static void an_unreadable_page_fails_until_the_disk_recovers(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = paged_out(rig.process, 40);

	rig.disk->reads_to_fail = SIM_ALWAYS;
	for (size_t page = 0; page < range.pages; page++)
		assert_int_equal(touch(range, page, EBB_READ), -EBB_EIO);
	assert_int_equal(lock(range), -EBB_ENOMEM);
	rig.disk->reads_to_fail = 0;
	verify(range, 1);
	rig_finish(&rig);
}

static void assert_a_flipped_bit_fails_one_page(bool is_minimal)
{
	struct rig rig = rig_start((struct sim_options){.is_minimal = is_minimal}, 64);
	struct range range = paged_out(rig.process, 64);
	size_t failures = 0;

	rig.disk->bytes[BYTES(30) + 4095] ^= 0x80;
	for (size_t page = 0; page < range.pages; page++) {
		int error = touch(range, page, EBB_READ);

		if (error)
			assert_int_equal(error, -EBB_EBADMSG);
		else
			verify(part(range, page, 1), 1);
		failures += error != 0;
	}
	assert_int_equal(failures, 1);
	assert_at_least(rig.sim->log_lines, 1);
	rig_finish(&rig);
}

static void a_flipped_bit_fails_its_own_page_and_no_other(void **state)
{
	assert_a_flipped_bit_fails_one_page(false);
}

static void the_built_in_checksum_notices_a_flipped_bit(void **state)
{
	assert_a_flipped_bit_fails_one_page(true);
}

static void a_write_that_the_disk_dropped_is_noticed(void **state)
{
	struct rig rig = rig_start((struct sim_options){0}, 1);
	struct range range = paged_out(rig.process, 1);
	uint8_t old_content[EBB_PAGE_SIZE];

	memcpy(old_content, rig.disk->bytes + BYTES(1), EBB_PAGE_SIZE);
	fill(range, 2);
	assert_ok(advise(range, EBB_ADVISE_PAGEOUT));
	memcpy(rig.disk->bytes + BYTES(1), old_content, EBB_PAGE_SIZE);
	assert_int_equal(touch(range, 0, EBB_READ), -EBB_EBADMSG);
	rig_finish(&rig);
}

static void checksums_can_be_switched_while_pages_are_out(void **state)
{
	struct rig rig = rig_start_plain();
	struct range summed = paged_out(rig.process, 20);

	sim_set(rig.sim, "vm.checksum", "0");

	struct range unsummed = paged_out(rig.process, 20);

	verify(summed, 1);
	sim_set(rig.sim, "vm.checksum", "1");
	verify(unsummed, 1);
	assert_int_equal(stat_of(rig, checksum_errors), 0);
	rig_finish(&rig);
}

static void a_failed_write_retires_its_slots_and_the_pages_go_elsewhere(void **state)
{
	struct rig rig = rig_start_plain();
	struct ebb_swap_info info;

	rig.disk->writes_to_fail = 5;
	verify(filled(rig.process, 2 * FRAMES), 1);
	assert_ok(ebb_swap_info(rig.mm, rig.disk->area, &info));
	assert_int_equal(info.errors, 5);
	assert_at_least(info.retired, 1);
	assert_int_equal(stat_of(rig, io_errors), 5);
	rig_finish(&rig);
}

static void pages_stay_in_ram_and_the_log_stays_short_if_no_write_works(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, 100);

	rig.disk->writes_to_fail = SIM_ALWAYS;
	for (int attempt = 0; attempt < 50; attempt++)
		advise(range, EBB_ADVISE_PAGEOUT);
	assert_at_least(stat_of(rig, io_errors), 20);
	assert_in_range(rig.sim->log_lines, 1, 19);
	assert_int_equal(resident_pages(range), 100);
	assert_int_equal(stat_of(rig, dirty), 100);
	verify(range, 1);
	rig_finish(&rig);
}

static void a_dead_disk_gives_way_to_a_working_one(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_disk *dead = sim_disk_create(rig.sim, SLOTS);

	dead->device.priority = 10;
	dead->writes_to_fail = SIM_ALWAYS;
	assert_ok(sim_swap_on(dead));
	verify(filled(rig.process, 2 * FRAMES), 1);
	assert_at_least(rig.disk->traffic.pages_written, FRAMES);
	rig_finish(&rig);
}

static void completions_may_come_in_any_order_or_at_once(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = map_private(rig.process, 2 * FRAMES);

	rig.disk->jitter_ns = 50 * MILLISECONDS;
	fill(range, 1);
	verify(range, 1);
	rig.disk->is_synchronous = true;
	fill(range, 2);
	verify(range, 2);
	assert_at_least(stat_of(rig, page_ins), 3 * FRAMES);
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(one_failed_or_corrupt_read_is_hidden_by_a_retry),
		cmocka_unit_test(an_unreadable_page_fails_until_the_disk_recovers),
		cmocka_unit_test(a_flipped_bit_fails_its_own_page_and_no_other),
		cmocka_unit_test(the_built_in_checksum_notices_a_flipped_bit),
		cmocka_unit_test(a_write_that_the_disk_dropped_is_noticed),
		cmocka_unit_test(checksums_can_be_switched_while_pages_are_out),
		cmocka_unit_test(a_failed_write_retires_its_slots_and_the_pages_go_elsewhere),
		cmocka_unit_test(pages_stay_in_ram_and_the_log_stays_short_if_no_write_works),
		cmocka_unit_test(a_dead_disk_gives_way_to_a_working_one),
		cmocka_unit_test(completions_may_come_in_any_order_or_at_once),
	};

	return run_with_each_policy(tests);
}
