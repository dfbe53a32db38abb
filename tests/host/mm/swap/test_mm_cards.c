/* What swap does for flash: discards, allocation units, and an area that turns out smaller. */
#include "tests/host/mm/rig.h"

#define LARGE (6 * FRAMES)

static struct rig start_card(void)
{
	return rig_start((struct sim_options){.has_cards = true, .fault_ns = 20 * MICROSECONDS},
	                 SLOTS);
}

static struct ebb_swap_info area_info(const struct rig *rig)
{
	struct ebb_swap_info info;

	assert_ok(ebb_swap_info(rig->mm, rig->disk->area, &info));
	return info;
}

static void freed_swap_is_discarded_once_and_in_long_runs(void **state)
{
	struct rig rig = start_card();
	struct sim_disk_traffic *traffic = &rig.disk->traffic;
	struct range kept = paged_out(rig.process, 100);

	assert_ok(unmap(paged_out(rig.process, LARGE)));
	sim_run(rig.sim, SECONDS);
	assert_in_range(traffic->pages_discarded, LARGE * 9 / 10, LARGE * 11 / 10);
	assert_at_least(traffic->pages_discarded / traffic->discards, SIM_ALLOCATION_UNIT * 3 / 4);
	assert_int_equal(stat_of(rig, discarded), traffic->pages_discarded);
	assert_int_equal(stat_of(rig, swap_discards), traffic->discards);

	uint64_t discards = traffic->discards;

	sim_run(rig.sim, 10 * SECONDS);
	assert_int_equal(traffic->discards, discards);
	assert_true(ebb_laundry_step(rig.mm, 0) == EBB_FOREVER);
	verify(kept, 1);
	rig_finish(&rig);
}

static void nothing_is_trimmed_that_was_not_written_or_while_trim_is_off(void **state)
{
	struct rig rig = start_card();

	assert_ok(unmap(filled(rig.process, FRAMES / 8)));
	sim_run(rig.sim, 10 * SECONDS);
	sim_set(rig.sim, "vm.discard", "0");
	assert_ok(unmap(paged_out(rig.process, FRAMES)));
	sim_run(rig.sim, 10 * SECONDS);
	assert_int_equal(rig.disk->traffic.discards, 0);
	rig_finish(&rig);
}

static void a_card_that_is_not_known_to_be_safe_is_trimmed_only_on_demand(void **state)
{
	struct rig rig = rig_start((struct sim_options){.has_cards = true}, 0);

	rig.disk = sim_disk_create(rig.sim, SLOTS);
	rig.disk->device.discard_is_safe = false;
	assert_ok(sim_swap_on(rig.disk));
	assert_ok(unmap(paged_out(rig.process, FRAMES)));
	sim_run(rig.sim, 10 * SECONDS);
	assert_int_equal(rig.disk->traffic.discards, 0);
	sim_set(rig.sim, "vm.discard", "1");
	assert_ok(unmap(paged_out(rig.process, FRAMES)));
	sim_run(rig.sim, 10 * SECONDS);
	assert_at_least(rig.disk->traffic.pages_discarded, FRAMES);
	rig_finish(&rig);
}

/* The disk spoils the slots only as a discard ends, and aborts if a write overlaps one. */
static void slots_are_not_written_while_they_are_discarded(void **state)
{
	struct rig rig = start_card();

	rig.disk->discard_ns = 5 * SECONDS;
	assert_ok(unmap(paged_out(rig.process, LARGE)));
	sim_run(rig.sim, SECONDS);
	assert_int_equal(rig.disk->traffic.discards, 1);

	struct range range = paged_out(rig.process, SLOTS);

	sim_run(rig.sim, 10 * SECONDS);
	assert_int_equal(stat_of(rig, swap_used), SLOTS);
	verify(range, 1);
	rig_finish(&rig);
}

static void discards_take_a_small_share_of_a_busy_card(void **state)
{
	struct rig rig = start_card();
	struct range large = paged_out(rig.process, LARGE - FRAMES);
	struct range busy = filled(rig.process, FRAMES * 3 / 2);
	uint64_t start_ns = sim_now_ns(rig.sim), before = rig.disk->traffic.discards;

	rig.disk->discard_ns = 20 * MILLISECONDS;
	assert_ok(unmap(large));
	while (sim_now_ns(rig.sim) < start_ns + SECONDS) {
		verify(busy, 1);
		sim_run(rig.sim, 50 * MILLISECONDS);
	}
	assert_in_range(rig.disk->traffic.discards - before, 2, 5);
	rig_finish(&rig);
}

static void discards_that_fail_are_given_up_and_cost_no_slot(void **state)
{
	struct rig rig = start_card();

	rig.disk->discards_to_fail = SIM_ALWAYS;
	assert_ok(unmap(paged_out(rig.process, LARGE)));
	sim_run(rig.sim, 10 * SECONDS);
	assert_int_equal(rig.disk->traffic.discards, 3);
	assert_int_equal(stat_of(rig, discarded) + stat_of(rig, io_errors), 0);
	verify(paged_out(rig.process, SLOTS), 1);
	rig_finish(&rig);
}

/* The area starts three pages before the end of a unit. */
static void writing_starts_at_an_empty_allocation_unit(void **state)
{
	struct rig rig = start_card();

	paged_out(rig.process, SIM_ALLOCATION_UNIT);
	for (unsigned page = 0; page <= SLOTS; page++)
		assert_int_equal(rig.disk->write_counts[page],
		                 page >= 3 && page < 3 + SIM_ALLOCATION_UNIT);
	rig_finish(&rig);
}

static void an_area_ends_where_the_host_refuses_a_write(void **state)
{
	struct rig rig = start_card();

	rig.disk->wraps_at = 3 * FRAMES + 9;
	for (unsigned round = 0; round < 3; round++) {
		struct range range = filled(rig.process, 3 * FRAMES);

		verify(range, 1);
		assert_ok(unmap(range));
	}
	assert_in_range(stat_of(rig, swap_total), rig.disk->wraps_at - EBB_MAX_CLUSTER,
	                rig.disk->wraps_at);
	assert_int_equal(stat_of(rig, io_errors) + area_info(&rig).retired, 0);
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(freed_swap_is_discarded_once_and_in_long_runs),
		cmocka_unit_test(nothing_is_trimmed_that_was_not_written_or_while_trim_is_off),
		cmocka_unit_test(a_card_that_is_not_known_to_be_safe_is_trimmed_only_on_demand),
		cmocka_unit_test(slots_are_not_written_while_they_are_discarded),
		cmocka_unit_test(discards_take_a_small_share_of_a_busy_card),
		cmocka_unit_test(discards_that_fail_are_given_up_and_cost_no_slot),
		cmocka_unit_test(writing_starts_at_an_empty_allocation_unit),
		cmocka_unit_test(an_area_ends_where_the_host_refuses_a_write),
	};

	return run_with_default_policy(tests);
}
