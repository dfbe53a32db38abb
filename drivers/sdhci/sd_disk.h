/* SD cards and eMMC as block devices. */
#pragma once

#include "drivers/sdhci/sd_host.h"

/* Offers the host's card as the next mmcblkN, or says why not. For boot, from a thread. */
void sd_disk_add(struct sd_host *host);

/*
 * Writes how a device's card is being driven now, as in "SDHC card, 4-bit bus, high speed, by
 * DMA". Returns false, and writes nothing, for a device that is not on a card.
 */
bool sd_disk_describe(const struct block_device *device, char *text, size_t size);

/* Likewise, which card it is, and whether it may be trimmed. */
bool sd_disk_identify(const struct block_device *device, char *text, size_t size);

/* The sums for all cards. */
struct sd_counters sd_disk_counters(void);
