/* Requests stay large when pages lie in no order: in swapoff, and on an aged area. */
#include "tests/host/mm/rig.h"

#define RAM  ((size_t)4096)
#define HEAP (RAM * 3 / 2)

static struct rig start(uint32_t slots)
{
	return rig_start((struct sim_options){.frames = RAM, .fault_ns = 5 * MICROSECONDS}, slots);
}

/* Reads and then writes pages at random, and returns the traffic that it caused. */
static struct sim_disk_traffic churn(struct rig *rig, struct range range, uint64_t seed)
{
	rig->disk->traffic = (struct sim_disk_traffic){0};
	for (size_t i = 0; i < range.pages; i++) {
		size_t page = random_below(&seed, range.pages);

		assert_ok(touch(range, page, EBB_READ));
		assert_ok(touch(range, page, EBB_WRITE));
	}
	return rig->disk->traffic;
}

static void assert_writes_stay_large(uint32_t slots, uint64_t write_gap_ns)
{
	struct rig rig = start(slots);
	struct range range = filled(rig.process, HEAP);

	rig.disk->write_gap_ns = write_gap_ns;
	for (uint64_t round = 1; round <= 3; round++) {
		struct sim_disk_traffic traffic = churn(&rig, range, round);

		assert_at_least(traffic.pages_written, HEAP / 4);
		assert_at_least(traffic.pages_written / traffic.writes, 8);
		assert_at_most(traffic.pages_written, 2 * traffic.reads);
		sim_check(rig.sim);
	}
	verify(range, 1);
	rig_finish(&rig);
}

static void writes_stay_large_on_an_aged_area(void **state)
{
	assert_writes_stay_large(RAM * 7 / 10, 0);
	assert_writes_stay_large(RAM * 9 / 10, 0);
}

static void writes_stay_large_when_a_slow_disk_keeps_frames_scarce(void **state)
{
	assert_writes_stay_large(RAM * 7 / 10, 10 * MILLISECONDS);
}

static void nothing_is_moved_on_a_roomy_area(void **state)
{
	struct rig rig = start(4 * RAM);
	struct range range = filled(rig.process, HEAP);

	sim_set(rig.sim, "vm.readahead", "0");
	for (uint64_t round = 1; round <= 3; round++) {
		struct sim_disk_traffic traffic = churn(&rig, range, round);

		assert_at_least(traffic.reads, HEAP / 4);
		assert_int_equal(traffic.pages_read, traffic.reads);
	}
	rig_finish(&rig);
}

static void moving_pages_survives_a_fork_and_failed_writes(void **state)
{
	struct rig rig = start(RAM * 8 / 10);
	struct range shared = filled(rig.process, RAM / 4);
	struct sim_process *child = sim_fork(rig.process);
	struct range range = filled(rig.process, HEAP - shared.pages);

	for (uint64_t round = 1; round <= 4; round++) {
		rig.disk->writes_to_fail = 2;
		churn(&rig, range, round);
		sim_check(rig.sim);
	}
	verify(range, 1);
	verify(shared, 1);
	verify(seen_by(child, shared), 1);
	sim_exit(child);
	rig_finish(&rig);
}

static void idle_compaction_gives_its_memory_back(void **state)
{
	struct rig rig = start(RAM * 7 / 10);
	struct range range = filled(rig.process, HEAP);

	churn(&rig, range, 1);
	churn(&rig, range, 2);
	sim_exit(rig.process);
	rig.process = NULL;
	sim_run(rig.sim, 2 * SECONDS);
	assert_at_most(stat_of(rig, wired), rig.wired_at_start + 2); /* the area's bitmap */
	rig_finish(&rig);
}

static void swapoff_reads_in_disk_order_whoever_owns_the_pages(void **state)
{
	enum {
		OWNERS = 6,
		PAGES = 400,
		STEP = 173
	};
	struct rig rig = start(RAM);
	struct range ranges[OWNERS];

	for (unsigned i = 0; i < OWNERS; i++)
		ranges[i] = filled(sim_spawn(rig.sim), PAGES);
	for (size_t page = 0; page < PAGES; page++)
		for (unsigned i = 0; i < OWNERS; i++)
			assert_ok(advise(part(ranges[i], page * STEP % PAGES, 1),
			                 EBB_ADVISE_PAGEOUT));
	sim_exit(ranges[0].process);                                /* leaves gaps */
	sim_exit(filled(sim_spawn(rig.sim), RAM * 9 / 10).process); /* takes the cached frames */

	assert_at_least(stat_of(rig, swap_used) - stat_of(rig, swap_cached), (OWNERS - 2) * PAGES);
	assert_ok(sim_swap_off(rig.disk));
	assert_at_most(rig.disk->traffic.reads, (OWNERS - 1) * PAGES / 32);
	assert_at_most(rig.disk->traffic.pages_read, OWNERS * PAGES);
	for (unsigned i = 1; i < OWNERS; i++) {
		verify(ranges[i], 1);
		sim_exit(ranges[i].process);
	}
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(writes_stay_large_on_an_aged_area),
		cmocka_unit_test(writes_stay_large_when_a_slow_disk_keeps_frames_scarce),
		cmocka_unit_test(nothing_is_moved_on_a_roomy_area),
		cmocka_unit_test(moving_pages_survives_a_fork_and_failed_writes),
		cmocka_unit_test(idle_compaction_gives_its_memory_back),
		cmocka_unit_test(swapoff_reads_in_disk_order_whoever_owns_the_pages),
	};

	return run_with_default_policy(tests);
}
