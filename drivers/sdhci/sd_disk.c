/* SD cards as block devices. */
#include "drivers/block/driver.h"
#include "drivers/sdhci/sd_card.h"
#include "lib/errno.h"

static const char *const names[] = {"mmcblk0", "mmcblk1"};
static struct sd_card cards[ARRAY_SIZE(names)];
static unsigned card_count;

static int transfer(void *card, const struct block_request *request)
{
	return sd_card_transfer(card, request);
}

static const struct block_driver sd_driver = {.transfer = transfer};

static const char *explain(int error)
{
	switch (error) {
	case -ENOMEDIUM:
		return "no SD card in the slot";
	case -EMEDIUMTYPE:
		return "the SD card is of a kind that is not supported";
	case -ETIMEDOUT:
		return "the SD card does not respond";
	case -EILSEQ:
		return "the SD card's answers arrive damaged";
	default:
		return "the SD card reports an error, or is locked by a password";
	}
}

static const char *capacity_class(const struct sd_card *card)
{
	if (!card->sector_addressed)
		return "SDSC";
	return card->sectors <= 32 * GIB / BLOCK_SECTOR_SIZE ? "SDHC" : "SDXC";
}

static void add_disk(struct sd_card *card)
{
	struct block_disk_description description = {
		.name = card->name,
		.driver_name = card->host->name,
		.driver = &sd_driver,
		.context = card,
		.sectors = card->sectors,
		.read_only = card->read_only,
	};

	log_message("%s: %s card, %d-bit bus, %s speed%s", card->name, capacity_class(card),
	            card->bus.four_bits ? 4 : 1, card->bus.high_speed ? "high" : "default",
	            card->read_only ? ", write-protected" : "");
	block_add_disk(&description);
}

void sd_disk_add(struct sd_host *host)
{
	if (card_count == ARRAY_SIZE(cards)) {
		log_message("%s: ignored, as only %u SD cards are supported", host->name,
		            card_count);
		return;
	}

	struct sd_card *card = &cards[card_count];

	*card = (struct sd_card){.name = names[card_count], .host = host};
	int error = sd_card_identify(card);

	if (error) {
		log_message("%s: %s", host->name, explain(error));
		return;
	}
	card_count++;
	add_disk(card);
}
