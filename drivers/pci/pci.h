/*
 * Just enough PCI for disk controllers on QEMU's virt board: the root bus of a generic ECAM host
 * bridge, memory BARs and INTx interrupts. Everything here runs during boot, on one thread.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define PCI_CLASS_SD_HOST 0x0805

struct pci_function {
	volatile uint8_t *config;
	uint16_t vendor_id;
	uint16_t device_id;
	uint16_t class_code; /* base class and subclass */
	int irq;             /* level-triggered and perhaps shared; negative if there is none */
};

/* Finds the host bridge in the device tree, if there is one, and lists its functions. */
void pci_probe(const void *device_tree);

/* The functions in bus order. NULL past the end. */
struct pci_function *pci_function_at(unsigned index);

/* Gives every memory BAR an address, then turns on decoding, bus mastering and INTx. */
__attribute__((warn_unused_result)) int pci_enable(struct pci_function *function);

/* Maps part of a memory BAR of an enabled function. NULL if it has no such BAR. */
volatile void *pci_map_bar(struct pci_function *function, unsigned bar, size_t offset,
                           size_t bytes);

/* The offset of the next capability `id` after offset `previous` (0 for the first), or 0. */
unsigned pci_next_capability(const struct pci_function *function, uint8_t id, unsigned previous);

/* Configuration space. */
uint8_t pci_read8(const struct pci_function *function, unsigned offset);
uint32_t pci_read32(const struct pci_function *function, unsigned offset);
