/* A group under a ceiling pages against itself, and nobody else notices. */
#include <string.h>

#include "tests/host/mm/rig.h"
#include "tests/host/mm/sim/volume.h"

#define RAM     ((size_t)1024)
#define CEILING (RAM / 4)
#define HOG     (3 * CEILING)

/* The rig's own process is a bystander, with idle memory that fits beside the ceiling. */
struct scene {
	struct rig rig;
	struct range idle;
	struct sim_process *hog;
};

static int limit(struct sim_process *process, size_t max)
{
	return ebb_limit(process->space, &(struct ebb_limits){.max = max});
}

static struct ebb_limit_info limit_info(struct sim_process *process)
{
	struct ebb_limit_info info;

	ebb_limit_info(process->space, &info);
	return info;
}

static size_t pages_charged(struct sim_process *process)
{
	return limit_info(process).resident - limit_info(process).wired;
}

static struct scene start_with(struct sim_options options, uint32_t slots)
{
	struct scene scene;

	options.frames = options.domains ? RAM / options.domains : RAM;
	options.fault_ns = 10 * MICROSECONDS;
	scene.rig = rig_start(options, slots);
	scene.idle = map_private(scene.rig.process, options.frames / 2);
	for (size_t page = 0; page < scene.idle.pages; page++) {
		sim_cpu = page % scene.rig.sim->options.cpus;
		assert_ok(touch(scene.idle, page, EBB_WRITE));
	}
	sim_cpu = 0;
	scene.hog = sim_spawn(scene.rig.sim);
	assert_ok(limit(scene.hog, CEILING));
	return scene;
}

static struct scene start(void)
{
	return start_with((struct sim_options){.compress_percent = 50}, 4 * RAM);
}

static struct scene start_without_swap(void)
{
	return start_with((struct sim_options){.compress_percent = 50, .expects_kills = true}, 0);
}

static void assert_untouched(struct range range)
{
	uint64_t faults = space_info(range.process).faults;

	for (size_t page = 0; page < range.pages; page++)
		assert_ok(touch(range, page, EBB_READ));
	assert_int_equal(space_info(range.process).faults, faults);
}

static void finish(struct scene *scene)
{
	sim_check(scene->rig.sim);
	assert_untouched(scene->idle);
	sim_exit(scene->hog);
	rig_finish(&scene->rig);
}

static void assert_under(struct sim_process *process, size_t max)
{
	assert_at_most(limit_info(process).resident + limit_info(process).packed, max + 1);
}

static int copy_nothing(void *context, size_t done, void *cached, size_t bytes)
{
	return 0;
}

static void read_pages(struct sim_process *process, struct sim_file *file, size_t pages)
{
	for (size_t page = 0; page < pages; page++) {
		assert_int_equal(ebb_file_read(process->space, file->object, BYTES(page), BYTES(1),
		                               EBB_ADVISE_NORMAL, copy_nothing, NULL),
		                 BYTES(1));
		sim_run(process->sim, 10 * MICROSECONDS);
	}
}

/* What a load moves, and in how many requests. */
struct traffic {
	uint64_t pages, requests;
};

static struct traffic traffic_of(const struct rig *rig, const struct sim_file *file)
{
	const struct sim_disk_traffic *swap = &rig->disk->traffic;

	return (struct traffic){swap->pages_read + swap->pages_written + file->pages_read,
	                        swap->reads + swap->writes + file->reads};
}

static void go_through_a_heap_and_a_file(struct sim_process *process, struct sim_file *file)
{
	verify(filled(process, HOG), 1);
	read_pages(process, file, HOG);
}

