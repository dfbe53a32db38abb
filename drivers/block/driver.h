/*
 * The block layer, as a disk driver sees it.
 *
 * A driver is of one of two kinds. A blocking driver supplies `transfer` alone, and the block
 * layer gives it a thread. A queueing driver supplies the other operations, and the block layer
 * watches over it for lost requests. Either sees only requests that have been checked against the
 * disk's size, write protection and traits, and finds their position in `disk_sector`.
 */
#pragma once

#include "drivers/block/block.h"

#define BLOCK_MAX_DISKS       8
#define BLOCK_MAX_QUEUE_DEPTH 32

struct block_driver {
	/*
	 * Carries out one request (of any kind) and returns 0 or a negative errno. May sleep, must
	 * not allocate, and deals with its own time-outs.
	 */
	int (*transfer)(void *context, const struct block_request *request);

	/*
	 * The next three run under the disk's lock with interrupts off. `start` places a request
	 * in a slot below `queue_depth` that is not in use; `notify` tells the device of those
	 * started; `reap` yields one finished slot and its status, or returns false.
	 */
	void (*start)(void *context, unsigned slot, const struct block_request *request);
	void (*notify)(void *context);
	bool (*reap)(void *context, unsigned *slot, int *status);

	/*
	 * Spins, with the device's interrupt suppressed, until there is something to reap (true) or
	 * the time is up. Runs with no lock, on one core at a time, and is followed by `reap`.
	 */
	bool (*poll)(void *context, uint64_t timeout_ns);

	/*
	 * The two halves of a reset, run by a thread with no lock. Each returns 0 if it worked.
	 * After `stop` the device leaves all buffers alone, and `reap` yields only what it had
	 * finished by then. `restart` makes it usable again, with every slot free.
	 */
	int (*stop)(void *context);
	int (*restart)(void *context);
};

struct block_disk_description {
	const char *name; /* copied */
	const char *driver_name;
	const struct block_driver *driver;
	void *context; /* passed to every operation */
	uint64_t sectors;
	bool read_only;
	unsigned queue_depth; /* queueing drivers only: 1 to BLOCK_MAX_QUEUE_DEPTH */
	struct block_traits traits;
};

/* Adds a disk, during boot and from a thread. NULL, with a message, if there are too many. */
struct block_disk *block_add_disk(const struct block_disk_description *description);

/* A queueing driver's interrupt handler calls this to have finished requests reaped. */
void block_interrupt(struct block_disk *disk);
