/*
 * SD memory cards (SDSC, SDHC and SDXC) at 3.3 V, after the SD Physical Layer Simplified
 * Specification. One thread at a time uses a card. Nothing here allocates.
 */
#pragma once

#include "drivers/sdhci/sd_host.h"
#include "kernel/log.h"

struct sd_card {
	const char *name; /* for messages */
	struct sd_host *host;

	/* What identification found. */
	uint32_t cid[4];
	uint64_t sectors; /* 0 until the card has been identified once */
	uint16_t rca;     /* its address on the bus */
	bool sector_addressed;
	bool read_only;
	bool takes_block_count; /* CMD23 */
	struct sd_bus bus;

	bool ready;    /* in the transfer state, as far as we know */
	bool cautious; /* it has had trouble: high speed and CMD23 stay off */
	struct log_limit log_limit;
};

/*
 * Takes the card from any state to the transfer state, on the best bus that is safe. Set `name` and
 * `host` first. Returns 0, -ENOMEDIUM if nothing answers, -EMEDIUMTYPE for a card that we cannot
 * use, -ENODEV for another card than last time, or a command's error.
 */
MUST_CHECK int sd_card_identify(struct sd_card *card);

/*
 * Reads or writes sectors. After an error it tries again, and then again on a card that has been
 * reset. Success means that the card has finished programming. Returns 0, -ETIMEDOUT or -EIO.
 */
MUST_CHECK int sd_card_transfer(struct sd_card *card, const struct block_request *request);

/* Offers the host's card as the next mmcblkN, or says why not. For boot, from a thread. */
void sd_disk_add(struct sd_host *host);
