/* One process's greed, or one file's failing disk, must not cost the others their lives or time. */
#include "tests/host/mm/rig.h"

#define BYSTANDER_PAGES 60

/* The rig's own process is the bystander. */
static struct rig start_with_bystander(uint32_t slots)
{
	struct rig rig =
		rig_start((struct sim_options){.frames = 2 * FRAMES, .expects_kills = true}, slots);

	filled(rig.process, BYSTANDER_PAGES);
	return rig;
}

static void assert_only_the_culprit_died(struct rig *rig, struct sim_process *culprit)
{
	assert_true(culprit->is_killed);
	assert_int_equal(rig->sim->kills, 1);
	sim_exit(culprit);
	rig_finish(rig);
}

static void the_records_of_sparse_shared_memory_count_against_its_user(void **state)
{
	struct rig rig = start_with_bystander(SLOTS);
	struct range range = map_shared(sim_spawn(rig.sim), (size_t)1 << 20);
	int error = 0;

	for (size_t page = 0; page < range.pages && !error; page += 64)
		error = touch(range, page, EBB_READ);
	assert_only_the_culprit_died(&rig, range.process);
}

static void shared_memory_counts_whole_however_little_is_mapped(void **state)
{
	struct rig rig = start_with_bystander(0);
	struct sim_process *culprit = sim_spawn(rig.sim);
	struct ebb_mapping mapping = {BYTES(30), READ_WRITE, EBB_MAP_SHARED, NULL, 0};
	int error = 0;

	while (!error) {
		struct range range = {culprit, 0, 30, INCOMPRESSIBLE};

		if (ebb_map(culprit->space, &range.start, &mapping))
			break;
		error = try_fill(range, 1);
		if (!error && unmap(part(range, 1, range.pages - 1)))
			break;
	}
	assert_only_the_culprit_died(&rig, culprit);
}

/* Takes frames for the host until a process has been killed for them. */
static void exhaust_memory(struct rig *rig)
{
	struct ebb_frame frames[2 * FRAMES];
	size_t taken = 0;

	while (!rig->sim->kills)
		assert_ok(ebb_frame_alloc(rig->mm, EBB_WAIT, &frames[taken++]));
	for (size_t more = 0; more < BYSTANDER_PAGES; more++)
		assert_ok(ebb_frame_alloc(rig->mm, EBB_WAIT, &frames[taken++]));
	while (taken)
		ebb_frame_free(rig->mm, frames[--taken].paddr);
}

static void a_process_that_waits_for_memory_inside_mmap_is_still_the_victim(void **state)
{
	struct rig rig = start_with_bystander(0);
	struct range range = map_shared(sim_spawn(rig.sim), FRAMES * 7 / 4);

	fill(range, 1);
	while (!rig.sim->kills) {
		struct ebb_mapping mapping = {BYTES(1), EBB_READ, EBB_MAP_SHARED, NULL, 0};
		ebb_vaddr_t vaddr = 0;

		sim_current = range.process;
		assert_true(!ebb_map(range.process->space, &vaddr, &mapping) || rig.sim->kills);
		sim_current = NULL;
	}
	assert_only_the_culprit_died(&rig, range.process);
}

static void a_process_in_the_middle_of_fork_is_still_the_victim(void **state)
{
	struct rig rig = start_with_bystander(0);
	struct range range = map_shared(sim_spawn(rig.sim), FRAMES * 7 / 4);
	struct sim_process *children[FRAMES];
	size_t count = 0;

	fill(range, 1);
	for (unsigned i = 0; i < 100; i++)
		map_shared(range.process, 1);
	sim_current = range.process;
	while ((children[count] = sim_fork(range.process)))
		assert_at_most(++count, FRAMES - 1);
	sim_current = NULL;
	while (count)
		sim_exit(children[--count]);
	assert_only_the_culprit_died(&rig, range.process);
}

static void shared_memory_counts_against_its_user_not_the_parent_that_mapped_it(void **state)
{
	struct rig rig = start_with_bystander(0);
	struct range range = map_shared(rig.process, 4 * FRAMES);
	struct sim_process *child = sim_fork(rig.process);

	filled(rig.process, BYSTANDER_PAGES);
	assert_int_equal(try_fill(seen_by(child, range), 1), -EBB_EINTR);
	assert_only_the_culprit_died(&rig, child);
}

static void a_victim_s_own_shared_memory_is_taken_though_it_does_not_exit(void **state)
{
	struct rig rig = start_with_bystander(0);
	struct range range = map_shared(sim_spawn(rig.sim), FRAMES);

	fill(range, 1);
	exhaust_memory(&rig);
	assert_int_equal(space_info(range.process).resident, 0);
	assert_only_the_culprit_died(&rig, range.process);
}

