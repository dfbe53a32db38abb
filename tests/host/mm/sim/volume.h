/* A simulated volume: a device for the files of file.h that can be slow, or stand still. */
#pragma once

#include "tests/host/mm/sim/machine.h"

struct sim_volume {
	struct sim *sim;
	struct ebb_volume *volume;
	struct sim_volume *next;
	pthread_t thread; /* with real threads */

	uint64_t page_ns;        /* with one thread: what a write adds to the clock */
	_Atomic bool is_stalled; /* its thread gets nothing written */
	_Atomic unsigned writes, urgent_writes; /* calls of write() */
};

/* The machine owns it. With real threads, it has one of its own. */
struct sim_volume *sim_volume_create(struct sim *sim, uint32_t max_dirty_files);

/* For the machine and its schedulers. The first returns the time until one next has work. */
uint64_t sim_volumes_step(struct sim *sim);
void sim_volumes_free(struct sim *sim);