static void a_hog_pages_as_on_a_machine_of_that_size(void **state)
{
	struct scene scene = start();
	struct rig small = rig_start((struct sim_options){.frames = CEILING,
	                                                  .compress_percent = 50,
	                                                  .fault_ns = 10 * MICROSECONDS},
	                             4 * RAM);
	struct sim_file *file = sim_file_create(scene.rig.sim, HOG),
			*twin = sim_file_create(small.sim, HOG);
	struct traffic limited, alone;

	go_through_a_heap_and_a_file(scene.hog, file);
	go_through_a_heap_and_a_file(small.process, twin);
	limited = traffic_of(&scene.rig, file);
	alone = traffic_of(&small, twin);
	assert_in_range(limit_info(scene.hog).resident, CEILING * 3 / 4, CEILING);
	assert_in_range(limited.pages, 3 * (HOG - CEILING), alone.pages * 115 / 100);
	assert_at_most(limited.requests, alone.requests * 115 / 100);
	sim_file_destroy(file);
	sim_file_destroy(twin);
	rig_finish(&small);
	finish(&scene);
}

static void a_ceiling_holds_on_several_cores_and_domains(void **state)
{
	struct scene scene = start_with((struct sim_options){.domains = 2, .cpus = 2}, 4 * RAM);

	sim_cpu = 1;
	verify(filled(scene.hog, HOG), 1);
	sim_cpu = 0;
	assert_under(scene.hog, CEILING);
	finish(&scene);
}

static void a_port_needs_no_optional_operation(void **state)
{
	struct scene scene = start_with((struct sim_options){.is_minimal = true}, 4 * RAM);

	verify(filled(scene.hog, HOG), 1);
	assert_under(scene.hog, CEILING);
	finish(&scene);
}

static void packed_pages_count(void **state)
{
	struct scene scene = start();

	verify(filled_with(scene.hog, HOG, COMPRESSIBLE), 1);
	assert_under(scene.hog, CEILING);
	assert_at_most(stat_of(scene.rig, pool_frames) + space_info(scene.hog).resident,
	               CEILING + CEILING / 8);
	assert_int_equal(stat_of(scene.rig, pool_stores) > 0, policy_has_pool());
	finish(&scene);
}

static void file_pages_count_however_they_come_in(void **state)
{
	struct scene scene = start();
	struct sim_file *file = sim_file_create(scene.rig.sim, HOG);
	struct range mapped = map_file(scene.hog, file, 0);

	read_pages(scene.hog, file, HOG);
	assert_in_range(ebb_file_resident(file->object), CEILING / 2, CEILING);
	for (size_t page = 0; page < HOG; page++)
		assert_ok(touch(mapped, page, EBB_READ));
	assert_ok(advise(mapped, EBB_ADVISE_WILLNEED));
	ebb_file_advise(scene.hog->space, file->object, 0, file->size, EBB_ADVISE_WILLNEED);
	assert_at_most(ebb_file_resident(file->object), CEILING);
	assert_ok(unmap(mapped));
	sim_file_destroy(file);
	finish(&scene);
}

static void dirty_file_pages_are_written_back(void **state)
{
	struct scene scene = start();
	struct sim_file *files[] = {sim_file_create(scene.rig.sim, HOG),
	                            sim_volume_add_file(sim_volume_create(scene.rig.sim, 0), HOG)};

	for (size_t i = 0; i < COUNT(files); i++) {
		struct range mapped = map_file(scene.hog, files[i], EBB_MAP_SHARED);

		assert_int_equal(ebb_file_write(scene.hog->space, files[i]->object, 0, BYTES(HOG),
		                                copy_nothing, NULL),
		                 BYTES(HOG));
		assert_at_most(ebb_file_resident(files[i]->object), CEILING);
		fill(mapped, 2);
		verify(mapped, 2);
		assert_at_least(files[i]->pages_written / files[i]->writes, 8);
		assert_ok(unmap(mapped));
		sim_file_destroy(files[i]);
	}
	finish(&scene);
}

static void children_share_the_ceiling(void **state)
{
	struct scene scene = start();
	struct range range = filled(scene.hog, CEILING / 2),
		     shared = map_shared(scene.hog, 2 * CEILING);
	struct sim_process *children[4];

	for (size_t i = 0; i < COUNT(children); i++)
		children[i] = sim_fork(scene.hog);
	assert_int_equal(pages_charged(scene.hog), CEILING / 2);
	for (size_t i = 0; i < COUNT(children); i++)
		fill(seen_by(children[i], range), 2);
	fill(seen_by(children[0], shared), 3);
	verify(range, 1);
	verify(shared, 3);
	assert_under(scene.hog, CEILING);
	for (size_t i = 0; i < COUNT(children); i++)
		sim_exit(children[i]);
	finish(&scene);
}

