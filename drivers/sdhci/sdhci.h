/*
 * Host controllers that follow the SD Host Controller Simplified Specification, versions 2 and 3.
 *
 * Every controller is driven as carefully as Broadcom's must be: by whole 32-bit words, with a
 * pause between writes, and without believing its card detection. Sectors move by ADMA2 when the
 * controller has it and reaches all of a request's memory, and otherwise by programmed I/O.
 */
#pragma once

#include "drivers/sdhci/sd_host.h"
#include "hal/aarch64/mmio.h"
#include "hal/aarch64/spinlock.h"
#include "kernel/wait.h"

/* The memory that a device can reach, and its own address for the first byte of that. */
struct dma_window {
	paddr_t start;
	uint64_t size; /* 0 for no DMA */
	uint64_t bus_start;
};

struct sdhci_config {
	mmio_t registers;
	int irq;
	struct dma_window dma;
	uint32_t base_clock_hz;   /* used if the capabilities state none, or are ignored */
	bool ignore_capabilities; /* assume the least: no DMA and no high speed */
	bool has_write_protect_pin;

	/* Switches the card's supply, or is NULL. Returns 0 or a negative errno. */
	int (*set_card_power)(bool on);
};

struct adma_descriptor {
	uint16_t attributes;
	uint16_t length;
	uint32_t address;
};

/* Private to the driver, but the caller supplies it, as static data: the controller reads it. */
struct sdhci {
	struct adma_descriptor descriptors[BLOCK_MAX_SEGMENTS];
	struct sd_host host;
	struct sdhci_config config;
	bool has_adma2;
	bool has_10_bit_divisor;
	bool clock_running; /* the card's */
	struct condition interrupted;

	struct spinlock write_lock; /* the interrupt handler writes a register too */
	uint64_t write_gap_ns;
	uint64_t last_write_ns;
};

/* Takes charge of a controller. Returns its host for sd_disk_add(), or NULL after a message. */
struct sd_host *sdhci_init(struct sdhci *sdhci, const struct sdhci_config *config);

/* Adds the cards of the controllers on the PCI bus, after pci_probe(). */
void sdhci_pci_probe(void);
