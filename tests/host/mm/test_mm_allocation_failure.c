/*
 * Fails each allocation of a workload in turn. Whatever call it hits must either get over it or
 * fail without effect, and every frame and slot must come back in the end.
 */
#include "tests/host/mm/rig.h"

#define PAGES 24

/* Allocations are numbered from 0. */
static struct {
	bool is_armed;
	unsigned next;
	unsigned first_to_fail;
	bool never_recovers; /* all later ones fail too, and waiting for memory is hopeless */
	unsigned failures;
} injection;

static bool allocation_fails(void)
{
	if (!injection.is_armed)
		return false;

	unsigned number = injection.next++;
	bool fails = injection.never_recovers ? number >= injection.first_to_fail
	                                      : number == injection.first_to_fail;

	injection.failures += fails;
	return fails;
}

/* The linker sends mm/'s own calls of these three here: see mm.mk. */
/* NOLINTBEGIN(bugprone-reserved-identifier): the linker's names */
void *__real_ebb_alloc(struct ebb *mm, size_t bytes, unsigned flags);
void *__real_ebb_page_alloc(struct ebb *mm, int claim);
int __real_ebb_frames_wait(struct ebb *mm, struct ebb_space *space);

void *__wrap_ebb_alloc(struct ebb *mm, size_t bytes, unsigned flags)
{
	return allocation_fails() ? NULL : __real_ebb_alloc(mm, bytes, flags);
}

void *__wrap_ebb_page_alloc(struct ebb *mm, int claim)
{
	return allocation_fails() ? NULL : __real_ebb_page_alloc(mm, claim);
}

int __wrap_ebb_frames_wait(struct ebb *mm, struct ebb_space *space)
{
	if (injection.is_armed && injection.never_recovers && injection.failures)
		return -EBB_ENOMEM;
	return __real_ebb_frames_wait(mm, space);
}
/* NOLINTEND(bugprone-reserved-identifier) */

/* The memory that a workload starts with. No workload changes what it holds. */
struct scene {
	struct rig rig;
	struct range resident, swapped, shared, mapped_file;
	struct sim_file *file;
};

static struct scene set_scene(void)
{
	struct scene scene = {
		.rig = rig_start((struct sim_options){.frames = 256, .compress_percent = 40}, 256)};
	struct sim_process *process = scene.rig.process;

	scene.resident = map_private(process, PAGES);
	scene.resident.noise_bytes = COMPRESSIBLE;
	fill(scene.resident, 1);
	scene.shared = map_shared(process, PAGES);
	fill(scene.shared, 1);
	scene.swapped = paged_out(process, PAGES);
	scene.file = sim_file_create(scene.rig.sim, PAGES);
	scene.mapped_file = map_file(process, scene.file, 0);
	fill(part(scene.mapped_file, 0, PAGES / 2), 1);
	return scene;
}

static void check_and_clear_scene(struct scene *scene)
{
	sim_check(scene->rig.sim);
	verify(scene->resident, 1);
	verify(scene->swapped, 1);
	verify(scene->shared, 1);
	verify(part(scene->mapped_file, 0, PAGES / 2), 1);
	sim_exit(scene->rig.process);
	scene->rig.process = NULL;
	sim_file_destroy(scene->file);
	rig_finish(&scene->rig);
}

/* Returns whether the workload got as far as that allocation. */
static bool run_failing(void (*workload)(struct scene *scene), unsigned number, bool for_good)
{
	struct scene scene = set_scene();

	injection.next = injection.failures = 0;
	injection.first_to_fail = number;
	injection.never_recovers = for_good;
	injection.is_armed = true;
	workload(&scene);
	injection.is_armed = false;
	check_and_clear_scene(&scene);
	return injection.failures != 0;
}

static void fail_each_allocation_of(void (*workload)(struct scene *scene))
{
	unsigned number = 0;

	while (run_failing(workload, number, false) && run_failing(workload, number, true))
		number++;
	assert_at_least(number, 1);
}

/* A call may fail only for want of memory, and only if an allocation did. */
static bool succeeds(int error)
{
	if (error) {
		assert_int_equal(error, -EBB_ENOMEM);
		assert_at_least(injection.failures, 1);
	}
	return !error;
}

