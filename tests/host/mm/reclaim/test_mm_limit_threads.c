/* Limits on real threads: groups come, go and change while their members page. */
#include "tests/host/mm/workers.h"

#define RAM     (2 * SMALL_MEMORY)
#define CEILING (RAM / 4)

static void set_limits(struct sim_process *process, size_t max, size_t min)
{
	int error = ebb_limit(process->space, &(struct ebb_limits){max, min});

	require(!error || (min && error == -EBB_ENOSPC));
}

static void count_briefly(struct worker *worker)
{
	count_in(worker, worker->range, INCREMENTS / 4);
}

static void observe(struct worker *worker)
{
	struct ebb_limit_info info;

	sim_check(worker->rig->sim);
	ebb_limit_info(worker->range.process->space, &info);
	require(info.resident < 2 * CEILING);
}

static void threads_page_under_one_ceiling(void **state)
{
	struct rig rig =
		start_threads((struct sim_options){.frames = RAM, .compress_percent = 30}, SLOTS);
	struct range range = map_private(rig.process, 3 * CEILING);

	set_limits(rig.process, CEILING, 0);
	range.noise_bytes = COMPRESSIBLE;
	fill(range, 1);
	run_workers((struct worker){.rig = &rig, .range = range, .work = count_briefly}, observe);
	assert_at_least(stat_of(rig, page_ins), CEILING);
	rig_finish(&rig);
}

static void count_in_groups_of_its_own(struct worker *worker)
{
	for (unsigned round = 0; round < 3; round++) {
		struct sim_process *child = sim_fork(worker->range.process);

		require(child);
		set_limits(child, round == 1 ? 0 : EBB_LEAST_CEILING, round ? CEILING / 4 : 0);
		count_in(worker, seen_by(child, worker->range), INCREMENTS / 16);
		ebb_limit_child(child->space, worker->range.process->space);
		sim_exit(child);
	}
}

static void change_the_outer_limits(struct worker *worker)
{
	set_limits(worker->range.process, random_below(&worker->random, 2) * 2 * CEILING,
	           random_below(&worker->random, CEILING));
	sim_check(worker->rig->sim);
}

static void groups_nest_and_change_under_pressure(void **state)
{
	struct rig rig = start_threads((struct sim_options){.domains = 2}, SLOTS);
	struct range range = filled(rig.process, 3 * CEILING / 2);

	run_workers(
		(struct worker){.rig = &rig, .range = range, .work = count_in_groups_of_its_own},
		change_the_outer_limits);
	assert_at_least(stat_of(rig, page_outs), CEILING);
	verify(range, 1);
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(threads_page_under_one_ceiling),
		cmocka_unit_test(groups_nest_and_change_under_pressure),
	};

	return run_with_default_policy(tests);
}
