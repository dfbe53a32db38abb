/*
 * mm/ on real threads, under ThreadSanitizer: faults, forks, unmaps, files and swapoff against each
 * other, the daemons, the laundries and a disk that reorders requests.
 */
#include <string.h>

#include "tests/host/mm/rig.h"
#include "tests/host/mm/sim/volume.h"

#define WORKERS       SIM_CPUS
#define SMALL_MEMORY  ((size_t)192)
#define LARGE_MEMORY  ((size_t)2048) /* enough for each core to keep some */
#define COUNTER_PAGES 24
#define INCREMENTS    800

struct worker {
	struct rig *rig;
	struct range range;
	struct sim_file *file;
	struct sim_process **children; /* a place for each worker */
	void (*work)(struct worker *worker);
	unsigned number;
	uint64_t random;
	_Atomic unsigned *running;
};

/* cmocka's assertions work only on the main thread. */
#define require(condition) sim_require(condition, "%s:%d: %s", __FILE__, __LINE__, #condition)

static struct rig start_threads(struct sim_options options, uint32_t slots)
{
	options.frames = options.frames ? options.frames : SMALL_MEMORY;
	options.cpus = SIM_CPUS;
	options.has_threads = true;

	struct rig rig = rig_start(options, 0);

	rig.disk = sim_disk_create(rig.sim, slots);
	rig.disk->latency_ns = 0;
	rig.disk->jitter_ns = 200 * MICROSECONDS;
	assert_ok(sim_swap_on(rig.disk));
	return rig;
}

static void *run_worker(void *argument)
{
	struct worker *worker = argument;

	sim_cpu = worker->number;
	worker->work(worker);
	--*worker->running;
	return NULL;
}

/* Run a copy of `pattern` on each core, and `meanwhile` over and over until they are done. */
static void run_workers(struct worker pattern, void (*meanwhile)(struct worker *worker))
{
	struct worker workers[WORKERS];
	pthread_t threads[WORKERS];
	_Atomic unsigned running = WORKERS;

	pattern.running = &running;
	for (unsigned i = 0; i < WORKERS; i++) {
		workers[i] = pattern;
		workers[i].random = workers[i].number = i;
		assert_ok(pthread_create(&threads[i], NULL, run_worker, &workers[i]));
	}
	while (running) {
		meanwhile(&pattern);
		sim_run(pattern.rig->sim, 3 * MILLISECONDS);
	}
	for (unsigned i = 0; i < WORKERS; i++)
		assert_ok(pthread_join(threads[i], NULL));
}

/* Each worker has a word of its own in every page. */
static uint64_t access_counter(struct range range, size_t page, unsigned number, uint64_t value,
                               unsigned access)
{
	ebb_vaddr_t vaddr = range.start + BYTES(page) + number * sizeof(value);

	require(!sim_access(range.process, vaddr, &value, sizeof(value), access));
	return value;
}

static void count_in(struct worker *worker, struct range range, unsigned increments)
{
	uint64_t expected[4 * SMALL_MEMORY] = {0};

	for (size_t page = 0; page < range.pages; page++)
		access_counter(range, page, worker->number, 0, EBB_WRITE);
	for (unsigned i = 0; i < increments; i++) {
		size_t page = i & 64 ? i % range.pages : random_below(&worker->random, range.pages);

		require(access_counter(range, page, worker->number, 0, EBB_READ) == expected[page]);
		access_counter(range, page, worker->number, ++expected[page], EBB_WRITE);
	}
}

static void count(struct worker *worker)
{
	count_in(worker, worker->range, INCREMENTS);
}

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
	require(!ebb_region_info(worker->rig->process->space, 0, true, &region));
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

static void sync_file(struct worker *worker)
{
	require(!ebb_file_sync(worker->file->object));
}

/* On the machine's volume, if it has one. */
static struct sim_file *create_file(struct sim *sim, size_t pages)
{
	return sim->volumes ? sim_volume_add_file(sim->volumes, pages)
	                    : sim_file_create(sim, pages);
}

static struct rig start_threads_for_files(bool has_volume)
{
	struct rig rig = start_threads((struct sim_options){0}, SLOTS);

	if (has_volume)
		sim_volume_create(rig.sim, 0);
	return rig;
}

static void store_beside_write_back(bool has_volume)
{
	struct rig rig = start_threads_for_files(has_volume);
	struct sim_file *file = create_file(rig.sim, 2 * SMALL_MEMORY);
	struct range range = map_file(rig.process, file, EBB_MAP_SHARED);

	run_workers((struct worker){.rig = &rig, .range = range, .file = file, .work = count},
	            sync_file);
	assert_at_least(stat_of(rig, file_ins), 3 * SMALL_MEMORY);
	assert_ok(unmap(range));
	sim_file_destroy(file);
	rig_finish(&rig);
}

