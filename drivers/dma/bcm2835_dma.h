/*
 * One channel of the Pi 3's system DMA engine, tied to the data port of a device that cannot move
 * data by itself. The device paces the channel through a request line (DREQ), and its interrupt
 * tells of the end, so the channel's own is not used. One thread at a time uses a channel.
 */
#pragma once

#include "drivers/dma/dma.h"
#include "hal/aarch64/mmio.h"

/* The engine sees the first GiB of RAM here, bypassing the VideoCore's cache. */
#define BCM2835_DMA_WINDOW ((struct dma_window){.size = GIB, .bus_start = 0xc0000000})

struct bcm2835_control_block {
	uint32_t information, source, destination, length, stride, next, zero[2];
} ALIGNED(32);

/* The caller supplies this as static data, since the engine reads it, and sets the last two. */
struct bcm2835_dma {
	struct bcm2835_control_block blocks[BLOCK_MAX_SEGMENTS];
	uint32_t blocks_address;
	mmio_t registers;

	uint32_t port_address; /* on the bus */
	unsigned request_line;
};

/* Takes one of `free_channels`, which has a bit for each. Returns 0 or -ENODEV. */
MUST_CHECK int bcm2835_dma_init(struct bcm2835_dma *channel, mmio_t engine, uint32_t free_channels);

/* Describes a transfer, and starts it. */
void bcm2835_dma_load(struct bcm2835_dma *channel, const struct dma_piece *pieces, unsigned count,
                      bool to_device);
void bcm2835_dma_start(struct bcm2835_dma *channel);

/* Once the device has finished, waits for the last words. Returns 0 or -EFAULT. */
MUST_CHECK int bcm2835_dma_finish(struct bcm2835_dma *channel);

/* Ends a transfer that has failed. Returns whether the channel now leaves memory alone. */
bool bcm2835_dma_stop(struct bcm2835_dma *channel);