static void what_a_victim_shares_with_a_survivor_stays(void **state)
{
	struct rig rig = start_with_bystander(0);
	struct range common = map_shared(rig.process, 20);
	struct sim_process *child = sim_fork(rig.process);

	fill(seen_by(child, common), 1);
	filled(child, FRAMES);
	exhaust_memory(&rig);
	verify(common, 1);
	assert_only_the_culprit_died(&rig, child);
}

static void nobody_else_dies_while_a_victim_s_space_stays_locked(void **state)
{
	struct rig rig = start_with_bystander(0);
	struct sim_process *culprit = filled(sim_spawn(rig.sim), FRAMES).process;
	struct ebb_frame frames[2 * FRAMES];
	size_t taken = 0;

	sim_hold_space(culprit, true);
	while (sim_now_ns(rig.sim) < 10 * SECONDS) {
		rig.sim->waits_until_cancel = 2;
		taken += !ebb_frame_alloc(rig.mm, EBB_WAIT, &frames[taken]);
	}
	rig.sim->waits_until_cancel = 0;
	sim_hold_space(culprit, false);
	assert_true(culprit->is_killed);
	verify(filled(rig.process, FRAMES / 2), 1);
	while (taken)
		ebb_frame_free(rig.mm, frames[--taken].paddr);
	assert_only_the_culprit_died(&rig, culprit);
}

/* The pages are locked, or eviction would unmap them and so free their tables. */
static void page_tables_count_against_their_owner(void **state)
{
	struct rig rig = start_with_bystander(0);
	struct range range = map_private(sim_spawn(rig.sim), (size_t)1 << 20);
	int error = 0;

	filled(rig.process, FRAMES * 3 / 4);
	for (size_t page = 0; page < range.pages && !error; page += 512)
		error = lock(part(range, page, 1));
	assert_only_the_culprit_died(&rig, range.process);
}

/* Returns 0, or the first error. */
static ptrdiff_t write_whole(struct sim_file *file)
{
	uint8_t page[EBB_PAGE_SIZE] = {1};

	for (size_t offset = 0; offset < file->size; offset += sizeof(page)) {
		ptrdiff_t written = sim_file_write(file, offset, page, sizeof(page));

		if (written < 0)
			return written;
	}
	return 0;
}

static void a_file_that_cannot_be_written_does_not_fill_ram(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, 2 * FRAMES);
	struct range range = map_file(rig.process, file, EBB_MAP_SHARED);

	file->fails_writes = true;
	assert_int_equal(write_whole(file), -EBB_EIO);
	assert_int_equal(try_fill(range, 1), -EBB_EIO);
	assert_at_most(ebb_file_resident(file->object), FRAMES * 5 / 8);
	verify(filled(rig.process, FRAMES), 1);
	assert_ok(unmap(range));
	sim_file_destroy(file);
	rig_finish(&rig);
}

static void failing_files_do_not_hold_up_the_writes_of_another(void **state)
{
	struct rig rig = rig_start((struct sim_options){0}, 0);
	struct sim_file *sound = sim_file_create(rig.sim, 4 * FRAMES);
	struct sim_file *failing[2];

	for (size_t i = 0; i < COUNT(failing); i++) {
		failing[i] = sim_file_create(rig.sim, 1);
		failing[i]->fails_writes = true;
		assert_ok(write_whole(failing[i]));
	}
	filled(rig.process, FRAMES * 5 / 8);
	assert_ok(write_whole(sound));
	assert_at_least(stat_of(rig, io_errors), 1);
	assert_at_most(sim_now_ns(rig.sim), SECONDS / 2);
	for (size_t i = 0; i < COUNT(failing); i++)
		sim_file_destroy(failing[i]);
	sim_file_destroy(sound);
	rig_finish(&rig);
}

static void copying_a_locked_file_page_unwires_the_original(void **state)
{
	struct rig rig = rig_start_plain();
	struct sim_file *file = sim_file_create(rig.sim, 100);
	struct range range = map_file(rig.process, file, 0);
	uint64_t wired;

	assert_ok(protect(range, EBB_READ));
	assert_ok(lock(range));
	wired = stat_of(rig, wired);
	assert_ok(protect(range, READ_WRITE));
	fill(range, 1);
	assert_at_most(stat_of(rig, wired), wired + 5);
	assert_ok(unmap(range));
	sim_file_destroy(file);
	rig_finish(&rig);
}

static void reclaim_treats_the_pieces_of_a_split_region_as_one(void **state)
{
	struct rig rig = rig_start_plain();
	struct range range = filled(rig.process, FRAMES / 2);

	for (size_t page = 0; page < range.pages; page += 2)
		assert_ok(protect(part(range, page, 1), EBB_READ));
	rig.process->mmu.flushes = 0;
	sim_exit(filled(sim_spawn(rig.sim), 2 * FRAMES).process);
	assert_at_most(resident_pages(range), range.pages / 2);
	assert_in_range(rig.process->mmu.flushes, 1, range.pages * 3 / 2);
	verify(range, 1);
	rig_finish(&rig);
}

