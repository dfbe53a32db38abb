/* Chooses the steps, takes those that concern the whole machine, and checks after each. */
#include "tests/host/mm/model/model.h"

#include <stdio.h>
#include <stdlib.h>

/* Any one disk can hold everything, even after it has retired some slots. */
#define DISK_SLOTS (3 * MODEL_PROCESSES * WINDOW_PAGES)

/* Room for the tables, regions and locked pages of all the processes, so that none is killed. */
#define LEAST_CEILING 96
#define HIGHEST_FLOOR 24

void model_expect(struct model *model, long result, long expected)
{
	model_require(model, result == expected, "the result is %ld, not %ld", result, expected);
}

static void end_process(struct model_process *process)
{
	sim_exit(process->real);
	process->real = NULL;
	for (size_t page = 0; page < WINDOW_PAGES; page++)
		page_unmap(&process->pages[page]);
}

/* The child replaces whichever process had its place. */
static void step_fork(struct model *model)
{
	const struct model_process *parent = pick_process(model);
	struct model_process *child = &model->processes[pick(model, MODEL_PROCESSES)];

	if (child == parent)
		return;
	if (child->real)
		end_process(child);
	child->real = sim_fork(parent->real);
	model_require(model, child->real, "fork fails");
	for (size_t page = 0; page < WINDOW_PAGES; page++)
		child->pages[page] = page_inherit(&parent->pages[page]);
}

static void step_exit(struct model *model)
{
	struct model_process *process = pick_process(model);

	if (process != pick_process(model))
		end_process(process);
}

static void step_wait(struct model *model)
{
	model->sim->interleave = step_meddle;
	sim_run(model->sim, one_in(model, 20) ? SECONDS : pick(model, 400) * MICROSECONDS);
	model->sim->interleave = NULL;
}

/* Turn a disk on, or off if that leaves another. Turning off is sometimes cancelled midway. */
static void step_toggle_swap(struct model *model)
{
	struct sim_disk *disk = model->disks[pick(model, MODEL_DISKS)];
	const struct sim_disk *other = model->disks[pick(model, MODEL_DISKS)];

	if (disk->area < 0) {
		disk->device.priority = (int)pick(model, 2);
		disk->device.max_cluster = one_in(model, 2) ? 0 : 1 + pick(model, 16);
		disk->jitter_ns = pick(model, 2000) * MICROSECONDS;
		disk->is_synchronous = one_in(model, 5);
		model_expect(model, sim_swap_on(disk), 0);
	} else if (other != disk && other->area >= 0) {
		bool cancels = one_in(model, 3);

		model->sim->waits_until_cancel = cancels ? 1 + pick(model, 8) : 0;
		model->sim->interleave = step_meddle;
		int error = sim_swap_off(disk);
		model->sim->interleave = NULL;
		model->sim->waits_until_cancel = 0;
		model_expect(model, error, error && cancels ? -EBB_EINTR : 0);
	}
}

/* One fault at a time, which a retry must hide. */
static void step_disk_fault(struct model *model)
{
	struct sim_disk *disk = model->disks[pick(model, MODEL_DISKS)];
	_Atomic uint32_t *faults[] = {&disk->reads_to_fail, &disk->reads_to_corrupt,
	                              &disk->writes_to_fail};

	if (!disk->reads_to_fail && !disk->reads_to_corrupt)
		*faults[pick(model, 3)] = 1;
}

static void step_switch_policy(struct model *model)
{
	const struct ebb_tunable *policies = ebb_tunable_at(ebb_tunable_find("vm.policy"));

	sim_set(model->sim, "vm.policy", policies->choices[pick(model, policies->max + 1)]);
	step_sweep(model);
	sim_set(model->sim, "vm.policy", model->sim->options.policy);
}

static void step_resize_pool(struct model *model)
{
	static const char *const percents[] = {"0", "10", "40", "90"};

	if (model->sim->options.compress_percent)
		sim_set(model->sim, "vm.compress", percents[pick(model, 4)]);
}

/* Groups start, nest, change and move. They end as their processes do. */
static void step_limit(struct model *model)
{
	struct ebb_space *space = pick_process(model)->real->space;
	struct ebb_limits limits = {0};
	int error;

	if (!model->has_limits)
		return;
	if (one_in(model, 4)) {
		ebb_limit_child(space, pick_process(model)->real->space);
		return;
	}
	if (!one_in(model, 4))
		limits.max = LEAST_CEILING + pick(model, LEAST_CEILING / 2);
	if (one_in(model, 2))
		limits.min = pick(model, HIGHEST_FLOOR);
	error = ebb_limit(space, &limits);
	model_expect(model, error, error && limits.min ? -EBB_ENOSPC : 0);
}

