/*
 * Host controllers that follow the SD Host Controller Simplified Specification, versions 2 and 3.
 *
 * Every controller is driven as carefully as Broadcom's must be: by whole 32-bit words, with a
 * pause between writes, and without believing its card detection. Sectors move by the
 * controller's ADMA2, by a channel of the board's DMA engine, or else by programmed I/O.
 */
#pragma once

#include "drivers/dma/bcm2835_dma.h"
#include "drivers/sdhci/sd_host.h"
#include "hal/aarch64/mmio.h"
#include "hal/aarch64/spinlock.h"
#include "kernel/log.h"
#include "kernel/wait.h"

#define SDHCI_MAX_CONTROLLERS 2 /* on the PCI bus, and again in the device tree */

struct sdhci_config {
	mmio_t registers;
	int irq;
	struct dma_window dma;
	struct bcm2835_dma *channel; /* moves the data for the controller, or is NULL */
	uint32_t base_clock_hz;      /* used if the capabilities state none, or are ignored */
	unsigned bus_width;          /* the data lines that are wired; 0 stands for 4 */
	bool has_write_protect_pin;

	/* The Pi 3's controller misstates its abilities, and does high speed without being told. */
	bool ignore_capabilities;

	/* The Pi 4's ends reads unasked, so a CMD12 of ours would find no transfer to stop. */
	bool needs_auto_cmd12;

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
	struct sd_host host;
	struct adma_descriptor descriptors[BLOCK_MAX_SEGMENTS];
	uint32_t descriptors_address; /* on the bus */
	struct sdhci_config config;
	const struct sdhci_engine *engine; /* or NULL, if there is no DMA */
	bool has_10_bit_divisor;
	bool clock_running; /* the card's */

	struct condition interrupted;
	bool polling; /* an interrupt has failed to come, and none has come since */
	struct log_limit log_limit;

	struct spinlock write_lock; /* the interrupt handler writes a register too */
	uint64_t write_gap_ns;
	uint64_t last_write_ns;
};

/* Takes charge of a controller. Returns its host for sd_disk_add(), or NULL after a message. */
struct sd_host *sdhci_init(struct sdhci *sdhci, const struct sdhci_config *config);

/* Adds the cards of the controllers on the PCI bus, after pci_probe(). */
void sdhci_pci_probe(void);

/* Adds the cards of the device tree's controllers, if they need nothing of the board. */
void sdhci_devicetree_probe(void);

/* What a device-tree node says of its controller, with the registers mapped. */
struct sdhci_config sdhci_config_of(int node);
