/*
 * Counterfeit cards. Such a card claims more sectors than it has, and its addresses wrap: with R
 * real sectors, sector R + n is sector n again. A write past R would land on the partition table,
 * and then on files.
 *
 * So a write waits until every size below its end has been ruled out. A size is ruled out by
 * reading: if the disk wrapped there, a sector of known content would turn up that much further on.
 * With the *landmark*, which is the partition table or the like, that takes a sector for each size.
 * But given a run of *marks*, which are all alike, one sector rules out as many sizes as the run is
 * long. tools/mkimage.sh puts such a run after the table. On other disks a swap area lends room for
 * one, which is filled once it is known to be real. With no marks, only round sizes are tried.
 *
 * Nothing is ever written to a sector that might be another's, so a power cut does no harm.
 */
#pragma once

#include "drivers/block/block.h"
#include "hal/aarch64/spinlock.h"
#include "kernel/mutex.h"
#include "kernel/wait.h"

#define WRAP_SCAN_SECTORS 64

/* One for each disk. Sectors are counted from the start of that. */
struct wrap_check {
	struct block_device disk; /* a second name for all of it, whose requests are not checked */
	struct condition wanted;  /* wakes the check's thread */

	struct spinlock lock; /* guards this group; `frontier` and `end` change under both locks */
	uint64_t frontier;    /* the disk does not wrap at any smaller size */
	uint64_t goal;        /* of the frontier */
	uint64_t end;         /* the size that it claims, or a smaller one at which it does wrap */
	struct list held;     /* writes and discards that wait for the frontier, oldest first */

	struct mutex probing; /* guards the rest */
	bool has_landmark;
	unsigned landmark_sector;
	struct {
		uint64_t first, count; /* a count of 0 if there are none */
		bool are_written;
		bool have_been_sought;
		const struct block_device *lender; /* NULL if they came with the disk */
	} marks;
	uint8_t landmark[BLOCK_SECTOR_SIZE];
	uint8_t buffer[WRAP_SCAN_SECTORS][BLOCK_SECTOR_SIZE] ALIGNED(PAGE_SIZE);
};

/* Readies a zeroed check. */
void wrap_init(struct wrap_check *check, const struct block_device *whole);

/*
 * Returns true if a valid request may join the queue now. Otherwise the check holds it for a while,
 * or has ended it.
 */
bool wrap_admit(struct block_device *device, struct block_request *request);

/*
 * A write to the disk's first page may change the landmark, so nothing is probed while one is under
 * way. The first call sleeps, and returns true if the request is such a write; the second must then
 * follow its completion.
 */
bool wrap_pause_for(const struct block_device *device, const struct block_request *request);
void wrap_resume(const struct block_device *device);

/* Moves the frontier one step, and lets go of what it can. False if there was no need. Sleeps. */
bool wrap_work(struct block_disk *disk);