static void page_under_limits(struct scene *scene)
{
	struct sim_process *process = scene->rig.process;
	struct sim_process *child;

	if (!succeeds(ebb_limit(process->space, &(struct ebb_limits){EBB_LEAST_CEILING, PAGES})))
		return;
	child = sim_fork(process);
	if (!child)
		return;
	succeeds(ebb_limit(child->space, &(struct ebb_limits){.min = PAGES}));
	succeeds(try_verify(part(seen_by(child, scene->swapped), 0, PAGES / 2), 1));
	sim_exit(child);
}

static void setting_limits(void **state)
{
	fail_each_allocation_of(page_under_limits);
}

static void map_each_kind(struct scene *scene)
{
	struct sim_process *process = sim_spawn(scene->rig.sim);

	for (unsigned kind = 0; process && kind < 4; kind++) {
		struct ebb_mapping mapping = {BYTES(3), READ_WRITE, kind & 1 ? EBB_MAP_SHARED : 0,
		                              kind & 2 ? scene->file->object : NULL, 0};
		struct range range = {process, 0, 3, INCOMPRESSIBLE};
		size_t mapped = space_info(process).mapped;

		if (succeeds(ebb_map(process->space, &range.start, &mapping)))
			succeeds(try_fill(range, 2));
		else
			assert_int_equal(space_info(process).mapped, mapped);
	}
	if (process)
		sim_exit(process);
}

static void mapping_and_first_touches(void **state)
{
	fail_each_allocation_of(map_each_kind);
}

static void fork_and_write(struct scene *scene)
{
	struct sim_process *child = sim_fork(scene->rig.process);
	const struct range ranges[] = {scene->resident, scene->swapped, scene->mapped_file};

	if (!child)
		return;
	for (size_t i = 0; i < COUNT(ranges); i++) {
		succeeds(try_fill(seen_by(child, part(ranges[i], PAGES / 2 - 2, 4)), 2));
		succeeds(touch(ranges[i], 0, EBB_WRITE));
	}
	sim_exit(child);
}

static void fork_and_copy_on_write(void **state)
{
	fail_each_allocation_of(fork_and_write);
}

static void split_regions(struct scene *scene)
{
	struct range middle = part(scene->mapped_file, PAGES - 6, 2);
	struct ebb_mapping replacement = {BYTES(2), READ_WRITE, EBB_MAP_FIXED, NULL, 0};

	succeeds(protect(part(scene->resident, 4, 4), EBB_READ));
	succeeds(advise(part(scene->shared, 4, 4), EBB_ADVISE_RANDOM));
	succeeds(unmap(part(scene->mapped_file, PAGES - 2, 1)));
	succeeds(ebb_map(middle.process->space, &middle.start, &replacement));
	if (succeeds(lock(part(scene->swapped, 4, 4))))
		succeeds(unlock(part(scene->swapped, 5, 1)));
}

static void calls_that_split_regions(void **state)
{
	fail_each_allocation_of(split_regions);
}

static void move_there_and_back(struct scene *scene)
{
	struct ebb_space *space = scene->rig.process->space;
	ebb_vaddr_t home = scene->swapped.start + BYTES(4);
	ebb_vaddr_t away = 0;

	if (!succeeds(ebb_remap(space, home, BYTES(8), BYTES(100), EBB_MAP_MAY_MOVE, &away)))
		return;
	if (succeeds(ebb_remap(space, away, BYTES(8), BYTES(8), EBB_MAP_MAY_MOVE | EBB_MAP_FIXED,
	                       &home)))
		return;
	injection.is_armed = false;
	assert_ok(ebb_remap(space, away, BYTES(8), BYTES(8), EBB_MAP_MAY_MOVE | EBB_MAP_FIXED,
	                    &home));
}

static void moving_a_mapping(void **state)
{
	fail_each_allocation_of(move_there_and_back);
}

static void page_out_and_in(struct scene *scene)
{
	succeeds(advise(scene->resident, EBB_ADVISE_PAGEOUT));
	succeeds(advise(part(scene->resident, 0, 4), EBB_ADVISE_WILLNEED));
	for (size_t page = 0; page < 6; page++)
		succeeds(touch(scene->swapped, page, EBB_READ));
}

