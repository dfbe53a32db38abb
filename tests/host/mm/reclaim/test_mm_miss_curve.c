/* What the statistics foretell of more RAM, against runs that have it. */
#include <ebb/limit.h>
#include <stdlib.h>

#include "tests/host/mm/rig.h"

#define PAGES      (15 * FRAMES / 8)
#define REFERENCES (12 * PAGES)

struct load {
	bool is_loop; /* or else uniform */
	bool uses_pool;
	size_t ceiling;
};

static struct ebb_stats run(struct load load, size_t frames)
{
	struct rig rig = rig_start((struct sim_options){.frames = frames,
	                                                .compress_percent = load.uses_pool ? 50 : 0,
	                                                .fault_ns = 20 * MICROSECONDS},
	                           SLOTS);
	unsigned seed = 1;

	rig.disk->latency_ns = MILLISECONDS;
	if (load.ceiling)
		assert_ok(ebb_limit(rig.process->space, &(struct ebb_limits){.max = load.ceiling}));

	struct range range = filled_with(rig.process, PAGES, EBB_PAGE_SIZE / 4);

	for (size_t i = 0; i < REFERENCES; i++)
		assert_ok(touch(range, (load.is_loop ? i : (size_t)rand_r(&seed)) % PAGES,
		                EBB_WRITE));

	struct ebb_stats stats = sim_stats(rig.sim);

	rig_finish(&rig);
	return stats;
}

static void assert_within_a_quarter(uint64_t foretold, uint64_t real)
{
	assert_in_range(foretold, real - real / 4, real + real / 4);
}

/* Returns the statistics of the run that foretells. */
static struct ebb_stats assert_foretold(struct load load)
{
	struct ebb_stats stats = run(load, FRAMES);

	assert_at_least(stats.refaults, REFERENCES / 3);
	assert_within_a_quarter(stats.refaults - stats.avoidable_25,
	                        run(load, FRAMES * 5 / 4).refaults);
	assert_within_a_quarter(stats.refaults - stats.avoidable_50,
	                        run(load, FRAMES * 3 / 2).refaults);
	/* In twice the RAM it would nearly fit. */
	assert_in_range(stats.avoidable_100, stats.refaults / 5 * 4, stats.refaults);
	return stats;
}

static void refaults_of_a_random_load_are_foretold(void **state)
{
	assert_foretold((struct load){0});
}

static void refaults_of_a_loop_are_foretold(void **state)
{
	assert_foretold((struct load){.is_loop = true});
}

static void the_forecast_allows_for_the_frames_of_the_pool(void **state)
{
	struct ebb_stats stats = assert_foretold((struct load){.uses_pool = true});

	assert_at_least(stats.pool_loads, stats.refaults / 2);
}

static void no_ram_avoids_the_refaults_under_a_ceiling(void **state)
{
	struct ebb_stats stats = run((struct load){.ceiling = FRAMES}, 4 * FRAMES);

	assert_at_least(stats.refaults, REFERENCES / 3);
	assert_int_equal(stats.capped_refaults, stats.refaults);
	assert_int_equal(stats.avoidable_100, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(refaults_of_a_random_load_are_foretold),
		cmocka_unit_test(refaults_of_a_loop_are_foretold),
		cmocka_unit_test(the_forecast_allows_for_the_frames_of_the_pool),
		cmocka_unit_test(no_ram_avoids_the_refaults_under_a_ceiling),
	};

	return run_with_default_policy(tests);
}
