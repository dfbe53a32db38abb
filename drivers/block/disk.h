/* A disk's queues, and what the files of the block layer ask of each other. */
#pragma once

#include "drivers/block/driver.h"
#include "drivers/block/wrap.h"
#include "hal/aarch64/spinlock.h"
#include "kernel/log.h"
#include "kernel/wait.h"

/* Where requests wait to start, in order of precedence. */
enum lane_kind {
	LANE_URGENT,
	LANE_READ_AHEAD,
	LANE_WRITE_BEHIND,
	LANES
};

struct lane {
	struct list waiting; /* oldest first */
	unsigned overtakes;  /* how many have passed its first request while that could have started
	                      */
	unsigned started;    /* its requests that are with the device */
	size_t started_bytes;
};

struct block_disk {
	const char *name;
	const struct block_driver *driver;
	void *context;
	unsigned queue_depth;
	struct log_limit complaints;
	struct condition kicked; /* wakes a blocking driver's thread */

	struct spinlock lock; /* guards all that follows; nothing else is taken under it */
	struct lane lanes[LANES];

	struct list started; /* with the device, oldest first */
	unsigned urgent_reads;
	struct block_request *slots[BLOCK_MAX_QUEUE_DEPTH];
	uint32_t free_slots; /* a bit for each */

	unsigned ticks_overdue; /* how long the oldest started request has been the oldest */
	unsigned ticks_offline; /* how much longer requests are refused */
	bool transferring;      /* a blocking driver is at work */
	bool closed;            /* for good: nothing more is started */
	bool resetting;
	bool answered; /* the device has finished something since its last reset */

	bool polling; /* an idle core is watching the device */
	unsigned polls_to_skip;
	unsigned poll_backoff; /* how many were to be skipped after the last miss */

	struct wrap_check wrap; /* has locks of its own */
};

/* Readies a zeroed disk's queues. */
void queue_init(struct block_disk *disk, const struct block_disk_description *description);

/* Puts a request that has passed all checks in its lane, or ends it if the disk is offline. */
void queue_add(struct block_disk *disk, struct block_request *request);

/*
 * Empties a stopped device: what it has done goes to `finished`, and the rest to the front of the
 * lanes. The caller holds the lock.
 */
void queue_take_back(struct block_disk *disk, struct list *finished);

/* Moves a request from its list to `finished`, for queue_report(). The caller holds the lock. */
void queue_finish(struct block_request *request, int status, struct list *finished);

/* Tells the owners of finished requests. The caller does not hold the lock. */
void queue_report(struct block_disk *disk, struct list *finished);

/* Lets no further request start. Returns whether those that had started are over. */
bool queue_close(struct block_disk *disk);

/* Passes one waiting request to a blocking driver. False if there was none. */
bool queue_transfer_one(struct block_disk *disk);

/* Spins for a read that is about to finish, if there is one. Returns whether it did spin. */
bool poll_for_read(struct block_disk *disk);

#define WATCHDOG_TICK_NS (NS_PER_SECOND / 2)

/* Looks for a lost request of a queueing driver. The disk's thread calls it once a tick. */
void watchdog_tick(struct block_disk *disk);
