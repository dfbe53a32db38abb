/* The two ways to reach a virtio device. */
#pragma once

#include "drivers/virtio/virtio.h"

/* The halves of virtio_probe(). */
void virtio_mmio_probe(enum virtio_type type, virtio_found_fn *found);
void virtio_pci_probe(enum virtio_type type, virtio_found_fn *found);

/* Both transports take a 64-bit address as two words, the low one first. */
static inline void virtio_write_address(mmio_t low_register, paddr_t address)
{
	mmio_write32(low_register, (uint32_t)address);
	mmio_write32(low_register + sizeof(uint32_t), address >> 32);
}
