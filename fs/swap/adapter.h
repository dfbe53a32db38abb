/* The block layer, in the form that the memory manager asks of its host. */
#pragma once

#include <ebb/host.h>

#include "drivers/block/block.h"

#define SECTORS_PER_PAGE (PAGE_SIZE / BLOCK_SECTOR_SIZE)

/* Their `device` is a struct block_device. */
extern const struct ebb_block_ops swap_block_ops;