static void a_family_that_is_already_large_shrinks(void **state)
{
	struct rig rig = rig_start((struct sim_options){.frames = RAM}, 4 * RAM);
	struct range range = filled(rig.process, RAM / 2);
	struct sim_process *child = sim_fork(rig.process);

	fill(part(seen_by(child, range), 0, RAM / 8), 2);
	assert_ok(limit(rig.process, CEILING));
	assert_true(ebb_limit_child(child->space, rig.process->space));
	assert_false(ebb_limit_child(child->space, rig.process->space));
	sim_run(rig.sim, SECONDS);
	assert_in_range(stat_of(rig, anonymous), CEILING * 3 / 4, CEILING);
	verify(range, 1);

	assert_ok(limit(rig.process, 0));
	verify(range, 1);
	assert_int_equal(space_info(rig.process).resident, RAM / 2);
	sim_exit(child);
	rig_finish(&rig);
}

static void pages_that_outsiders_use_stay(void **state)
{
	struct scene scene = start();
	struct sim_file *code = sim_file_create(scene.rig.sim, 32);
	struct sim_file *data = sim_file_create(scene.rig.sim, 32);
	struct range mapped = map_file(scene.rig.process, code, 0);
	struct sim_process *child = sim_fork(scene.rig.process);

	assert_ok(limit(child, CEILING));
	read_pages(child, code, 32);
	read_pages(child, data, 32);
	for (size_t page = 0; page < 32; page++)
		assert_ok(touch(mapped, page, EBB_READ));
	read_pages(scene.rig.process, data, 32);
	filled(child, HOG);
	assert_int_equal(ebb_file_resident(code->object) + ebb_file_resident(data->object), 64);
	sim_exit(child);
	assert_ok(unmap(mapped));
	sim_file_destroy(code);
	sim_file_destroy(data);
	finish(&scene);
}

static void pages_that_an_outsider_locks_kill_nobody(void **state)
{
	for (int on_fault = 0; on_fault < 2; on_fault++) {
		struct scene scene = start();
		struct sim_file *file = sim_file_create(scene.rig.sim, CEILING / 2);
		struct range mapped = map_file(scene.rig.process, file, 0);

		read_pages(scene.hog, file, mapped.pages);
		for (size_t page = 0; page < mapped.pages; page++)
			assert_ok(touch(mapped, page, EBB_READ));
		assert_ok(ebb_lock(mapped.process->space, mapped.start, BYTES(mapped.pages),
		                   on_fault ? EBB_LOCK_ON_FAULT : 0));
		assert_ok(limit(scene.hog, CEILING / 2));
		verify(filled(scene.hog, CEILING), 1);
		assert_ok(unmap(mapped));
		sim_file_destroy(file);
		finish(&scene);
	}
}

static void what_an_inner_group_shares_counts_against_the_outer(void **state)
{
	struct scene scene = start();
	struct sim_file *file = sim_file_create(scene.rig.sim, CEILING / 8);
	struct range shared = map_shared(scene.hog, HOG);
	struct sim_process *child = sim_fork(scene.hog);

	assert_ok(limit(child, CEILING / 4));
	read_pages(child, file, CEILING / 8);
	read_pages(scene.hog, file, CEILING / 8);
	assert_int_equal(pages_charged(child), 0);
	assert_int_equal(pages_charged(scene.hog), CEILING / 8);
	sim_file_destroy(file);

	for (size_t page = 0; page < shared.pages; page++) {
		fill(part(seen_by(child, shared), page, 1), 1);
		verify(part(shared, page, 1), 1);
	}
	assert_at_most(stat_of(scene.rig, shared), CEILING + 1);
	sim_exit(child);
	finish(&scene);
}

