/* Who pays for memory, and who dies for it. */
#include <string.h>

#include "tests/host/mm/rig.h"

#define RAM     ((size_t)1024)
#define CEILING (RAM / 4)
#define STACK   BYTES(5)

/* The pages that one of the simulated MMU's tables maps, or a multiple of that. */
#define TABLE_SPAN 512

static struct rig start(uint32_t slots)
{
	return rig_start((struct sim_options){.frames = RAM,
	                                      .compress_percent = 90,
	                                      .expects_kills = true,
	                                      .fault_ns = 10 * MICROSECONDS},
	                 slots);
}

static struct sim_process *spawn_limited(struct rig *rig, size_t max)
{
	struct sim_process *process = sim_spawn(rig->sim);

	assert_ok(ebb_limit(process->space, &(struct ebb_limits){.max = max}));
	return process;
}

static struct ebb_limit_info limit_info(struct sim_process *process)
{
	struct ebb_limit_info info;

	ebb_limit_info(process->space, &info);
	return info;
}

static void assert_unharmed(struct range bystander)
{
	uint64_t faults = space_info(bystander.process).faults;

	verify(bystander, 1);
	assert_int_equal(space_info(bystander.process).faults, faults);
}

/* The context is a seed, and then how many bytes of each page are noise. */
static int copy_noise(void *context, size_t done, void *cached, size_t bytes)
{
	size_t *noise = context;

	content_fill(cached, noise[0]++, noise[1]);
	return 0;
}

static int copy_nothing(void *context, size_t done, void *cached, size_t bytes)
{
	return 0;
}

static bool write_page(struct sim_process *process, struct sim_file *file, size_t page,
                       size_t noise)
{
	ptrdiff_t done = ebb_file_write(process->space, file->object, BYTES(page), BYTES(1),
	                                copy_noise, (size_t[]){page + 1, noise});

	sim_run(process->sim, 10 * MICROSECONDS);
	return done > 0;
}

static bool read_page(struct sim_process *process, struct sim_file *file, size_t page)
{
	ptrdiff_t done = ebb_file_read(process->space, file->object, BYTES(page), BYTES(1),
	                               EBB_ADVISE_NORMAL, copy_nothing, NULL);

	sim_run(process->sim, 10 * MICROSECONDS);
	return done > 0;
}

static void many_idle_jobs_die_within_their_group(void **state)
{
	struct rig rig = start(0);
	struct range bystander = filled(rig.process, 5 * RAM / 8);
	struct sim_process *jobs[RAM / 4] = {spawn_limited(&rig, CEILING)};
	struct range page = filled(jobs[0], 1);
	size_t count = 1;

	for (; count < COUNT(jobs) && !rig.sim->kills; count++) {
		jobs[count] = sim_fork(jobs[0]);
		ebb_space_charge(jobs[count]->space, STACK);
		try_fill(seen_by(jobs[count], page), 2);
	}
	assert_in_range(count, CEILING / 16, CEILING / 5);
	assert_unharmed(bystander);
	while (count)
		sim_exit(jobs[--count]);
	rig_finish(&rig);
}

static void a_shared_charge_passes_to_the_groups_of_a_payer_that_has_gone(void **state)
{
	struct rig rig = start(0);
	struct sim_process *job = spawn_limited(&rig, CEILING);
	size_t before = limit_info(job).wired;
	struct sim_process *child = sim_fork(job), *inner = sim_fork(job);
	struct ebb *mm = rig.sim->mm;
	struct ebb_charge first = {0}, second = {0};

	assert_ok(ebb_limit(inner->space, &(struct ebb_limits){.max = CEILING / 2}));
	ebb_charge_add(rig.process->space, &first, BYTES(6));
	ebb_charge_add(child->space, &first, BYTES(4));
	ebb_charge_add(inner->space, &second, BYTES(20));
	sim_exit(child);
	sim_exit(inner);
	assert_int_equal(limit_info(job).wired, before + 30);

	ebb_charge_subtract(mm, &first, BYTES(10));
	assert_int_equal(limit_info(job).wired, before + 20);

	/* The next group has the number of one that has ended, but not its debts. */
	sim_exit(job);
	job = spawn_limited(&rig, CEILING);
	assert_int_equal(limit_info(job).wired, before);
	ebb_charge_subtract(mm, &second, BYTES(20));
	assert_int_equal(limit_info(job).wired, before);
	sim_exit(job);
	rig_finish(&rig);
}

