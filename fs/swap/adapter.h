/* The block layer, in the form that the memory manager asks of its host. */
#pragma once

#include <ebb/swap.h>

#include "drivers/block/block.h"

#define SECTORS_PER_PAGE (PAGE_SIZE / BLOCK_SECTOR_SIZE)

/*
 * Describes a device for ebb_swap_on(). It has a cipher only if
 * there is the entropy for a key. Calls must not overlap.
 */
struct ebb_swap_device adapter_describe(struct block_device *device);