static void no_store_to_a_file_is_lost_to_write_back(void **state)
{
	store_beside_write_back(false);
	store_beside_write_back(true);
}

static void swap_goes_on_while_a_volume_is_stuck_in_a_write(void **state)
{
	struct rig rig = start_threads_for_files(true);
	struct sim_file *file = create_file(rig.sim, SMALL_MEMORY / 5);
	uint8_t written[EBB_PAGE_SIZE], found[EBB_PAGE_SIZE];

	/* Not through a mapping: a page could get stuck between its fault and the store. */
	rig.sim->volumes->is_stalled = true;
	content_fill(written, 1, INCOMPRESSIBLE);
	for (size_t offset = 0; offset < file->capacity; offset += BYTES(1))
		assert_int_equal(sim_file_write(file, offset, written, BYTES(1)), BYTES(1));
	verify(filled(rig.process, 3 * SMALL_MEMORY), 1);
	assert_at_least(stat_of(rig, page_outs), 2 * SMALL_MEMORY);
	assert_int_equal(stat_of(rig, file_outs), 0);
	rig.sim->volumes->is_stalled = false;
	for (size_t offset = 0; offset < file->capacity; offset += BYTES(1)) {
		assert_int_equal(sim_file_read(file, offset, found, BYTES(1)), BYTES(1));
		assert_memory_equal(found, written, BYTES(1));
	}
	sim_file_destroy(file);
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

/* A census holds on to the objects of processes that have gone by the time it is used. */
static void leave_pages_in_swap(struct worker *worker)
{
	struct range range = filled(sim_spawn(worker->rig->sim), 8);

	assert_ok(advise(range, EBB_ADVISE_PAGEOUT));
	sim_check(worker->rig->sim);
	sim_exit(range.process);
}

/* Without readahead, only the cleaner reads several pages at once. */
static bool cleaner_has_worked(struct rig *rig)
{
	struct ebb_stats stats = sim_stats(rig->sim);

	return stats.page_ins > stats.swap_reads + SMALL_MEMORY;
}

static void count_until_cleaned(struct worker *worker)
{
	for (int round = 0; round < 50 && !cleaner_has_worked(worker->rig); round++)
		count(worker);
}

static void the_cleaner_moves_pages_that_threads_are_using(void **state)
{
	struct rig rig =
		start_threads((struct sim_options){.frames = 3 * SMALL_MEMORY}, 2 * SMALL_MEMORY);
	struct range range = filled(rig.process, 4 * SMALL_MEMORY);

	sim_set(rig.sim, "vm.readahead", "0");
	run_workers((struct worker){.rig = &rig, .range = range, .work = count_until_cleaned},
	            leave_pages_in_swap);
	assert_true(cleaner_has_worked(&rig));
	rig_finish(&rig);
}

static void count_here_and_in_a_child(struct worker *worker)
{
	count(worker);
	count_in_a_child(worker);
}

/* Only the dense codec can pack these pages. */
static void packed_pages_are_spilled_and_fetched_while_areas_come_and_go(void **state)
{
	struct rig rig =
		start_threads((struct sim_options){.domains = 2, .compress_percent = 15}, SLOTS);
	struct range range = filled_with(rig.process, 3 * SMALL_MEMORY, DIGITS + EBB_PAGE_SIZE);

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

static void write_truncate_and_delete(struct worker *worker)
{
	uint8_t written[EBB_PAGE_SIZE];
	uint8_t found[EBB_PAGE_SIZE];

	for (int round = 0; round < 6; round++) {
		struct sim_file *file = create_file(worker->rig->sim, SMALL_MEMORY);
		size_t last = random_below(&worker->random, SMALL_MEMORY);

		content_fill(written, round, INCOMPRESSIBLE);
		for (size_t page = 0; page < SMALL_MEMORY; page++)
			require(sim_file_write(file, BYTES(page), written, BYTES(1)) == BYTES(1));
		if (round % 2) {
			sim_file_resize(file, BYTES(last) + COMPRESSIBLE);
			sim_file_resize(file, file->capacity);
			memset(written + COMPRESSIBLE, 0, BYTES(1) - COMPRESSIBLE);
			require(sim_file_read(file, BYTES(last), found, BYTES(1)) == BYTES(1));
			require(!memcmp(found, written, BYTES(1)));
		}
		sim_file_destroy(file);
	}
}

static void dawdle(void *sim)
{
	sim_run(sim, 300 * MICROSECONDS);
}

static void do_nothing(struct worker *worker)
{
}

static void truncate_beside_write_back(bool has_volume)
{
	struct rig rig = start_threads_for_files(has_volume);

	rig.sim->interleave_context = rig.sim;
	rig.sim->interleave = dawdle;
	run_workers((struct worker){.rig = &rig, .work = write_truncate_and_delete}, do_nothing);
	assert_at_least(stat_of(rig, file_outs), SMALL_MEMORY);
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

/* The first page is never cut off. Of the others, a write either works or is past the end. */
static void copy_split_and_fork(struct worker *worker)
{
	for (uint64_t round = 1; round <= 20; round++) {
		struct range range = seen_by(sim_fork(worker->range.process), worker->range);

		require(range.process);
		access_counter(range, 0, 0, round, EBB_WRITE);
		for (size_t page = 1; page < range.pages; page++) {
			int error = touch(range, page, EBB_WRITE);

			require(!error || error == -EBB_ENXIO);
			require(!protect(part(range, page, 1), EBB_READ));
			require(!protect(range, READ_WRITE));
		}
		require(access_counter(range, 0, 0, 0, EBB_READ) == round);
		sim_exit(range.process);
	}
}

static void shrink_and_grow(struct worker *worker)
{
	sim_file_resize(worker->file, BYTES(1));
	sim_file_resize(worker->file, worker->file->capacity);
}

static void a_file_is_truncated_under_private_mappings_that_come_and_go(void **state)
{
	struct rig rig = start_threads((struct sim_options){0}, SLOTS);
	struct sim_file *file = sim_file_create(rig.sim, 16);
	struct range range = map_file(rig.process, file, 0);

	fill(range, 1);
	run_workers(
		(struct worker){
			.rig = &rig, .range = range, .file = file, .work = copy_split_and_fork},
		shrink_and_grow);
	sim_file_resize(file, BYTES(1));
	assert_int_equal(stat_of(rig, anonymous), 1);
	assert_ok(unmap(range));
	sim_file_destroy(file);
	rig_finish(&rig);
}

static void fork_or_truncate(struct worker *worker)
{
	if (worker->number) {
		worker->children[worker->number] = sim_fork(worker->range.process);
	} else {
		dawdle(worker->rig->sim);
		sim_file_resize(worker->file, 0);
	}
}

/* Whichever call comes first, the child must end up without copies of the file's lost pages. */
static void a_fork_does_not_save_private_copies_from_truncation(void **state)
{
	struct rig rig = start_threads((struct sim_options){.frames = LARGE_MEMORY}, SLOTS);
	struct sim_file *file = sim_file_create(rig.sim, 2 * SMALL_MEMORY);
	struct range range = map_file(rig.process, file, 0);
	struct sim_process *children[WORKERS];
	struct worker pattern = {.rig = &rig, .range = range, .file = file, .children = children};

	pattern.work = fork_or_truncate;
	for (int round = 0; round < 20; round++) {
		sim_file_resize(file, file->capacity);
		for (size_t page = 0; page < range.pages; page += 16)
			assert_ok(touch(range, page, EBB_WRITE));
		run_workers(pattern, do_nothing);
		assert_int_equal(stat_of(rig, anonymous), 0);
		for (unsigned i = 1; i < WORKERS; i++)
			sim_exit(children[i]);
	}
	assert_ok(unmap(range));
	sim_file_destroy(file);
	rig_finish(&rig);
}

static void files_shrink_and_vanish_while_they_are_written(void **state)
{
	truncate_beside_write_back(false);
	truncate_beside_write_back(true);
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
		cmocka_unit_test(no_store_to_a_file_is_lost_to_write_back),
		cmocka_unit_test(swap_goes_on_while_a_volume_is_stuck_in_a_write),
		cmocka_unit_test(swap_areas_come_and_go_under_load),
		cmocka_unit_test(the_cleaner_moves_pages_that_threads_are_using),
		cmocka_unit_test(packed_pages_are_spilled_and_fetched_while_areas_come_and_go),
		cmocka_unit_test(a_process_is_killed_once_with_all_its_threads_in_faults),
		cmocka_unit_test(translations_change_and_move_while_reclaim_follows_them),
		cmocka_unit_test(a_file_is_truncated_under_private_mappings_that_come_and_go),
		cmocka_unit_test(a_fork_does_not_save_private_copies_from_truncation),
		cmocka_unit_test(files_shrink_and_vanish_while_they_are_written),
	};

	return run_with_each_policy(tests);
}
