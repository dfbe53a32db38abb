/* Two memory domains, with one core each. */
#include "tests/host/mm/rig.h"

static struct rig start_with_two_domains(uint32_t slots)
{
	return rig_start(
		(struct sim_options){.domains = 2, .cpus = 2, .fault_ns = 20 * MICROSECONDS},
		slots);
}

static uint64_t pages_in(const struct rig *rig, unsigned domain)
{
	struct ebb_domain_stats stats = sim_stats(rig->sim).domain[domain];

	return stats.active + stats.inactive + stats.laundry + stats.cache;
}

static void a_core_allocates_from_its_own_domain(void **state)
{
	struct rig rig = start_with_two_domains(SLOTS);

	filled(rig.process, 100);
	sim_cpu = 1;
	filled(rig.process, 200);
	assert_int_equal(pages_in(&rig, 0), 100);
	assert_int_equal(pages_in(&rig, 1), 200);
	assert_int_equal(stat_of(rig, domains), 2);
	assert_int_equal(stat_of(rig, cpus), 2);
	rig_finish(&rig);
}

static void nothing_is_killed_while_the_other_domain_has_room(void **state)
{
	struct rig rig = start_with_two_domains(0);
	struct range range = filled(rig.process, FRAMES * 3 / 2);

	sim_run(rig.sim, 100 * SECONDS);
	verify(range, 1);
	assert_at_least(pages_in(&rig, 1), FRAMES / 2);
	rig_finish(&rig);
}

static void pressure_on_one_domain_is_relieved_by_its_own_daemon(void **state)
{
	struct rig rig = start_with_two_domains(SLOTS);
	struct range range = filled(rig.process, FRAMES + FRAMES / 8);

	sim_run(rig.sim, 10 * SECONDS);

	struct ebb_stats stats = sim_stats(rig.sim);

	assert_at_least(stats.domain[0].scanned, 1);
	assert_at_least(stats.domain[0].free + stats.domain[0].cache,
	                stats.domain[0].free_reserve + 1);
	assert_int_not_equal(stats.domain[0].laundry_reason, EBB_LAUNDRY_NEVER);
	assert_int_equal(stats.domain[1].scanned, 0);
	assert_int_equal(stats.domain[1].laundry_reason, EBB_LAUNDRY_NEVER);
	verify(range, 1);
	rig_finish(&rig);
}

static void a_core_whose_domain_is_all_wired_pages_through_the_other(void **state)
{
	struct rig rig = start_with_two_domains(SLOTS);
	struct ebb_frame frames[FRAMES];

	for (size_t i = 0; i < FRAMES; i++)
		assert_ok(ebb_frame_alloc(rig.mm, EBB_WAIT, &frames[i]));
	verify(filled(rig.process, 3 * FRAMES), 1);
	sim_run(rig.sim, 100 * SECONDS);
	assert_at_least(stat_of(rig, domain[1].scanned), 2 * FRAMES);
	for (size_t i = 0; i < FRAMES; i++)
		ebb_frame_free(rig.mm, frames[i].paddr);
	rig_finish(&rig);
}

static void exhausting_both_domains_ends_in_one_kill(void **state)
{
	struct rig rig =
		rig_start((struct sim_options){.domains = 2, .cpus = 2, .expects_kills = true}, 0);
	struct sim_process *bystander = sim_spawn(rig.sim);
	struct range range = filled(bystander, 50);

	assert_int_equal(try_fill(map_private(rig.process, 3 * FRAMES), 1), -EBB_EINTR);
	sim_run(rig.sim, 100 * SECONDS);
	verify(range, 1);
	assert_int_equal(rig.sim->kills, 1);
	sim_exit(bystander);
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_core_allocates_from_its_own_domain),
		cmocka_unit_test(nothing_is_killed_while_the_other_domain_has_room),
		cmocka_unit_test(pressure_on_one_domain_is_relieved_by_its_own_daemon),
		cmocka_unit_test(a_core_whose_domain_is_all_wired_pages_through_the_other),
		cmocka_unit_test(exhausting_both_domains_ends_in_one_kill),
	};

	return run_with_each_policy(tests);
}
