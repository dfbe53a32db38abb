/* How a virtio device is reached: what MMIO and PCI each supply to the disk driver. */
#pragma once

#include "drivers/virtio_blk/ring.h"
#include "hal/aarch64/mmio.h"

struct virtio_device {
	const struct virtio_transport *transport;
	bool legacy; /* from before virtio 1.0 */
	int irq;
	mmio_t common;        /* the registers for setting up */
	mmio_t configuration; /* the disk's own: its capacity and limits */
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

	/* Makes the ring queue 0. False if the device cannot take one so large. */
	bool (*attach_ring)(const struct virtio_device *device, struct ring *ring);

	void (*notify)(const struct virtio_device *device);

	/* Lowers the interrupt line. False if another device on it must have raised it. */
	bool (*acknowledge)(const struct virtio_device *device);
};

/* Each transport passes the disks that it finds to virtio_disk_add(), which copies its argument. */
void virtio_mmio_probe(void);
void virtio_pci_probe(void);
void virtio_disk_add(const struct virtio_device *device);

/* Both transports take a 64-bit address as two words, the low one first. */
static inline void virtio_write_address(mmio_t low_register, paddr_t address)
{
	mmio_write32(low_register, (uint32_t)address);
	mmio_write32(low_register + sizeof(uint32_t), address >> 32);
}
