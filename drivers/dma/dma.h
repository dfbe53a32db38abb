/*
 * Lending a request's memory to a device that has 32-bit addresses and does not see the caches.
 *
 * A page that the device cannot reach is bounced: the device is given a stand-in in low memory,
 * and the processor copies between the two. The request's other pages are not copied.
 */
#pragma once

#include "drivers/block/block.h"

#define DMA_BOUNCE_AREA_SIZE (BLOCK_MAX_SEGMENTS * PAGE_SIZE)

/* The memory that a device can reach, and its own address for the first byte of that. */
struct dma_window {
	paddr_t start;
	uint64_t size; /* 0 for no DMA */
	uint64_t bus_start;
	paddr_t bounce_area; /* the device's stand-in pages, or 0 */
};

/* A segment, as the device sees it. */
struct dma_piece {
	uint32_t address;
	uint32_t bytes;
};

/* The segments of one transfer. */
struct dma_buffers {
	const struct block_segment *segments;
	unsigned count;
	bool to_device;
};

/* dma_map.c */

/* Finds the device's address for some memory. False if that is out of its reach. */
bool dma_address(const struct dma_window *window, paddr_t start, size_t size, uint32_t *address);

/* Hands the buffers over and fills in a piece for each. False if one cannot even be bounced. */
bool dma_map(const struct dma_window *window, const struct dma_buffers *buffers,
             struct dma_piece *pieces);

/* Takes them back, once the device has stopped. Returns how many bytes were bounced. */
size_t dma_unmap(const struct dma_window *window, const struct dma_buffers *buffers);

/* dma_setup.c: for boot. */

/* Sets bounce areas aside, if RAM is so large that they may be needed. Before memory_init(). */
void dma_reserve_bounce_areas(void);

/* One of those areas, for good, or 0 if there is none left. */
paddr_t dma_take_bounce_area(void);

/* The first of the "dma-ranges" of the bus that a device is on; without any, the first 4 GiB. */
struct dma_window dma_window_of(int node);
