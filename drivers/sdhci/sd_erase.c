/* Telling a card that sectors hold nothing of value. */
#include "drivers/sdhci/sd_protocol.h"

/* The card serves nothing else meanwhile, so one command covers about one allocation unit. */
#define USUAL_UNIT_SECTORS ((uint32_t)(4 * MIB / BLOCK_SECTOR_SIZE))

/* For a card that states no time. The specification allows it 250 ms for each sector. */
#define UNSTATED_TIMEOUT_NS (60 * NS_PER_SECOND)

#define ERASE_ERRORS (STATUS_ERRORS | STATUS_ERASE_ERRORS)

uint32_t sd_card_max_erase_sectors(const struct sd_card *card)
{
	if (!card->erase.first_command || card->read_only || sd_card_erases_badly(card))
		return 0;
	return MAX(card->allocation_unit_sectors, USUAL_UNIT_SECTORS);
}

/* What the card states for the units that the range can touch, on top of our usual patience. */
static uint64_t timeout_ns(const struct sd_card *card, uint32_t sectors)
{
	uint64_t units = 1 + DIV_ROUND_UP(sectors, card->allocation_unit_sectors ?: sectors);

	if (!card->erase.unit_ns)
		return UNSTATED_TIMEOUT_NS;
	return SD_BUSY_TIMEOUT_NS + card->erase.offset_ns + units * card->erase.unit_ns;
}

static int send(struct sd_card *card, unsigned index, uint32_t argument)
{
	struct sd_command command = sd_checked_command(index, argument);

	command.refusal_bits = ERASE_ERRORS;
	return sd_execute(card, &command);
}

/* The controller counts under 3 s of busy signal, so we ask the card for the end instead. */
int sd_erase(struct sd_card *card, uint64_t sector, uint32_t sectors)
{
	const struct sd_erase_method *method = &card->erase;
	int error = send(card, method->first_command, sd_data_address(card, sector));

	if (!error)
		error = send(card, method->last_command,
		             sd_data_address(card, sector + sectors - 1));
	if (!error)
		error = send(card, SD_ERASE, method->argument);
	return error ? error
	             : sd_await_transfer_state(card, ERASE_ERRORS, timeout_ns(card, sectors));
}
