/*
 * A split virtqueue (virtio 1.2, section 2.7) that holds one chain of descriptors for each slot.
 * The caller serialises calls. DMA is taken to be cache-coherent, as it is under a hypervisor.
 */
#pragma once

#include "drivers/block/driver.h"
#include "drivers/virtio/virtio.h"

#define RING_SIZE 128

/* A block request's header, its segments and its status byte. */
#define RING_MAX_CHAIN (BLOCK_MAX_SEGMENTS + 2)

struct virtq_avail {
	uint16_t flags;
	uint16_t idx;
	uint16_t ring[RING_SIZE];
	uint16_t used_event;
};

struct virtq_used {
	uint16_t flags;
	uint16_t idx;
	struct {
		uint32_t id;
		uint32_t len;
	} ring[RING_SIZE];
	uint16_t avail_event;
};

/* Must be physically contiguous. The first three members have the layout of legacy devices. */
struct ring {
	struct virtq_desc descriptors[RING_SIZE];
	struct virtq_avail available;
	volatile struct virtq_used used ALIGNED(VIRTQ_ALIGNMENT);

	struct virtq_desc tables[BLOCK_MAX_QUEUE_DEPTH][RING_MAX_CHAIN] ALIGNED(16);
	paddr_t tables_address;
	bool indirect;
	uint16_t next_available;
	uint16_t next_used;
};

/* A chain under construction. */
struct chain {
	struct virtq_desc *descriptors;
	unsigned slot;
	unsigned length;
};

/* Empties a ring that no device is using. Without indirect descriptors it has only slot 0. */
void ring_init(struct ring *ring, bool indirect);
unsigned ring_slots(const struct ring *ring);

/* Build a chain with the buffers that the device reads before those that it writes. */
struct chain ring_begin_chain(struct ring *ring, unsigned slot);
void chain_append(struct chain *chain, paddr_t address, uint32_t bytes, bool device_writes);
void ring_add_chain(struct ring *ring, const struct chain *chain);

/* Shows the device the chains added so far. Returns whether it wants to be notified. */
bool ring_publish(struct ring *ring);

/* Spins until a chain is finished (true) or the time is up. The one call that needs no lock. */
bool ring_poll(struct ring *ring, uint64_t timeout_ns);

/* Yields the slot of the next chain that the device has finished with, or returns false. */
bool ring_take_used(struct ring *ring, unsigned *slot);