static void page_tables_count_against_the_ceiling(void **state)
{
	struct rig rig = start(4 * RAM);
	struct range bystander = filled(rig.process, 5 * RAM / 8);
	struct sim_process *workers[32] = {spawn_limited(&rig, CEILING)};
	struct range sparse = map_shared(workers[0], 64 * (size_t)TABLE_SPAN);

	for (size_t i = 1; i < COUNT(workers); i++) {
		workers[i] = sim_fork(workers[0]);
		for (size_t page = 0; page < sparse.pages; page += TABLE_SPAN)
			assert_ok(touch(seen_by(workers[i], sparse), page, EBB_WRITE));
		assert_at_most(stat_of(rig, wired) - rig.wired_at_start, CEILING + 16);
	}
	assert_at_least(stat_of(rig, to_cache) + stat_of(rig, to_laundry), 64);
	assert_unharmed(bystander);
	for (size_t i = 0; i < COUNT(workers); i++)
		sim_exit(workers[i]);
	rig_finish(&rig);
}

static void a_job_that_only_makes_regions_dies_within_its_group(void **state)
{
	struct rig rig = start(0);
	struct range bystander = filled(rig.process, 3 * RAM / 4);
	struct sim_process *job = spawn_limited(&rig, EBB_LEAST_CEILING);

	for (size_t i = 0; i < RAM && !rig.sim->kills; i++) {
		struct ebb_mapping mapping = {BYTES(1), READ_WRITE, EBB_MAP_SHARED, NULL, 0};
		ebb_vaddr_t vaddr = 0;

		if (ebb_map(job->space, &vaddr, &mapping))
			break;
	}
	assert_true(job->is_killed);
	assert_unharmed(bystander);
	sim_exit(job);
	rig_finish(&rig);
}

static void the_tables_of_memory_that_is_only_read_stay_under_the_ceiling(void **state)
{
	struct rig rig = start(4 * RAM);
	struct sim_process *reader = spawn_limited(&rig, CEILING);
	struct range empty = map_private(reader, 2 * CEILING * TABLE_SPAN);

	for (size_t page = 0; page < empty.pages; page += TABLE_SPAN) {
		assert_ok(touch(empty, page, EBB_READ));
		assert_at_most(stat_of(rig, wired) - rig.wired_at_start, CEILING + 32);
	}
	sim_exit(reader);
	rig_finish(&rig);
}

static void the_records_of_a_sparse_file_count_against_its_writer(void **state)
{
	struct rig rig = start(4 * RAM);
	struct sim_process *writer = spawn_limited(&rig, CEILING);
	struct sim_process *other = spawn_limited(&rig, CEILING);
	struct sim_file *file = sim_file_create_anonymous(rig.sim, 64 * CEILING, true);

	for (size_t page = 0; page < 64 * CEILING; page += 64)
		assert_true(write_page(writer, file, page, INCOMPRESSIBLE));
	assert_at_least(limit_info(writer).wired, CEILING / 6);
	assert_true(write_page(other, file, 1, INCOMPRESSIBLE));
	assert_at_most(limit_info(other).wired, 1);
	sim_file_destroy(file);
	assert_int_equal(limit_info(writer).wired + limit_info(other).wired, 0);
	sim_exit(writer);
	sim_exit(other);
	rig_finish(&rig);
}

static void reading_the_packed_file_of_another_kills_nobody(void **state)
{
	struct rig rig = start(0);
	struct sim_file *file = sim_file_create_anonymous(rig.sim, RAM / 2, true);
	struct sim_process *reader = spawn_limited(&rig, EBB_LEAST_CEILING);

	for (size_t page = 0; page < RAM / 2; page++)
		assert_true(write_page(rig.process, file, page, COMPRESSIBLE));
	assert_ok(unmap(filled(rig.process, 5 * RAM / 8)));
	assert_at_least(ebb_file_swapped(file->object), 3 * EBB_LEAST_CEILING);
	for (size_t page = 0; page < RAM / 2; page++)
		assert_true(read_page(reader, file, page));
	assert_int_equal(rig.sim->kills, 0);
	sim_exit(reader);
	sim_file_destroy(file);
	rig_finish(&rig);
}

