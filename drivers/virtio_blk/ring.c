/*
 * Slot n owns descriptor n of the ring, which points at the slot's own table. So there is no list
 * of free descriptors, and a request of any size takes the same room.
 */
#include "drivers/virtio_blk/ring.h"

#include "hal/aarch64/address.h"
#include "hal/aarch64/clock.h"
#include "hal/aarch64/mmio.h"
#include "lib/string.h"

/* To read the clock, QEMU takes the very lock that it needs to finish a request. */
#define SPINS_PER_CLOCK_READ 10000

void ring_init(struct ring *ring, bool indirect)
{
	memset(ring, 0, sizeof(*ring));
	ring->tables_address = virt_to_phys(ring->tables);
	ring->indirect = indirect;
}

unsigned ring_slots(const struct ring *ring)
{
	return ring->indirect ? BLOCK_MAX_QUEUE_DEPTH : 1;
}

struct chain ring_begin_chain(struct ring *ring, unsigned slot)
{
	return (struct chain){
		.descriptors = ring->indirect ? ring->tables[slot] : ring->descriptors,
		.slot = slot,
	};
}

void chain_append(struct chain *chain, paddr_t address, uint32_t bytes, bool device_writes)
{
	uint16_t flags = device_writes ? VIRTQ_DESC_F_WRITE : 0;

	if (chain->length) {
		struct virtq_desc *last = &chain->descriptors[chain->length - 1];

		/* The host maps each descriptor separately, so adjoining buffers share one. */
		if (last->addr + last->len == address && last->flags == flags) {
			last->len += bytes;
			return;
		}
		last->flags |= VIRTQ_DESC_F_NEXT;
		last->next = chain->length;
	}
	chain->descriptors[chain->length++] =
		(struct virtq_desc){.addr = address, .len = bytes, .flags = flags};
}

void ring_add_chain(struct ring *ring, const struct chain *chain)
{
	if (ring->indirect)
		ring->descriptors[chain->slot] = (struct virtq_desc){
			.addr = ring->tables_address + chain->slot * sizeof(ring->tables[0]),
			.len = chain->length * sizeof(struct virtq_desc),
			.flags = VIRTQ_DESC_F_INDIRECT,
		};
	ring->available.ring[ring->next_available++ % RING_SIZE] = chain->slot;
}

bool ring_publish(struct ring *ring)
{
	/* The device must see the chains, then the index; only then may we read its flag. */
	dma_barrier();
	__atomic_store_n(&ring->available.idx, ring->next_available, __ATOMIC_RELAXED);
	dma_barrier();
	return !(ring->used.flags & VIRTQ_USED_F_NO_NOTIFY);
}

static bool spin_until_used(const struct ring *ring, uint16_t seen)
{
	for (unsigned spin = 0; spin < SPINS_PER_CLOCK_READ; spin++) {
		if (ring->used.idx != seen)
			return true;
		__asm__ volatile("yield"); /* an emulator can give the time to its device */
	}
	return false;
}

bool ring_poll(struct ring *ring, uint64_t timeout_ns)
{
	uint16_t seen = __atomic_load_n(&ring->next_used, __ATOMIC_RELAXED);
	uint64_t deadline_ns = clock_now_ns() + timeout_ns;
	bool finished;

	__atomic_store_n(&ring->available.flags, VIRTQ_AVAIL_F_NO_INTERRUPT, __ATOMIC_RELAXED);
	do
		finished = spin_until_used(ring, seen);
	while (!finished && clock_now_ns() < deadline_ns);
	__atomic_store_n(&ring->available.flags, 0, __ATOMIC_RELAXED);

	/* From here on, a chain either interrupts or is seen by the caller's next look. */
	dma_barrier();
	return finished;
}

bool ring_take_used(struct ring *ring, unsigned *slot)
{
	if (ring->used.idx == ring->next_used)
		return false;

	/* Neither the entry nor the data may be read ahead of the index that announces them. */
	dma_barrier();
	*slot = ring->used.ring[ring->next_used++ % RING_SIZE].id;
	return true;
}
