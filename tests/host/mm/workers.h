/* Workers on real threads, one for each core, for the tests that run under ThreadSanitizer. */
#pragma once

#include "tests/host/mm/rig.h"

#define WORKERS      SIM_CPUS
#define SMALL_MEMORY ((size_t)192)
#define LARGE_MEMORY ((size_t)2048) /* enough for each core to keep some */
#define INCREMENTS   800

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

struct rig start_threads(struct sim_options options, uint32_t slots);
/* Run a copy of `pattern` on each core, and `meanwhile` over and over until they are done. */
void run_workers(struct worker pattern, void (*meanwhile)(struct worker *worker));

/* Each worker has a word of its own in every page. */
uint64_t access_counter(struct range range, size_t page, unsigned number, uint64_t value,
                        unsigned access);
void count_in(struct worker *worker, struct range range, unsigned increments);
void count(struct worker *worker);
