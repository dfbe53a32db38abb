#include "tests/host/mm/workers.h"

struct rig start_threads(struct sim_options options, uint32_t slots)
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

void run_workers(struct worker pattern, void (*meanwhile)(struct worker *worker))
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

uint64_t access_counter(struct range range, size_t page, unsigned number, uint64_t value,
                        unsigned access)
{
	ebb_vaddr_t vaddr = range.start + BYTES(page) + number * sizeof(value);

	require(!sim_access(range.process, vaddr, &value, sizeof(value), access));
	return value;
}

void count_in(struct worker *worker, struct range range, unsigned increments)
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

void count(struct worker *worker)
{
	count_in(worker, worker->range, INCREMENTS);
}
