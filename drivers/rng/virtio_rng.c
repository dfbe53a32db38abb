/* The virtio entropy device (virtio 1.2, section 5.4). It is polled for one seed, and then reset.
 */
#include "drivers/rng/rng.h"
#include "drivers/virtio/virtio.h"
#include "hal/aarch64/address.h"
#include "kernel/cipher.h"
#include "kernel/wait.h"
#include "lib/string.h"

/* A virtqueue of one entry, and its buffer. */
static struct {
	struct virtq_desc descriptor;
	struct {
		uint16_t flags, idx, ring[1], used_event;
	} available;
	volatile struct {
		uint16_t flags, idx;
		uint32_t id, len;
		uint16_t avail_event;
	} used ALIGNED(VIRTQ_ALIGNMENT);
	struct rng_seed seed;
	size_t filled; /* bytes of it */
} shared;

static bool start(const struct virtio_device *device)
{
	struct virtio_queue queue = {
		.size = 1,
		.descriptors = virt_to_phys(&shared.descriptor),
		.available = virt_to_phys(&shared.available),
		.used = virt_to_phys((const void *)&shared.used),
	};
	uint64_t features = 0;

	memset(&shared, 0, sizeof(shared));
	shared.available.flags = VIRTQ_AVAIL_F_NO_INTERRUPT;
	return !virtio_negotiate(device, &features) &&
	       device->transport->attach_queue(device, &queue) && virtio_start(device);
}

/* The device may give less than it is asked for. Returns false if it gives nothing in time. */
static bool ask_for_more(const struct virtio_device *device, unsigned *waited_ms)
{
	uint32_t missing = sizeof(shared.seed) - shared.filled;

	shared.descriptor = (struct virtq_desc){
		.addr = virt_to_phys(&shared.seed) + shared.filled,
		.len = missing,
		.flags = VIRTQ_DESC_F_WRITE,
	};
	dma_barrier();
	shared.available.idx++;
	device->transport->notify(device);
	while (shared.used.idx != shared.available.idx) {
		if (++*waited_ms > RNG_TIMEOUT_MS)
			return false;
		sleep_ns(NS_PER_MS);
	}
	dma_barrier();

	uint32_t given = shared.used.len;

	shared.filled += MIN(given, missing);
	return given;
}

static bool is_filled(void)
{
	return shared.filled == sizeof(shared.seed);
}

static void read_device(const struct virtio_device *device)
{
	unsigned waited_ms = 0;

	if (is_filled())
		return;
	if (start(device))
		while (!is_filled() && ask_for_more(device, &waited_ms))
			continue;
	virtio_stop(device);
}

bool rng_read_virtio(struct rng_seed *seed)
{
	virtio_probe(VIRTIO_ENTROPY, read_device);
	*seed = shared.seed;
	cipher_wipe(&shared.seed, sizeof(shared.seed));
	return is_filled();
}
