/* Puts the real driver on the model, and moves data through it. */
#pragma once

#include "drivers/sdhci/sd_card.h"
#include "drivers/sdhci/sd_disk.h"
#include "tests/host/drivers/sdhci/model.h"

#define SECTORS_PER_GIB (GIB / BLOCK_SECTOR_SIZE)

enum rig_controller {
	RIG_PIO,       /* no DMA, and capabilities that lie */
	RIG_PI3,       /* the same, with a channel of the system's DMA engine */
	RIG_PI4,       /* ADMA2 */
	RIG_EARLY_PI4, /* ADMA2 to the first GiB only, at an offset */
	RIG_CM4,       /* ADMA2, and eight data lines */
	RIG_PCI,       /* ADMA2, version 2 of the specification, a write-protect pin */
	RIG_CONTROLLERS,
};

/* The driver's view of the card. */
extern struct sd_card driven;

/* Starts afresh, with a modern 8 GiB card. Tests then change `card` and `controller` at will. */
void rig_reset(enum rig_controller kind);
void rig_reset_with_emmc(enum rig_controller kind);

/* Starts the driver for the controller alone, or for the card as well. */
struct sd_host *rig_start_host(void);
int rig_identify(void);

/* Transfers sectors from or to pages that lie apart, and returns the driver's result. */
int rig_transfer(enum block_operation operation, uint64_t sector, unsigned count);

/* Moves fresh data, and checks both the result and every byte at the other end. */
void rig_expect_write(uint64_t sector, unsigned count);
void rig_expect_read(uint64_t sector, unsigned count);

void rig_inject(enum fault fault, unsigned command, unsigned count);
void rig_expect_log(const char *text);
