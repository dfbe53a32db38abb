/*
 * Just enough PCI for disk controllers on QEMU's virt board: the root bus of a generic ECAM host
 * bridge, memory BARs and INTx interrupts. Everything here runs during boot, on one thread.
 */
#pragma once

#include "hal/aarch64/mmio.h"

#define PCI_CLASS_SD_HOST 0x0805
#define PCI_BAR_COUNT     6

struct pci_function {
	mmio_t config;
	uint16_t vendor_id;
	uint16_t device_id;
	uint16_t class_code; /* base class and subclass */
	int irq;             /* level-triggered and perhaps shared; negative if there is none */
	struct {
		paddr_t address;
		uint64_t size; /* 0 unless pci_enable() has placed it */
	} bars[PCI_BAR_COUNT];
};

/* Finds the host bridge in the device tree, if there is one, and lists its functions. */
void pci_probe(void);

/* The functions in bus order. NULL past the end. */
struct pci_function *pci_function_at(unsigned index);

/* Places every memory BAR, then turns on decoding, bus mastering and INTx. 0 or -ENOSPC. */
MUST_CHECK int pci_enable(struct pci_function *function);

/* Maps part of a memory BAR of an enabled function. 0 if the BAR has no such part. */
mmio_t pci_map_bar(const struct pci_function *function, unsigned bar, size_t offset, size_t bytes);

/* The offset of the next capability `id` after offset `previous` (0 for the first), or 0. */
unsigned pci_next_capability(const struct pci_function *function, uint8_t id, unsigned previous);
