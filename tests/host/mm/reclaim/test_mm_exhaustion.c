/*
 * Random greedy processes on machines that are far too small for them. Every call must return, and
 * whoever is not killed must keep every byte. MODEL_RUNS in the environment makes a longer search.
 */
#include "tests/host/mm/rig.h"

#define PROCESSES 4
#define RANGES    6
#define STEPS     60

struct glutton {
	struct sim_process *process; /* NULL if this place is vacant */
	struct range ranges[RANGES]; /* each holds version 1 */
	unsigned range_count;
};

struct feast {
	struct rig rig;
	struct sim_file *file;
	struct glutton gluttons[PROCESSES];
	uint64_t random;
};

static size_t pick(struct feast *feast, size_t limit)
{
	return random_below(&feast->random, limit);
}

/* Whether a fault worked. Only a kill may stop it. */
static bool worked(struct glutton *glutton, int error)
{
	assert_int_equal(error, error && glutton->process->is_killed ? -EBB_EINTR : 0);
	return !error;
}

static void grow(struct feast *feast, struct glutton *glutton)
{
	static const size_t noise_bytes[] = {INCOMPRESSIBLE, INCOMPRESSIBLE, COMPRESSIBLE, 64, 0};
	struct range range = {glutton->process, 0,
	                      1 + pick(feast, feast->file->size / EBB_PAGE_SIZE), 0};
	struct ebb_mapping mapping = {.length = BYTES(range.pages), .access = READ_WRITE};

	range.noise_bytes = noise_bytes[pick(feast, COUNT(noise_bytes))];
	mapping.file = pick(feast, 4) ? NULL : feast->file->object;
	if (glutton->range_count == RANGES || ebb_map(range.process->space, &range.start, &mapping))
		return;
	if (worked(glutton, try_fill(range, 1)))
		glutton->ranges[glutton->range_count++] = range;
}

/* Single pages far apart cost more in page tables and records than in data. */
static void scatter(struct feast *feast, struct glutton *glutton)
{
	struct range range = {glutton->process, 0, 1 << 20, INCOMPRESSIBLE};
	struct ebb_mapping mapping = {.length = BYTES(range.pages), .access = READ_WRITE};
	int error = 0;

	if (ebb_map(range.process->space, &range.start, &mapping))
		return;
	for (size_t left = pick(feast, 100); left && !error; left--)
		error = try_fill(part(range, pick(feast, range.pages), 1), 1);
	worked(glutton, error);
}

static void revisit(struct feast *feast, struct glutton *glutton)
{
	if (!glutton->range_count)
		return;

	struct range range = glutton->ranges[pick(feast, glutton->range_count)];
	bool rewrites = pick(feast, 2);

	range.process = glutton->process;
	if (worked(glutton, try_verify(range, 1)) && rewrites)
		worked(glutton, try_fill(range, 1));
}

static void multiply(struct feast *feast, struct glutton *glutton)
{
	struct glutton *child = &feast->gluttons[pick(feast, PROCESSES)];

	if (child->process)
		return;
	*child = *glutton;
	child->process = sim_fork(glutton->process);
}

static void try_to_end_swapping(struct feast *feast, struct glutton *glutton)
{
	struct sim_disk *disk = feast->rig.disk;
	int error = disk->area < 0 ? sim_swap_on(disk) : sim_swap_off(disk);

	assert_true(!error || error == -EBB_ENOMEM);
}

static void take_step(struct feast *feast)
{
	static void (*const steps[])(struct feast *, struct glutton *) = {
		grow, grow, grow, revisit, revisit, revisit, multiply, scatter, try_to_end_swapping,
	};
	struct glutton *glutton = &feast->gluttons[pick(feast, PROCESSES)];

	sim_cpu = pick(feast, 2);
	if (!glutton->process)
		*glutton = (struct glutton){.process = sim_spawn(feast->rig.sim)};
	if (glutton->process)
		steps[pick(feast, COUNT(steps))](feast, glutton);
	sim_check(feast->rig.sim);
	for (glutton = feast->gluttons; glutton < &feast->gluttons[PROCESSES]; glutton++) {
		if (glutton->process && glutton->process->is_killed) {
			sim_exit(glutton->process);
			glutton->process = NULL;
		}
	}
}

/* Returns the number of kills. */
static unsigned hold_feast(uint64_t seed)
{
	struct feast feast = {.random = seed};
	struct sim_options options = {.cpus = 2, .expects_kills = true};

	options.frames = EBB_MIN_FRAMES + pick(&feast, 200);
	options.domains = 1 + pick(&feast, 2);
	options.compress_percent = 40 * pick(&feast, 2);
	options.fault_ns = 20 * MICROSECONDS * pick(&feast, 2);
	feast.rig = rig_start(options, 1 + pick(&feast, 400));
	feast.file = sim_file_create(feast.rig.sim, options.frames);
	for (unsigned step = 0; step < STEPS; step++)
		take_step(&feast);

	unsigned kills = feast.rig.sim->kills;

	for (size_t i = 0; i < PROCESSES; i++)
		if (feast.gluttons[i].process)
			sim_exit(feast.gluttons[i].process);
	sim_file_destroy(feast.file);
	rig_finish(&feast.rig);
	return kills;
}

static void running_out_of_memory_never_hangs_nor_harms_a_survivor(void **state)
{
	unsigned first_seed = from_environment("MODEL_SEED", 1);
	unsigned kills = 0;

	for (unsigned run = 0; run < from_environment("MODEL_RUNS", 8); run++) {
		print_message("seed %u\n", first_seed + run);
		kills += hold_feast(first_seed + run);
	}
	assert_at_least(kills, 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(running_out_of_memory_never_hangs_nor_harms_a_survivor),
	};

	return run_with_each_policy(tests);
}
