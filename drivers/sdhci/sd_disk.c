#include "drivers/sdhci/sd_disk.h"

#include "drivers/block/driver.h"
#include "drivers/sdhci/sd_card.h"
#include "lib/errno.h"
#include "lib/format.h"
#include "lib/text.h"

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

static const char *kind_of(const struct sd_card *card)
{
	if (card->is_mmc)
		return "eMMC";
	if (!card->sector_addressed)
		return "SDSC card";
	return card->sectors <= 32 * GIB / BLOCK_SECTOR_SIZE ? "SDHC card" : "SDXC card";
}

static void describe(const struct sd_card *card, char *text, size_t size)
{
	snprintf(text, size, "%s, %u-bit bus, %s speed%s, %s DMA", kind_of(card), card->bus.width,
	         card->bus.high_speed ? "high" : "default",
	         card->read_only ? ", write-protected" : "",
	         card->host->uses_dma ? "by" : "without");
}

static void add_disk(struct sd_card *card)
{
	char mode[80];
	struct block_disk_description description = {
		.name = card->name,
		.driver_name = card->host->name,
		.driver = &sd_driver,
		.context = card,
		.sectors = card->sectors,
		.read_only = card->read_only,
		.traits.is_card = true,
		.traits.allocation_unit_sectors = card->allocation_unit_sectors,
		.traits.max_discard_sectors = sd_card_max_erase_sectors(card),
		.traits.discard_is_safe = card->erase.is_discard,
	};

	describe(card, mode, sizeof(mode));
	log_message("%s: %s", card->name, mode);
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
	sd_card_try_dma(card);
	card_count++;
	add_disk(card);
}

static const struct sd_card *card_of(const struct block_device *device)
{
	for (unsigned i = 0; i < card_count; i++)
		if (text_starts_with(device->name, cards[i].name))
			return &cards[i];
	return NULL;
}

bool sd_disk_describe(const struct block_device *device, char *text, size_t size)
{
	const struct sd_card *card = card_of(device);

	if (card)
		describe(card, text, size);
	return card;
}

static const char *trimming_of(const struct sd_card *card)
{
	if (sd_card_erases_badly(card))
		return "never trimmed: known to corrupt data";
	if (!sd_card_max_erase_sectors(card))
		return "cannot be trimmed";
	return card->erase.is_discard ? "safe to trim" : "trimmed only with vm.discard=1";
}

bool sd_disk_identify(const struct block_device *device, char *text, size_t size)
{
	const struct sd_card *card = card_of(device);

	if (!card)
		return false;

	struct sd_identity identity = sd_card_identity(card);

	snprintf(text, size, "%s, maker 0x%02x, OEM 0x%04x, CID %08x%08x%08x%08x; %s",
	         identity.product, identity.maker, identity.oem, card->cid[3], card->cid[2],
	         card->cid[1], card->cid[0], trimming_of(card));
	return true;
}

struct sd_counters sd_disk_counters(void)
{
	struct sd_counters sum = {0};

	for (unsigned i = 0; i < card_count; i++) {
		sum.dma_sectors += cards[i].host->counters.dma_sectors;
		sum.bounced_sectors += cards[i].host->counters.bounced_sectors;
		sum.pio_sectors += cards[i].host->counters.pio_sectors;
	}
	return sum;
}
