/*
 * mm/ on real threads, under ThreadSanitizer: faults, forks, unmaps and swapoff against each other,
 * the daemons, the laundries and a disk that reorders requests.
 */
#include "tests/host/mm/workers.h"

#define COUNTER_PAGES 24

/* On a busy host the workers often take a page back before the laundry has had its turn. */
static void count_slowly(struct worker *worker)
{
	for (int round = 0; round < 40 || (round < 4000 && !stat_of(*worker->rig, page_outs));
	     round++) {
		count_in(worker, worker->range, 100);
		sim_run(worker->rig->sim, MILLISECONDS);
	}
}

static void count_in_a_child(struct worker *worker)
{
	struct sim_process *child = sim_fork(worker->range.process);

	require(child);
	count_in(worker, seen_by(child, worker->range), INCREMENTS / 2);
	sim_exit(child);
}

static void observe(struct worker *worker)
{
	struct ebb_region_info region;
	uint32_t histogram[EBB_MAX_USE + 1];

	sim_check(worker->rig->sim);
	ebb_use_histogram(worker->rig->mm, histogram);
	space_info(worker->rig->process);
	require(!ebb_region_info(worker->rig->process->space, 0, &region,
	                         &(struct ebb_page_tally){0}));
}

static void evict(struct worker *worker)
{
	advise(worker->range, EBB_ADVISE_COLD);
	advise(worker->range, EBB_ADVISE_PAGEOUT);
	advise(worker->range, EBB_ADVISE_WILLNEED);
}

static void no_increment_is_lost_while_its_page_is_evicted(void **state)
{
	struct rig rig = start_threads((struct sim_options){0}, SLOTS);
	struct range range = filled(rig.process, COUNTER_PAGES);

	run_workers((struct worker){.rig = &rig, .range = range, .work = count_slowly}, evict);
	assert_at_least(stat_of(rig, page_outs), 1);
	rig_finish(&rig);
}

static void threads_of_one_process_page_through_two_domains_and_the_pool(void **state)
{
	struct rig rig =
		start_threads((struct sim_options){.domains = 2, .compress_percent = 10}, SLOTS);
	struct range range = map_private(rig.process, 4 * SMALL_MEMORY);

	range.noise_bytes = COMPRESSIBLE;
	fill(range, 1);
	run_workers((struct worker){.rig = &rig, .range = range, .work = count}, observe);
	assert_at_least(stat_of(rig, page_ins), SMALL_MEMORY);
	assert_int_equal(stat_of(rig, pool_loads) > 0, policy_has_pool());
	rig_finish(&rig);
}

static void processes_page_memory_that_they_share(void **state)
{
	struct rig rig = start_threads((struct sim_options){0}, SLOTS);
	struct range range = map_shared(rig.process, 2 * SMALL_MEMORY);

	run_workers((struct worker){.rig = &rig, .range = range, .work = count_in_a_child},
	            observe);
	assert_at_least(stat_of(rig, page_ins), SMALL_MEMORY);
	rig_finish(&rig);
}

/* The child must see its worker's last store before the fork, and nothing after it. */
static void fork_and_diverge(struct worker *worker)
{
	struct range range = worker->range;

	for (uint64_t round = 1; round <= 12; round++) {
		for (size_t page = round % 3; page < range.pages; page += 3)
			access_counter(range, page, worker->number, round, EBB_WRITE);

		struct range child = seen_by(sim_fork(range.process), range);

		require(child.process);
		for (size_t page = round % 3; page < range.pages; page += 3) {
			access_counter(page % 2 ? range : child, page, worker->number, 0,
			               EBB_WRITE);
			require(access_counter(page % 2 ? child : range, page, worker->number, 0,
			                       EBB_READ) == round);
		}
		sim_exit(child.process);
	}
}

static void threads_fork_while_the_others_write(void **state)
{
	struct rig rig = start_threads((struct sim_options){0}, SLOTS);
	struct range range = filled(rig.process, SMALL_MEMORY);

	run_workers((struct worker){.rig = &rig, .range = range, .work = fork_and_diverge},
	            observe);
	assert_at_least(stat_of(rig, cow_copies), SMALL_MEMORY);
	assert_at_least(stat_of(rig, page_ins), 1);
	rig_finish(&rig);
}

