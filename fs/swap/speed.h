/* Timing a disk, before it is swapped to. */
#pragma once

#include "drivers/block/block.h"

/*
 * The nanoseconds for each page of reads that go on and on, or 0 if it cannot tell. It reads 4 MiB,
 * for a tenth of a second at most, or one request more.
 */
uint32_t swap_time_reads(struct block_device *device, void *scratch_page);
