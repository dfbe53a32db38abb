/*
 * SD memory cards (SDSC, SDHC and SDXC) at 3.3 V, after the SD Physical Layer Simplified
 * Specification, and eMMC, which differs in how it starts and in little else. One thread at a time
 * uses a card. Nothing here allocates.
 */
#pragma once

#include "drivers/sdhci/sd_host.h"
#include "kernel/log.h"

/* How a card is told that sectors hold nothing of value. */
struct sd_erase_method {
	unsigned first_command, last_command; /* they name the range; 0 if the card cannot erase */
	uint32_t argument;
	bool is_discard;             /* the card need not erase anything, now or ever */
	uint64_t offset_ns, unit_ns; /* the time that the card may take: once, and for each unit */
};

struct sd_card {
	const char *name; /* for messages */
	struct sd_host *host;

	/* What identification found. */
	bool is_mmc;
	uint32_t cid[4], csd[4];
	uint64_t sectors; /* 0 until the card has been identified once */
	uint16_t rca;     /* its address on the bus */
	bool sector_addressed;
	bool read_only;
	bool takes_block_count; /* CMD23 */
	struct sd_bus bus;
	uint32_t allocation_unit_sectors; /* 0 if the card does not say */
	struct sd_erase_method erase;

	bool ready;      /* in the transfer state, as far as we know */
	bool is_erasing; /* not ready because an erase has taken too long */
	bool cautious;   /* it has had trouble: high speed, eight bits and CMD23 stay off */
	struct log_limit log_limit;
};

/*
 * Takes the card from any state to the transfer state, on the best bus that is safe. Set `name` and
 * `host` first. Returns 0, -ENOMEDIUM if nothing answers, -EMEDIUMTYPE for a card that we cannot
 * use, -ENODEV for another card than last time, or a command's error.
 */
MUST_CHECK int sd_card_identify(struct sd_card *card);

/*
 * Reads a sector with and without DMA, and turns DMA off, with a message, unless the two agree.
 * An engine that is set up wrongly may not complain, and must not get to write to the card.
 */
void sd_card_try_dma(struct sd_card *card);

/*
 * Carries out a request. A read or write that fails is tried again, then on a card that has been
 * reset, and at last without DMA. Success means that the card has finished programming. Returns 0,
 * -ETIMEDOUT or -EIO.
 */
MUST_CHECK int sd_card_transfer(struct sd_card *card, const struct block_request *request);

/* The fields of the CID register that tell one model of card from another. */
struct sd_identity {
	unsigned maker, oem;
	char product[7]; /* printable */
};

struct sd_identity sd_card_identity(const struct sd_card *card);

/* Whether it is of a model that is known to corrupt data when it erases. */
bool sd_card_erases_badly(const struct sd_card *card);

/* The most sectors that a BLOCK_DISCARD may have; 0 if the card takes none, or erases badly. */
uint32_t sd_card_max_erase_sectors(const struct sd_card *card);