static const struct operation {
	const char *name;
	void (*take)(struct model *model);
	unsigned weight;
} operations[] = {
	{"access", step_access, 250},
	{"sweep", step_sweep, 150},
	{"wait", step_wait, 100},
	{"map", step_map, 40},
	{"recycle", step_recycle, 12},
	{"unmap", step_unmap, 15},
	{"protect", step_protect, 30},
	{"remap", step_remap, 40},
	{"advise", step_advise, 90},
	{"advise on fork", step_advise_fork, 10},
	{"remove", step_remove, 10},
	{"populate", step_populate, 10},
	{"advise on file", step_advise_file, 10},
	{"lock", step_lock, 20},
	{"unlock", step_unlock, 15},
	{"fork", step_fork, 20},
	{"exit", step_exit, 5},
	{"read file", step_read_file, 20},
	{"write file", step_write_file, 20},
	{"resize file", step_resize_file, 8},
	{"sync file", step_sync_file, 5},
	{"sync mapping", step_sync_mapping, 8},
	{"toggle swap", step_toggle_swap, 12},
	{"disk fault", step_disk_fault, 6},
	{"switch policy", step_switch_policy, 2},
	{"resize pool", step_resize_pool, 3},
	{"limit", step_limit, 15},
	{"compare everything", compare_everything, 1},
};

static const struct operation *pick_operation(struct model *model)
{
	const struct operation *operation = operations;
	size_t total = 0;

	for (size_t i = 0; i < sizeof(operations) / sizeof(*operations); i++)
		total += operations[i].weight;
	for (size_t ticket = pick(model, total); ticket >= operation->weight; operation++)
		ticket -= operation->weight;
	return operation;
}

static void check_process(struct model *model, struct model_process *process)
{
	struct ebb_space_info info;
	size_t mapped = 0;
	size_t locked = 0;

	for (size_t number = 0; number < WINDOW_PAGES; number++) {
		const struct model_page *page = &process->pages[number];
		uint8_t is_resident;

		mapped += page->is_mapped;
		locked += page->is_locked;
		if (!page->is_locked)
			continue;
		model_expect(model,
		             ebb_resident(process->real->space,
		                          WINDOW_START + number * EBB_PAGE_SIZE, EBB_PAGE_SIZE,
		                          &is_resident),
		             0);
		model_require(model, is_resident, "locked page %zu is not resident", number);
	}
	ebb_space_info(process->real->space, &info);
	model_require(model, info.mapped == mapped && info.locked == locked,
	              "%zu pages are mapped and %zu locked, not %zu and %zu", info.mapped,
	              info.locked, mapped, locked);
	model_require(model,
	              model->sim->drops_reclaim_flushes ||
	                      !sim_mmu_has_stale_rights(&process->real->mmu),
	              "a TLB still has rights that were taken away");
}

static void take_step(struct model *model)
{
	const struct operation *operation = pick_operation(model);

	model->operation = operation->name;
	if (getenv("SIM_LOG"))
		fprintf(stderr, "step %u: %s\n", model->step, operation->name);
	sim_cpu = pick(model, model->sim->options.cpus);
	operation->take(model);
	sim_check(model->sim);
	for (size_t i = 0; i < MODEL_PROCESSES; i++)
		if (model->processes[i].real)
			check_process(model, &model->processes[i]);
}

void model_run(struct sim *sim, uint64_t seed, unsigned steps, bool has_limits)
{
	struct model model = {.sim = sim, .seed = seed, .random = seed, .operation = "start"};

	model.has_limits = has_limits;
	sim->interleave_context = &model;
	for (size_t i = 0; i < MODEL_DISKS; i++)
		model.disks[i] = sim_disk_create(sim, DISK_SLOTS);
	model_expect(&model, sim_swap_on(model.disks[0]), 0);
	for (size_t i = 0; i < MODEL_FILES; i++)
		model.files[i] = file_store_create(&model);
	model.processes[0].real = sim_spawn(sim);

	for (; model.step < steps; model.step++)
		take_step(&model);

	model.operation = "end";
	compare_everything(&model);
	for (size_t i = 0; i < MODEL_PROCESSES; i++)
		if (model.processes[i].real)
			end_process(&model.processes[i]);
	for (size_t i = 0; i < MODEL_FILES; i++)
		store_release(model.files[i]);
	sim->interleave_context = NULL;
}