/* The hog takes frames for as long as it may; then the bystander needs some. */
static void a_hog_leaves_frames_for_a_program_that_has_had_to_wait(void **state)
{
	struct rig rig = start_with_bystander(SLOTS);
	struct range hog = map_private(sim_spawn(rig.sim), 6 * FRAMES);
	struct range small = map_private(rig.process, 64);
	size_t taken = 3 * FRAMES, waits = 0;

	fill(part(hog, 0, taken), 1);
	rig.disk->write_gap_ns = 100 * MILLISECONDS;
	for (size_t turn = 0; turn < small.pages / 8; turn++) {
		size_t least = taken + 100;
		uint64_t before_ns;

		while (taken < least || (taken < least + 64 && stat_of(rig, cache)))
			fill(part(hog, taken++, 1), 1);
		before_ns = sim_now_ns(rig.sim);
		fill(part(small, 8 * turn, 8), 1);
		waits += sim_now_ns(rig.sim) - before_ns > 10 * MILLISECONDS;
	}
	assert_at_least(stat_of(rig, page_outs), 2 * FRAMES);
	assert_at_most(waits, 2);
	sim_exit(hog.process);
	rig_finish(&rig);
}

#define MODEST_PROGRAMS 8

/* They page, in turns, as soon as the hog waits although there are frames. */
static struct {
	bool (*wait)(void *context, const uint32_t *word, uint32_t seen, uint64_t timeout_ns,
	             bool cancellable);
	struct range pages[MODEST_PROGRAMS];
	uint64_t started_ns;
} modest;

static bool page_and_wait(void *context, const uint32_t *word, uint32_t seen, uint64_t timeout_ns,
                          bool cancellable)
{
	struct sim *sim = context;

	if (sim_stats(sim).free + sim_stats(sim).cache < 32)
		return modest.wait(context, word, seen, timeout_ns, cancellable);
	sim->os.wait = modest.wait;
	modest.started_ns = sim_now_ns(sim);
	for (size_t turn = 0; turn < FRAMES; turn++) {
		assert_ok(touch(modest.pages[turn % MODEST_PROGRAMS], 0, EBB_READ));
		assert_ok(advise(modest.pages[turn % MODEST_PROGRAMS], EBB_ADVISE_PAGEOUT));
	}
	return modest.wait(context, word, seen, timeout_ns, cancellable);
}

static void a_hog_is_held_back_only_until_the_others_have_had_their_share(void **state)
{
	struct rig rig = start_with_bystander(SLOTS);
	struct range hog = map_private(sim_spawn(rig.sim), 6 * FRAMES);
	struct sim_file *file = sim_file_create(rig.sim, 1);
	size_t taken = 3 * FRAMES;

	for (unsigned i = 0; i < MODEST_PROGRAMS; i++)
		modest.pages[i] = map_file(sim_spawn(rig.sim), file, 0);
	modest.wait = rig.sim->os.wait;
	fill(part(hog, 0, taken), 1);
	rig.disk->write_gap_ns = 10 * SECONDS;
	rig.sim->os.wait = page_and_wait;
	while (rig.sim->os.wait == page_and_wait) {
		if (taken % 100 == 0)
			filled(rig.process, 16);
		fill(part(hog, taken++, 1), 1);
	}
	assert_at_most(sim_now_ns(rig.sim) - modest.started_ns, SECONDS);
	rig.disk->write_gap_ns = 0;
	sim_exit(hog.process);
	for (unsigned i = 0; i < MODEST_PROGRAMS; i++)
		sim_exit(modest.pages[i].process);
	sim_file_destroy(file);
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_records_of_sparse_shared_memory_count_against_its_user),
		cmocka_unit_test(shared_memory_counts_whole_however_little_is_mapped),
		cmocka_unit_test(a_process_that_waits_for_memory_inside_mmap_is_still_the_victim),
		cmocka_unit_test(a_process_in_the_middle_of_fork_is_still_the_victim),
		cmocka_unit_test(
			shared_memory_counts_against_its_user_not_the_parent_that_mapped_it),
		cmocka_unit_test(a_victim_s_own_shared_memory_is_taken_though_it_does_not_exit),
		cmocka_unit_test(what_a_victim_shares_with_a_survivor_stays),
		cmocka_unit_test(nobody_else_dies_while_a_victim_s_space_stays_locked),
		cmocka_unit_test(page_tables_count_against_their_owner),
		cmocka_unit_test(a_hog_leaves_frames_for_a_program_that_has_had_to_wait),
		cmocka_unit_test(a_hog_is_held_back_only_until_the_others_have_had_their_share),
		cmocka_unit_test(a_file_that_cannot_be_written_does_not_fill_ram),
		cmocka_unit_test(failing_files_do_not_hold_up_the_writes_of_another),
		cmocka_unit_test(copying_a_locked_file_page_unwires_the_original),
		cmocka_unit_test(reclaim_treats_the_pieces_of_a_split_region_as_one),
	};

	return run_with_each_policy(tests);
}
