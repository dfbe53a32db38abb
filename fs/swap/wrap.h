/*
 * Counterfeit cards. Such a card claims more sectors than it has, and its addresses wrap: with R
 * real sectors, sector R + n is sector n again. Swap that ran past R would overwrite the partition
 * table, and then /boot.
 *
 * A wrap shows when a sector of known content, the landmark, turns up in a second place. This
 * module only reads, and tries the likely sizes. frontier.h rules out the others as swap fills.
 */
#pragma once

#include "drivers/block/block.h"

/* The partition table; or on a disk without one, the sector with the swap header's fields. */
static inline uint64_t wrap_landmark_sector(const struct block_device *device)
{
	return device->first_sector ? 0 : 2;
}

struct wrap_survey {
	uint8_t landmark[BLOCK_SECTOR_SIZE];
	uint64_t real_sectors; /* how many of the device's lie before any wrap that was found */
};

/*
 * Tries each power of two, and up to 512 evenly spaced sizes below the start of the device. A wrap
 * is logged. Returns 0, or the error from reading the landmark. Sleeps; calls must not overlap.
 */
MUST_CHECK int wrap_survey(const struct block_device *device, struct wrap_survey *survey);

/* Tells the user that the device's disk wraps after so many sectors, and remembers it. */
void wrap_report(const struct block_device *device, uint64_t disk_sectors);

/* The sector of its disk at which a device ends, or a wrap that any device has reported. */
uint64_t wrap_real_end(const struct block_device *device);
