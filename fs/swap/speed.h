/* Timing a disk, before it is swapped to. */
#pragma once

#include "drivers/block/block.h"

/*
 * The nanoseconds for each page of reads that go on and on, or 0 if it cannot tell. It reads 4 MiB,
 * but stops after a tenth of a second if it has had three requests.
 */
uint32_t swap_time_reads(struct block_device *device, void *scratch_page);
