/* What libebb takes swap to cost. */
#include "mm/swap/cost.h"
#include "tests/host/mm/rig.h"

static struct rig start(bool is_card, uint64_t latency_ns)
{
	struct rig rig = rig_start((struct sim_options){.has_cards = is_card}, SLOTS);

	sim_set(rig.sim, "vm.disk", "auto");
	rig.disk->latency_ns = latency_ns;
	return rig;
}

static struct swap_costs costs_after_paging(struct rig rig)
{
	struct range range = filled(rig.process, 3 * FRAMES);
	uint64_t random = 1;

	for (size_t i = 0; i < 4 * FRAMES; i++)
		assert_ok(touch(range, random_below(&random, range.pages), EBB_WRITE));
	assert_at_least(stat_of(rig, page_ins), FRAMES);
	assert_ok(unmap(range));
	return ebb_swap_costs(rig.mm, NO_SLOT);
}

static void a_slow_disk_that_is_no_card_is_found_out(void **state)
{
	struct rig rig = start(false, 2 * MILLISECONDS);
	struct swap_costs costs = ebb_swap_costs(rig.mm, NO_SLOT);

	assert_at_most(costs.seek_ns, 100 * MICROSECONDS);
	costs = costs_after_paging(rig);
	assert_in_range(costs.seek_ns, 1500 * MICROSECONDS, 2500 * MICROSECONDS);
	assert_in_range(costs.write_ns, 100 * MICROSECONDS, 2 * MILLISECONDS);

	rig.disk->latency_ns = 100 * MICROSECONDS;
	assert_in_range(costs_after_paging(rig).seek_ns, 90 * MICROSECONDS, 110 * MICROSECONDS);
	rig_finish(&rig);
}

static struct swap_costs costs_of_a_quick_looking_disk(uint32_t read_ns)
{
	struct rig rig = start(false, MICROSECONDS);
	struct swap_costs costs;

	assert_ok(sim_swap_off(rig.disk));
	rig.disk->device.read_ns = read_ns;
	assert_ok(sim_swap_on(rig.disk));
	costs = costs_after_paging(rig);
	rig_finish(&rig);
	return costs;
}

static void bursts_never_make_a_disk_cheaper_than_its_host_has_timed_it(void **state)
{
	struct swap_costs slow = costs_of_a_quick_looking_disk(205 * MICROSECONDS);
	struct swap_costs untimed = costs_of_a_quick_looking_disk(0);

	assert_int_equal(slow.seek_ns, 667 * MICROSECONDS);
	assert_int_equal(slow.write_ns, 410 * MICROSECONDS);
	assert_int_equal(untimed.seek_ns, 67 * MICROSECONDS);
	assert_int_equal(untimed.write_ns, 10 * MICROSECONDS);
}

static void a_fast_card_has_cheap_reads_but_its_writes_stay_dear(void **state)
{
	struct rig rig = start(true, 40 * MICROSECONDS);
	struct swap_costs guess = ebb_swap_costs(rig.mm, NO_SLOT), costs = costs_after_paging(rig);

	assert_at_least(guess.seek_ns, 500 * MICROSECONDS);
	assert_at_most(costs.seek_ns, 50 * MICROSECONDS);
	assert_at_least(costs.write_ns, guess.write_ns);
	rig_finish(&rig);
}

static void stated_costs_hold_whatever_the_disk_does(void **state)
{
	struct rig rig = start(false, 5 * MILLISECONDS);

	sim_set(rig.sim, "vm.disk", "ssd");
	assert_int_equal(costs_after_paging(rig).seek_ns, 67 * MICROSECONDS);
	sim_set(rig.sim, "vm.disk", "card");
	assert_int_equal(costs_after_paging(rig).seek_ns, 667 * MICROSECONDS);
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_slow_disk_that_is_no_card_is_found_out),
		cmocka_unit_test(bursts_never_make_a_disk_cheaper_than_its_host_has_timed_it),
		cmocka_unit_test(a_fast_card_has_cheap_reads_but_its_writes_stay_dear),
		cmocka_unit_test(stated_costs_hold_whatever_the_disk_does),
	};

	return run_with_default_policy(tests);
}