static void what_an_inner_group_leaves_behind_counts_against_the_outer(void **state)
{
	struct scene scene = start();
	struct range shared = map_shared(scene.hog, CEILING / 2);
	struct sim_process *child = sim_fork(scene.hog);

	assert_ok(limit(child, CEILING));
	fill(seen_by(child, shared), 1);
	sim_exit(child);
	assert_int_equal(pages_charged(scene.hog), shared.pages);
	finish(&scene);
}

static void an_inner_group_cannot_escape_the_outer(void **state)
{
	struct scene scene = start();
	struct sim_process *child = sim_fork(scene.hog);

	assert_ok(limit(child, 2 * RAM));
	filled(child, HOG);
	assert_int_equal(limit_info(child).in_force.max, CEILING);
	assert_under(scene.hog, CEILING);

	assert_ok(limit(child, CEILING / 4));
	sim_run(scene.rig.sim, SECONDS);
	assert_at_most(space_info(child).resident, CEILING / 4);
	assert_int_equal(limit_info(scene.hog).in_force.max, CEILING);
	sim_exit(child);
	finish(&scene);
}

static void the_lead_passes_through_exec_and_to_orphans(void **state)
{
	struct scene scene = start();
	struct sim_process *next = sim_spawn(scene.rig.sim), *child = sim_fork(scene.hog);

	ebb_limit_successor(next->space, scene.hog->space);
	sim_exit(scene.hog);
	assert_int_equal(limit_info(next).own.max, CEILING);
	assert_int_equal(limit_info(child).own.max, 0);
	sim_exit(next);
	assert_ok(limit(child, 2 * CEILING));
	assert_int_equal(limit_info(child).in_force.max, 2 * CEILING);
	scene.hog = child;
	finish(&scene);
}

static void hot_pages_outlast_cold_ones(void **state)
{
	struct scene scene = start();
	struct range cold = filled(scene.hog, HOG), hot = filled(scene.hog, CEILING / 2);
	uint64_t random = 1, before = stat_of(scene.rig, page_ins);

	assert_ok(advise(cold, EBB_ADVISE_RANDOM));
	for (size_t i = 0; i < 2 * RAM; i++) {
		assert_ok(touch(cold, random_below(&random, cold.pages), EBB_READ));
		for (size_t j = 0; j < 4; j++)
			assert_ok(touch(hot, random_below(&random, hot.pages), EBB_READ));
	}
	assert_in_range(stat_of(scene.rig, page_ins) - before, RAM, 9 * RAM / 4);
	finish(&scene);
}

/* Evicting the oldest would miss on every page. The best policy misses on a third. */
static void a_loop_keeps_part_of_itself(void **state)
{
	struct scene scene = start();
	struct range loop = filled(scene.hog, 3 * CEILING / 2);

	for (unsigned lap = 0; lap < 10; lap++)
		verify(loop, 1);
	assert_in_range(stat_of(scene.rig, page_ins), 3 * loop.pages, 6 * loop.pages);
	finish(&scene);
}

static void a_file_that_is_read_once_spares_the_heap(void **state)
{
	struct scene scene = start();
	struct sim_file *file = sim_file_create(scene.rig.sim, HOG);
	struct range heap = filled(scene.hog, CEILING / 2);

	read_pages(scene.hog, file, HOG);
	assert_untouched(heap);
	sim_file_destroy(file);
	finish(&scene);
}

static void without_swap_the_pool_stretches_the_ceiling(void **state)
{
	struct scene scene = start_without_swap();

	verify(filled_with(scene.hog, 2 * CEILING, COMPRESSIBLE), 1);
	assert_under(scene.hog, CEILING);
	finish(&scene);
}

static void assert_killed_by_limit(struct scene *scene)
{
	assert_true(scene->hog->is_killed);
	assert_non_null(strstr(scene->hog->kill_reason, "limit of 1024 KiB"));
	assert_int_equal(scene->rig.sim->kills, 1);
	finish(scene);
}