static void reading_a_hole_first_does_not_make_a_reader_the_payer(void **state)
{
	struct rig rig = start(0);
	struct sim_file *file = sim_file_create_anonymous(rig.sim, RAM / 2, true);
	struct sim_process *reader = spawn_limited(&rig, EBB_LEAST_CEILING);
	struct range mapped = map_file(reader, file, EBB_MAP_SHARED);

	assert_ok(protect(mapped, EBB_READ));
	for (size_t page = 1; page < RAM / 2; page++)
		assert_true(write_page(rig.process, file, page, COMPRESSIBLE));
	assert_ok(unmap(filled(rig.process, 5 * RAM / 8)));
	assert_at_least(ebb_file_swapped(file->object), 3 * EBB_LEAST_CEILING);
	for (size_t page = 0; page < RAM / 2; page++)
		assert_ok(touch(mapped, page, EBB_READ));
	assert_int_equal(limit_info(reader).packed, 0);
	sim_exit(reader);
	sim_file_destroy(file);
	rig_finish(&rig);
}

static void a_reader_that_gets_a_ceiling_does_not_take_over_what_it_has_read(void **state)
{
	struct rig rig = start(0);
	struct sim_file *file = sim_file_create_anonymous(rig.sim, RAM / 2, true);
	struct sim_process *reader = sim_spawn(rig.sim);
	struct range mapped = map_file(reader, file, EBB_MAP_SHARED);

	assert_ok(protect(mapped, EBB_READ));
	for (size_t page = 0; page < RAM / 2; page++) {
		assert_true(write_page(rig.process, file, page, INCOMPRESSIBLE));
		assert_ok(touch(mapped, page, EBB_READ));
	}
	assert_ok(ebb_limit(reader->space, &(struct ebb_limits){.max = CEILING}));
	assert_int_equal(limit_info(reader).resident, limit_info(reader).wired);
	sim_exit(reader);
	sim_file_destroy(file);
	rig_finish(&rig);
}

static void pages_that_were_reserved_count_against_their_writer(void **state)
{
	struct rig rig = start(4 * RAM);
	struct sim_process *writer = spawn_limited(&rig, CEILING);
	struct sim_file *file = sim_file_create_anonymous(rig.sim, 2 * CEILING, true);
	struct range mapped = map_file(writer, file, EBB_MAP_SHARED);

	assert_ok(ebb_file_reserve(NULL, file->object, 0, BYTES(mapped.pages)));
	fill(mapped, 1);
	assert_at_most(resident_pages(mapped), CEILING);
	verify(mapped, 1);
	sim_exit(writer);
	sim_file_destroy(file);
	rig_finish(&rig);
}

static void a_writer_does_not_pay_for_records_that_another_has_reserved(void **state)
{
	struct rig rig = start(4 * RAM);
	struct sim_process *writer = spawn_limited(&rig, CEILING);
	struct sim_file *file = sim_file_create_anonymous(rig.sim, 64 * CEILING, true);

	for (size_t page = 64; page < 64 * CEILING; page += 64)
		assert_ok(ebb_file_reserve(NULL, file->object, BYTES(page), 1));
	assert_true(write_page(writer, file, 0, INCOMPRESSIBLE));
	assert_at_most(limit_info(writer).wired, 1);
	sim_exit(writer);
	sim_file_destroy(file);
	rig_finish(&rig);
}

static void a_job_that_only_reserves_room_dies_within_its_group(void **state)
{
	struct rig rig = start(4 * RAM);
	struct sim_process *job = spawn_limited(&rig, EBB_LEAST_CEILING);
	struct sim_file *file = sim_file_create_anonymous(rig.sim, 1, false);
	int error = 0;

	job->open_file = file->object;
	for (size_t page = 0; !error; page += 64)
		error = ebb_file_reserve(job->space, file->object, BYTES(page), 1);
	assert_int_equal(error, -EBB_EINTR);
	assert_true(job->is_killed);
	assert_at_most(stat_of(rig, wired) - rig.wired_at_start, EBB_LEAST_CEILING + 24);
	sim_exit(job);
	sim_file_destroy(file);
	rig_finish(&rig);
}

static void a_group_does_not_pay_for_the_records_of_a_file_that_it_maps(void **state)
{
	struct rig rig = start(0);
	struct sim_file *file = sim_file_create(rig.sim, 64 * CEILING);
	struct sim_process *limited = sim_spawn(rig.sim);
	size_t wired;

	assert_ok(touch(map_file(limited, file, 0), 0, EBB_READ));
	for (size_t page = 64; page < 64 * CEILING; page += 64)
		assert_true(read_page(rig.process, file, page));
	wired = space_info(limited).metadata;
	assert_ok(ebb_limit(limited->space, &(struct ebb_limits){.max = CEILING}));
	assert_at_most(limit_info(limited).wired, wired + 1);
	sim_exit(limited);
	sim_file_destroy(file);
	rig_finish(&rig);
}

