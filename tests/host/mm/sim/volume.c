#include "tests/host/mm/sim/volume.h"

#include <stdlib.h>

#include "tests/host/mm/sim/file.h"
#include "tests/host/mm/sim/scheduler.h"

static _Thread_local bool is_volume_thread;

static int write_runs(const struct ebb_file_run *runs, unsigned count, bool urgent)
{
	struct sim_volume *volume = ((struct sim_file *)runs[0].context)->volume;
	int error = 0;

	sim_require(count <= EBB_MAX_RUNS, "a write has %u runs", count);
	while (is_volume_thread && volume->is_stalled)
		sim_run(volume->sim, MILLISECONDS);
	volume->writes++;
	volume->urgent_writes += urgent;
	for (const struct ebb_file_run *run = runs; !error && run < runs + count; run++) {
		error = sim_file_store(run->context, run->index, run->frames, run->count);
		if (volume->page_ns)
			volume->sim->now_ns += run->count * volume->page_ns;
	}
	return error;
}

static void *run_volume(void *volume)
{
	is_volume_thread = true;
	ebb_volume_run(volume);
	return NULL;
}

struct sim_volume *sim_volume_create(struct sim *sim, uint32_t max_dirty_files)
{
	struct sim_volume *volume = sim_allocate(sizeof(*volume));

	volume->sim = sim;
	volume->volume = ebb_volume_create(
		sim->mm, &(struct ebb_volume_config){write_runs, max_dirty_files});
	sim_require(volume->volume, "too many volumes");
	volume->next = sim->volumes;
	sim->volumes = volume;
	if (sim->options.has_threads)
		sim_require(!pthread_create(&volume->thread, NULL, run_volume, volume->volume),
		            "cannot start a thread");
	return volume;
}

uint64_t sim_volumes_step(struct sim *sim)
{
	uint64_t idle_ns = EBB_FOREVER;

	for (struct sim_volume *volume = sim->volumes; volume; volume = volume->next)
		if (!volume->is_stalled)
			idle_ns = earlier(idle_ns, ebb_volume_step(volume->volume));
	return idle_ns;
}

void sim_volumes_free(struct sim *sim)
{
	while (sim->volumes) {
		struct sim_volume *volume = sim->volumes;

		sim->volumes = volume->next;
		if (sim->options.has_threads)
			pthread_join(volume->thread, NULL);
		free(volume);
	}
}