static void with_nowhere_to_go_the_largest_member_dies(void **state)
{
	const size_t noise[] = {INCOMPRESSIBLE, COMPRESSIBLE}, slots[] = {0, RAM / 4};

	for (size_t i = 0; i < 4; i++) {
		struct scene scene = start_with(
			(struct sim_options){.compress_percent = 50, .expects_kills = true},
			slots[i / 2]);
		struct sim_process *sibling = sim_fork(scene.hog);
		struct range small = filled(sibling, 16), hog = map_private(scene.hog, 2 * RAM);

		hog.noise_bytes = noise[i % 2];
		assert_int_equal(try_fill(hog, 1), -EBB_EINTR);
		verify(small, 1);
		sim_exit(sibling);
		assert_killed_by_limit(&scene);
	}
}

static void code_that_has_no_room_ends_in_a_kill(void **state)
{
	struct scene scene = start_without_swap();
	struct sim_file *file = sim_file_create(scene.rig.sim, 32);
	struct range code = map_file(scene.hog, file, 0);

	file->read_ns = 200 * MICROSECONDS;
	filled(scene.hog, CEILING - 4);
	for (size_t i = 0; i < 10000 && touch(code, i % code.pages, EBB_READ) == 0; i++)
		continue;
	assert_ok(unmap(code));
	sim_file_destroy(file);
	assert_killed_by_limit(&scene);
}

static void locking_more_than_the_ceiling_ends_in_a_kill(void **state)
{
	struct scene scene = start_with((struct sim_options){.expects_kills = true}, 4 * RAM);

	assert_int_not_equal(lock(map_private(scene.hog, CEILING + 64)), 0);
	assert_killed_by_limit(&scene);
}

static void sparse_records_beyond_the_ceiling_end_in_a_kill(void **state)
{
	struct scene scene = start_with((struct sim_options){.expects_kills = true}, 4 * RAM);
	struct range sparse = map_private(scene.hog, 64 * (4 * RAM));

	for (size_t page = 0; page < sparse.pages && touch(sparse, page, EBB_WRITE) == 0;
	     page += 64)
		continue;
	assert_killed_by_limit(&scene);
}

static void a_protected_hog_gets_an_error(void **state)
{
	struct scene scene = start_without_swap();

	ebb_space_set_oom_bias(scene.hog->space, -EBB_MAX_OOM_BIAS);
	assert_int_equal(try_fill(map_private(scene.hog, RAM), 1), -EBB_ENOMEM);
	assert_int_equal(scene.rig.sim->kills, 0);
	finish(&scene);
}

static void a_slow_disk_kills_nobody(void **state)
{
	struct scene scene = start();

	scene.rig.disk->latency_ns = 2 * SECONDS;
	filled(scene.hog, 2 * CEILING);
	finish(&scene);
}

static void bad_limits_and_too_many_groups_are_refused(void **state)
{
	struct scene scene = start();
	struct sim_process *others[EBB_MAX_GROUPS];

	assert_int_equal(limit(scene.hog, EBB_LEAST_CEILING - 1), -EBB_EINVAL);
	assert_int_equal(ebb_limit(scene.hog->space, &(struct ebb_limits){100, 101}), -EBB_EINVAL);
	for (size_t i = 0; i < COUNT(others); i++) {
		others[i] = sim_spawn(scene.rig.sim);
		assert_int_equal(limit(others[i], SIZE_MAX),
		                 i + 1 < COUNT(others) ? 0 : -EBB_EAGAIN);
	}
	for (size_t i = 0; i < COUNT(others); i++)
		sim_exit(others[i]);
	assert_ok(limit(scene.hog, EBB_LEAST_CEILING));
	verify(filled(scene.hog, CEILING), 1);
	finish(&scene);
}