static void a_limited_reader_does_not_stand_in_the_way_of_swapoff(void **state)
{
	struct rig rig = start(4 * RAM);
	struct sim_file *file = sim_file_create_anonymous(rig.sim, RAM / 2, true);
	struct sim_process *reader = spawn_limited(&rig, EBB_LEAST_CEILING);
	struct range mapped = map_file(rig.process, file, EBB_MAP_SHARED);

	fill(mapped, 1);
	assert_ok(advise(mapped, EBB_ADVISE_PAGEOUT));
	assert_true(read_page(reader, file, 0));
	assert_at_least(ebb_file_swapped(file->object), RAM / 4);
	assert_ok(sim_swap_off(rig.disk));
	verify(mapped, 1);
	assert_ok(unmap(mapped));
	sim_exit(reader);
	sim_file_destroy(file);
	rig_finish(&rig);
}

static void leak_until_killed(struct rig *rig, struct sim_process *hog)
{
	struct range heap = map_private(hog, RAM);

	for (size_t page = 0; !rig->sim->kills; page++)
		try_fill(part(heap, page, 1), 1);
}

static void shared_memory_counts_against_its_user_once_it_has_no_name(void **state)
{
	for (int is_unnamed = 0; is_unnamed < 2; is_unnamed++) {
		struct rig rig = start(0);
		struct sim_file *file = sim_file_create_anonymous(rig.sim, 7 * RAM / 16, true);
		struct sim_process *hog = sim_spawn(rig.sim);

		filled(rig.process, 3 * RAM / 8);
		fill(map_file(hog, file, EBB_MAP_SHARED), 1);
		file->is_unnamed = is_unnamed;
		leak_until_killed(&rig, hog);
		assert_true((is_unnamed ? hog : rig.process)->is_killed);
		sim_exit(hog);
		sim_file_destroy(file);
		rig_finish(&rig);
	}
}

static void the_writer_of_a_memfd_dies_before_those_who_map_a_page_of_it(void **state)
{
	struct rig rig = start(0);
	struct sim_file *file = sim_file_create_anonymous(rig.sim, 2 * RAM, false);
	struct range whole = map_file(rig.process, file, EBB_MAP_SHARED);
	struct sim_process *writer = sim_spawn(rig.sim);

	assert_ok(unmap(part(whole, 1, whole.pages - 1)));
	assert_ok(touch(whole, 0, EBB_READ));
	filled(rig.process, 16);
	writer->open_file = file->object;
	for (size_t page = 0; !rig.sim->kills; page++)
		write_page(writer, file, page, INCOMPRESSIBLE);
	assert_true(writer->is_killed);
	assert_false(rig.process->is_killed);
	sim_exit(writer);
	assert_ok(unmap(whole));
	sim_file_destroy(file);
	rig_finish(&rig);
}

static void a_group_does_not_wait_for_an_outsider_to_die(void **state)
{
	struct rig rig = start(0);
	struct sim_process *first = spawn_limited(&rig, EBB_LEAST_CEILING);
	struct sim_process *second = spawn_limited(&rig, EBB_LEAST_CEILING);
	uint64_t start_ns;

	assert_int_equal(try_fill(map_private(first, CEILING), 1), -EBB_EINTR);
	start_ns = sim_now_ns(rig.sim);
	assert_int_equal(try_fill(map_private(second, CEILING), 1), -EBB_EINTR);
	assert_at_most(sim_now_ns(rig.sim) - start_ns, SECONDS);
	sim_exit(first);
	sim_exit(second);
	rig_finish(&rig);
}

static void a_ceiling_that_is_lifted_and_set_again_wakes_the_daemon(void **state)
{
	struct rig rig = start(4 * RAM);
	uint32_t seen;

	filled(rig.process, 2 * CEILING);
	assert_ok(ebb_limit(rig.process->space, &(struct ebb_limits){.max = CEILING}));
	assert_ok(ebb_limit(rig.process->space, &(struct ebb_limits){0}));
	sim_run(rig.sim, SECONDS);
	seen = sim_daemon_wakes(rig.sim);
	assert_ok(ebb_limit(rig.process->space, &(struct ebb_limits){.max = CEILING}));
	assert_int_not_equal(sim_daemon_wakes(rig.sim), seen);
	rig_finish(&rig);
}