static void map_use_and_unmap(struct worker *worker)
{
	for (int round = 0; round < 12; round++) {
		struct ebb_mapping mapping = {.length = BYTES(100), .access = READ_WRITE};
		struct range range = {.process = worker->rig->process, .pages = 100};

		require(!ebb_map(range.process->space, &range.start, &mapping));
		require(access_counter(range, round, worker->number, 0, EBB_READ) == 0);
		require(!lock(part(range, 3, 2)));
		count_in(worker, range, 60);
		require(!unlock(range));
		require(!protect(part(range, 10, 20), EBB_READ));
		require(!advise(part(range, 40, 10), EBB_ADVISE_DONTNEED));
		require(!advise(part(range, 50, 10), EBB_ADVISE_FREE));
		require(!ebb_remap(range.process->space, range.start + BYTES(60), BYTES(40),
		                   BYTES(20), 0, &(ebb_vaddr_t){0}));
		require(!unmap(part(range, 0, 80)));
	}
}

static void threads_map_and_unmap_beside_each_other_s_faults(void **state)
{
	struct rig rig = start_threads((struct sim_options){0}, SLOTS);

	map_shared(rig.process, 1);
	run_workers((struct worker){.rig = &rig, .work = map_use_and_unmap}, observe);
	assert_at_least(stat_of(rig, page_outs), 1);
	rig_finish(&rig);
}

static void fill_and_free(struct worker *worker)
{
	for (int round = 0; round < 2; round++) {
		struct ebb_mapping mapping = {.length = BYTES(LARGE_MEMORY / 2),
		                              .access = READ_WRITE};
		struct range range = {.process = sim_spawn(worker->rig->sim),
		                      .pages = LARGE_MEMORY / 2};

		require(range.process && !ebb_map(range.process->space, &range.start, &mapping));
		for (size_t page = 0; page < range.pages; page++)
			access_counter(range, page, 0, page + 1, EBB_WRITE);
		sim_cpu = (sim_cpu + 1) % SIM_CPUS;
		for (size_t page = 0; page < range.pages; page += 5)
			require(access_counter(range, page, 0, 0, EBB_READ) == page + 1);
		sim_exit(range.process);
	}
}

static void cores_keep_spare_frames_while_threads_move_between_them(void **state)
{
	struct rig rig =
		start_threads((struct sim_options){.frames = LARGE_MEMORY}, 4 * LARGE_MEMORY);

	filled(rig.process, LARGE_MEMORY * 3 / 4);
	run_workers((struct worker){.rig = &rig, .work = fill_and_free}, observe);
	assert_at_least(stat_of(rig, page_outs), 1);
	rig_finish(&rig);
}

static void switch_disks(struct worker *worker)
{
	struct sim_disk **disks = worker->rig->sim->disks;
	bool second_is_on = disks[1]->area >= 0;

	require(!sim_swap_on(disks[!second_is_on]));
	require(!sim_swap_off(disks[second_is_on]));
}

static void swap_areas_come_and_go_under_load(void **state)
{
	struct rig rig = start_threads((struct sim_options){0}, SLOTS);
	struct range range = filled(rig.process, 2 * SMALL_MEMORY);

	sim_disk_create(rig.sim, SLOTS);
	run_workers((struct worker){.rig = &rig, .range = range, .work = count}, switch_disks);
	assert_at_least(stat_of(rig, page_ins), SMALL_MEMORY);
	rig_finish(&rig);
}

/* A reverse scan holds on to the objects of processes that have gone by the time it is used. */
static void leave_pages_in_swap(struct worker *worker)
{
	struct range range = filled(sim_spawn(worker->rig->sim), 8);

	assert_ok(advise(range, EBB_ADVISE_PAGEOUT));
	sim_check(worker->rig->sim);
	sim_exit(range.process);
}

/* Without readahead, only compaction reads several pages at once. */
static bool compactor_has_worked(struct rig *rig)
{
	struct ebb_stats stats = sim_stats(rig->sim);

	return stats.page_ins > stats.swap_reads + SMALL_MEMORY;
}

static void count_until_cleaned(struct worker *worker)
{
	for (int round = 0; round < 50 && !compactor_has_worked(worker->rig); round++)
		count(worker);
}

static void the_compactor_moves_pages_that_threads_are_using(void **state)
{
	struct rig rig =
		start_threads((struct sim_options){.frames = 3 * SMALL_MEMORY}, 2 * SMALL_MEMORY);
	struct range range = filled(rig.process, 4 * SMALL_MEMORY);

	sim_set(rig.sim, "vm.readahead", "0");
	run_workers((struct worker){.rig = &rig, .range = range, .work = count_until_cleaned},
	            leave_pages_in_swap);
	assert_true(compactor_has_worked(&rig));
	rig_finish(&rig);
}