static void a_new_group_does_not_pay_for_an_old_one(void **state)
{
	struct scene scene = start();
	struct sim_file *file = sim_file_create(scene.rig.sim, 64);

	read_pages(scene.hog, file, 64);
	assert_int_equal(pages_charged(scene.hog), 64);
	sim_exit(scene.hog);
	scene.hog = sim_spawn(scene.rig.sim);
	assert_ok(limit(scene.hog, CEILING));
	assert_int_equal(pages_charged(scene.hog), 0);
	sim_file_destroy(file);
	finish(&scene);
}

static void a_new_group_does_not_pay_for_an_old_one_s_files_at_swapoff(void **state)
{
	struct scene scene = start();
	struct sim_file *file = sim_file_create_anonymous(scene.rig.sim, CEILING, true);
	struct range mapped = map_file(scene.hog, file, EBB_MAP_SHARED);

	fill(mapped, 1);
	assert_ok(advise(mapped, EBB_ADVISE_PAGEOUT));
	sim_exit(scene.hog);
	scene.hog = sim_spawn(scene.rig.sim);
	assert_ok(limit(scene.hog, CEILING / 2));
	assert_ok(sim_swap_off(scene.rig.disk));
	assert_int_equal(pages_charged(scene.hog), 0);
	sim_file_destroy(file);
	finish(&scene);
}

static void swap_stays_on_for_a_group_that_needs_it(void **state)
{
	struct scene scene = start();
	struct range hog = filled(scene.hog, CEILING + CEILING / 8);

	scene.rig.disk->latency_ns = 10 * MICROSECONDS;
	assert_int_equal(sim_swap_off(scene.rig.disk), -EBB_ENOMEM);
	sim_run(scene.rig.sim, 5 * SECONDS);
	verify(hog, 1);
	finish(&scene);
}

int main(void)
{
	const struct CMUnitTest each[] = {
		cmocka_unit_test(a_hog_pages_as_on_a_machine_of_that_size),
		cmocka_unit_test(packed_pages_count),
		cmocka_unit_test(file_pages_count_however_they_come_in),
		cmocka_unit_test(children_share_the_ceiling),
		cmocka_unit_test(hot_pages_outlast_cold_ones),
		cmocka_unit_test(with_nowhere_to_go_the_largest_member_dies),
		cmocka_unit_test(code_that_has_no_room_ends_in_a_kill),
	};
	const struct CMUnitTest adaptive[] = {
		cmocka_unit_test(a_ceiling_holds_on_several_cores_and_domains),
		cmocka_unit_test(a_port_needs_no_optional_operation),
		cmocka_unit_test(dirty_file_pages_are_written_back),
		cmocka_unit_test(a_family_that_is_already_large_shrinks),
		cmocka_unit_test(pages_that_outsiders_use_stay),
		cmocka_unit_test(pages_that_an_outsider_locks_kill_nobody),
		cmocka_unit_test(what_an_inner_group_shares_counts_against_the_outer),
		cmocka_unit_test(what_an_inner_group_leaves_behind_counts_against_the_outer),
		cmocka_unit_test(an_inner_group_cannot_escape_the_outer),
		cmocka_unit_test(the_lead_passes_through_exec_and_to_orphans),
		cmocka_unit_test(a_loop_keeps_part_of_itself),
		cmocka_unit_test(a_file_that_is_read_once_spares_the_heap),
		cmocka_unit_test(without_swap_the_pool_stretches_the_ceiling),
		cmocka_unit_test(locking_more_than_the_ceiling_ends_in_a_kill),
		cmocka_unit_test(sparse_records_beyond_the_ceiling_end_in_a_kill),
		cmocka_unit_test(a_protected_hog_gets_an_error),
		cmocka_unit_test(a_slow_disk_kills_nobody),
		cmocka_unit_test(bad_limits_and_too_many_groups_are_refused),
		cmocka_unit_test(a_new_group_does_not_pay_for_an_old_one),
		cmocka_unit_test(a_new_group_does_not_pay_for_an_old_one_s_files_at_swapoff),
		cmocka_unit_test(swap_stays_on_for_a_group_that_needs_it),
	};

	return run_with_each_policy(each) | run_with_default_policy(adaptive);
}