static void paging_and_readahead(void **state)
{
	fail_each_allocation_of(page_out_and_in);
}

/* Only the end is injected, by when every page that it touches pushes others through the pool. */
static void overflow_the_pool(struct scene *scene)
{
	struct range range = {scene->rig.process, 0, 288, TWINS + EBB_PAGE_SIZE / 2};

	injection.is_armed = false;
	sim_set(scene->rig.sim, "vm.compress", "10");
	range.start = map_private(range.process, range.pages).start;
	fill(part(range, 0, range.pages - 32), 1);
	injection.is_armed = true;
	if (succeeds(try_fill(part(range, range.pages - 32, 32), 1)))
		succeeds(try_verify(part(range, 0, 16), 1));
	injection.is_armed = false;
	verify(part(range, 0, range.pages - 32), 1);
	assert_at_least(stat_of(scene->rig, packed_outs), 1);
}

static void packing_spilling_and_reading_packed_slots(void **state)
{
	fail_each_allocation_of(overflow_the_pool);
}

static void change_disks(struct scene *scene)
{
	succeeds(sim_swap_on(sim_disk_create(scene->rig.sim, 256)));
	succeeds(sim_swap_off(scene->rig.disk));
}

static void turning_swap_on_and_off(void **state)
{
	fail_each_allocation_of(change_disks);
}

static void use_a_new_file(struct scene *scene)
{
	struct sim_file *file = sim_file_create(scene->rig.sim, 8);
	uint8_t bytes[BYTES(2)] = {1};

	if (!file)
		return;

	ptrdiff_t written = sim_file_write(file, BYTES(5) + 1, bytes, sizeof(bytes));
	ptrdiff_t read = sim_file_read(file, 0, bytes, sizeof(bytes));

	succeeds(written < 0 ? (int)written : 0);
	succeeds(read < 0 ? (int)read : 0);
	assert_ok(ebb_file_sync(file->object));
	sim_file_destroy(file);
}

static void reading_and_writing_files(void **state)
{
	fail_each_allocation_of(use_a_new_file);
}

static void use_an_anonymous_file(struct scene *scene)
{
	struct sim_file *file = sim_file_create_anonymous(scene->rig.sim, 200, true);
	struct range range = {scene->rig.process, 0, 4, INCOMPRESSIBLE};
	uint8_t bytes[BYTES(2)] = {1};

	if (!file)
		return;

	struct ebb_mapping mapping = {BYTES(4), READ_WRITE, EBB_MAP_SHARED, file->object, 0};
	ptrdiff_t written = sim_file_write(file, BYTES(63) + 1, bytes, sizeof(bytes));

	succeeds(written < 0 ? (int)written : 0);
	succeeds(ebb_file_reserve(NULL, file->object, BYTES(120), BYTES(80)));
	if (succeeds(ebb_map(range.process->space, &range.start, &mapping))) {
		succeeds(try_fill(range, 2));
		succeeds(advise(range, EBB_ADVISE_PAGEOUT));
		succeeds(ebb_file_punch(file->object, 1, BYTES(2)));
		succeeds(ebb_file_resize(file->object, BYTES(3) + 1));
		assert_ok(unmap(range));
	}
	sim_check(scene->rig.sim);
	sim_file_destroy(file);
	assert_int_equal(ebb_anonymous_files_room(scene->rig.mm).used, 0);
}

static void anonymous_files(void **state)
{
	fail_each_allocation_of(use_an_anonymous_file);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(mapping_and_first_touches),
		cmocka_unit_test(fork_and_copy_on_write),
		cmocka_unit_test(calls_that_split_regions),
		cmocka_unit_test(moving_a_mapping),
		cmocka_unit_test(setting_limits),
		cmocka_unit_test(paging_and_readahead),
		cmocka_unit_test(packing_spilling_and_reading_packed_slots),
		cmocka_unit_test(turning_swap_on_and_off),
		cmocka_unit_test(reading_and_writing_files),
		cmocka_unit_test(anonymous_files),
	};

	return run_with_default_policy(tests);
}
