/* What all virtio devices share (virtio 1.2): how they are found, reached and started. */
#pragma once

#include "hal/aarch64/mmio.h"

enum virtio_type {
	VIRTIO_BLOCK = 2,
	VIRTIO_ENTROPY = 4,
};

#define VIRTQ_DESC_F_NEXT          1
#define VIRTQ_DESC_F_WRITE         2
#define VIRTQ_DESC_F_INDIRECT      4
#define VIRTQ_AVAIL_F_NO_INTERRUPT 1
#define VIRTQ_USED_F_NO_NOTIFY     1

#define VIRTQ_ALIGNMENT 4096

struct virtq_desc {
	uint64_t addr;
	uint32_t len;
	uint16_t flags;
	uint16_t next;
};

/*
 * Where a split virtqueue lies. Legacy devices take it that `available` follows the descriptors,
 * and that `used` starts at the next multiple of VIRTQ_ALIGNMENT.
 */
struct virtio_queue {
	unsigned size;
	paddr_t descriptors, available, used;
};

struct virtio_device {
	const struct virtio_transport *transport;
	bool legacy; /* from before virtio 1.0 */
	int irq;
	mmio_t common;        /* the registers for setting up */
	mmio_t configuration; /* those of its type; 0 if it has none */
	mmio_t doorbell;      /* of queue 0 */
	mmio_t interrupt;
};

struct virtio_transport {
	const char *name;
	uint8_t (*get_status)(const struct virtio_device *device);
	void (*set_status)(const struct virtio_device *device, uint8_t status);

	/* Feature bits come in words of 32. */
	uint32_t (*get_features)(const struct virtio_device *device, unsigned word);
	void (*set_features)(const struct virtio_device *device, unsigned word, uint32_t features);

	/* Makes the queue its first. False if the device cannot take one so large. */
	bool (*attach_queue)(const struct virtio_device *device, const struct virtio_queue *queue);

	void (*notify)(const struct virtio_device *device);

	/* Lowers the interrupt line. False if another device on it must have raised it. */
	bool (*acknowledge)(const struct virtio_device *device);
};

/*
 * Calls `found` for each device of a type: those on MMIO, then those on PCI, each in the order of
 * QEMU's command line. Call it once for a type, from a thread, after pci_probe().
 */
typedef void virtio_found_fn(const struct virtio_device *device);
void virtio_probe(enum virtio_type type, virtio_found_fn *found);

/* Resets a device, which then leaves all buffers alone. False if it does not answer. Sleeps. */
bool virtio_stop(const struct virtio_device *device);

/*
 * From any state, agrees on features: `*features` holds those of the device's type that the driver
 * knows, and then those that both do. Returns a problem, or NULL. The driver then attaches its
 * queue, and calls the second, which returns false if the device does not start.
 */
const char *virtio_negotiate(const struct virtio_device *device, uint64_t *features);
bool virtio_start(const struct virtio_device *device);
