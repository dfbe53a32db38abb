/* Device registers. These are functions so that host tests can put a model behind them. */
#pragma once

#include "lib/base.h"

/* The kernel address of a device register. Add byte offsets to it. */
typedef uintptr_t mmio_t;

/* Maps registers for good, as Device memory. Returns 0 if there is no room. Never sleeps. */
mmio_t mmio_map(paddr_t address, size_t size);

/* A read completes before later reads of memory; a write follows earlier writes to memory. */
uint8_t mmio_read8(mmio_t address);
uint16_t mmio_read16(mmio_t address);
uint32_t mmio_read32(mmio_t address);
uint64_t mmio_read64(mmio_t address);
void mmio_write8(mmio_t address, uint8_t value);
void mmio_write16(mmio_t address, uint16_t value);
void mmio_write32(mmio_t address, uint32_t value);
void mmio_write64(mmio_t address, uint64_t value);

/* Orders all accesses to memory before it against all after it, as a device sees them. */
void dma_barrier(void);