static void a_lowered_ceiling_evicts_little_more_than_the_excess(void **state)
{
	struct rig rig = start(0);
	struct sim_file *file = sim_file_create(rig.sim, 3 * CEILING);
	struct range mapped = map_file(rig.process, file, 0);

	for (size_t page = 0; page < mapped.pages; page++)
		assert_ok(touch(mapped, page, EBB_READ));
	assert_ok(ebb_limit(rig.process->space, &(struct ebb_limits){.max = 2 * CEILING}));
	sim_run(rig.sim, SECONDS);
	assert_in_range(stat_of(rig, to_cache), CEILING, CEILING + CEILING / 4);
	assert_ok(unmap(mapped));
	sim_file_destroy(file);
	rig_finish(&rig);
}

static void an_idle_group_gives_way_when_the_machine_is_short(void **state)
{
	struct rig rig = start(4 * RAM);
	struct sim_process *idler = spawn_limited(&rig, 3 * RAM / 4);
	struct range idle = filled(idler, RAM / 2), busy = filled(rig.process, 3 * RAM / 4);

	for (unsigned round = 0; round < 12; round++)
		verify(busy, 1);
	assert_at_most(resident_pages(idle), RAM / 4);
	verify(idle, 1);
	sim_exit(idler);
	rig_finish(&rig);
}

static void a_busy_group_keeps_its_pages_beside_a_hog(void **state)
{
	struct rig rig = start(4 * RAM);
	struct sim_process *worker = spawn_limited(&rig, RAM / 2);
	struct range hot = filled(worker, RAM / 8), hog = map_private(rig.process, 3 * RAM);

	for (size_t page = 0; page < hog.pages; page += 16) {
		fill(part(hog, page, 16), 1);
		verify(hot, 1);
	}
	assert_at_least(stat_of(rig, page_outs), RAM);
	assert_int_equal(space_info(worker).major_faults, 0);
	sim_exit(worker);
	rig_finish(&rig);
}

int main(void)
{
	const struct CMUnitTest each[] = {
		cmocka_unit_test(many_idle_jobs_die_within_their_group),
		cmocka_unit_test(page_tables_count_against_the_ceiling),
		cmocka_unit_test(an_idle_group_gives_way_when_the_machine_is_short),
		cmocka_unit_test(a_busy_group_keeps_its_pages_beside_a_hog),
	};
	const struct CMUnitTest usual[] = {
		cmocka_unit_test(a_job_that_only_makes_regions_dies_within_its_group),
		cmocka_unit_test(a_shared_charge_passes_to_the_groups_of_a_payer_that_has_gone),
		cmocka_unit_test(the_tables_of_memory_that_is_only_read_stay_under_the_ceiling),
		cmocka_unit_test(the_records_of_a_sparse_file_count_against_its_writer),
		cmocka_unit_test(reading_the_packed_file_of_another_kills_nobody),
		cmocka_unit_test(reading_a_hole_first_does_not_make_a_reader_the_payer),
		cmocka_unit_test(a_reader_that_gets_a_ceiling_does_not_take_over_what_it_has_read),
		cmocka_unit_test(pages_that_were_reserved_count_against_their_writer),
		cmocka_unit_test(a_writer_does_not_pay_for_records_that_another_has_reserved),
		cmocka_unit_test(a_job_that_only_reserves_room_dies_within_its_group),
		cmocka_unit_test(a_group_does_not_pay_for_the_records_of_a_file_that_it_maps),
		cmocka_unit_test(a_limited_reader_does_not_stand_in_the_way_of_swapoff),
		cmocka_unit_test(shared_memory_counts_against_its_user_once_it_has_no_name),
		cmocka_unit_test(the_writer_of_a_memfd_dies_before_those_who_map_a_page_of_it),
		cmocka_unit_test(a_group_does_not_wait_for_an_outsider_to_die),
		cmocka_unit_test(a_ceiling_that_is_lifted_and_set_again_wakes_the_daemon),
		cmocka_unit_test(a_lowered_ceiling_evicts_little_more_than_the_excess),
	};

	return run_with_each_policy(each) | run_with_default_policy(usual);
}