static void count_here_and_in_a_child(struct worker *worker)
{
	count(worker);
	count_in_a_child(worker);
}

/* For both of the host's codecs: under the sanitizer, libebb's own are too slow to be used. */
static void packed_pages_are_spilled_and_fetched_while_areas_come_and_go(void **state)
{
	struct rig rig = start_threads(
		(struct sim_options){.domains = 2, .compress_percent = 15, .has_cards = true},
		SLOTS);
	struct range range = filled_with(rig.process, 3 * SMALL_MEMORY, TWINS + COMPRESSIBLE);

	sim_disk_create(rig.sim, SLOTS);
	run_workers((struct worker){.rig = &rig, .range = range, .work = count_here_and_in_a_child},
	            switch_disks);
	assert_int_equal(stat_of(rig, packed_outs) > 0, policy_has_pool());
	rig_finish(&rig);
}

static void eat_until_killed(struct worker *worker)
{
	struct ebb_mapping mapping = {.length = BYTES(4 * SMALL_MEMORY), .access = READ_WRITE};
	struct range range = {worker->range.process, 0, 4 * SMALL_MEMORY, INCOMPRESSIBLE};

	if (!ebb_map(range.process->space, &range.start, &mapping))
		require(try_fill(range, 1) == -EBB_EINTR);
}

static void a_process_is_killed_once_with_all_its_threads_in_faults(void **state)
{
	struct rig rig = start_threads((struct sim_options){.expects_kills = true}, SMALL_MEMORY);
	struct range bystander = filled(rig.process, 10);
	struct range glutton = {.process = sim_spawn(rig.sim)};

	sim_set(rig.sim, "vm.oom_passes", "3");
	run_workers((struct worker){.rig = &rig, .range = glutton, .work = eat_until_killed},
	            observe);
	sim_exit(glutton.process); /* waits for kill(), which the failed faults may have outrun */
	assert_int_equal(rig.sim->kills, 1);
	verify(bystander, 1);
	rig_finish(&rig);
}

/* Reads a fresh range, which has the zero page, then writes it, protects it and moves it. */
static void read_write_protect_and_move(struct worker *worker)
{
	struct range both = part(worker->range, 200 * (size_t)worker->number, 200);
	struct ebb_mapping fresh = {BYTES(100), READ_WRITE, EBB_MAP_FIXED, NULL, 0};
	struct range from = part(both, 0, 100), to = part(both, 100, 100);

	for (uint64_t round = 1; round <= 8; round++) {
		require(!ebb_map(both.process->space, &from.start, &fresh));
		for (size_t page = 0; page < from.pages; page++) {
			require(access_counter(from, page, 0, 0, EBB_READ) == 0);
			access_counter(from, page, 0, round, EBB_WRITE);
		}
		require(!protect(from, 0) && !protect(from, READ_WRITE));
		require(!ebb_remap(both.process->space, from.start, BYTES(100), BYTES(100),
		                   EBB_MAP_MAY_MOVE | EBB_MAP_FIXED, &to.start));
		for (size_t page = 0; page < to.pages; page++)
			require(access_counter(to, page, 0, 0, EBB_READ) == round);
	}
}

static void translations_change_and_move_while_reclaim_follows_them(void **state)
{
	struct rig rig = start_threads((struct sim_options){0}, SLOTS);
	struct range range = map_private(rig.process, 200 * (size_t)WORKERS);

	run_workers(
		(struct worker){.rig = &rig, .range = range, .work = read_write_protect_and_move},
		observe);
	assert_at_least(stat_of(rig, page_ins), 1);
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(no_increment_is_lost_while_its_page_is_evicted),
		cmocka_unit_test(threads_of_one_process_page_through_two_domains_and_the_pool),
		cmocka_unit_test(processes_page_memory_that_they_share),
		cmocka_unit_test(threads_fork_while_the_others_write),
		cmocka_unit_test(threads_map_and_unmap_beside_each_other_s_faults),
		cmocka_unit_test(cores_keep_spare_frames_while_threads_move_between_them),
		cmocka_unit_test(swap_areas_come_and_go_under_load),
		cmocka_unit_test(the_compactor_moves_pages_that_threads_are_using),
		cmocka_unit_test(packed_pages_are_spilled_and_fetched_while_areas_come_and_go),
		cmocka_unit_test(a_process_is_killed_once_with_all_its_threads_in_faults),
		cmocka_unit_test(translations_change_and_move_while_reclaim_follows_them),
	};

	return run_with_each_policy(tests);
}
