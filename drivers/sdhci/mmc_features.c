/* What a selected eMMC offers, after JEDEC's JESD84: its size, a wide bus, high speed, trimming. */
#include "drivers/sdhci/sd_protocol.h"
#include "lib/errno.h"

#define CSD_SPEC_VERS(csd) sd_field(csd, 125, 122)

/* The extended CSD, by byte. The host may switch those below 192. */
#define EXT_CSD_SIZE        512
#define BUS_WIDTH           183
#define HS_TIMING           185
#define EXT_CSD_REV         192
#define DEVICE_TYPE         196
#define SEC_COUNT           212 /* four bytes, the least significant first */
#define HC_ERASE_GRP_SIZE   224 /* in 512 KiB */
#define SEC_FEATURE_SUPPORT 231
#define TRIM_MULT           232 /* in 300 ms */

#define BUS_WIDTH_4           1
#define BUS_WIDTH_8           2
#define DEVICE_TYPE_52_MHZ    BIT(1)
#define FEATURE_TRIM          BIT(4)
#define REVISION_WITH_DISCARD 6

#define SWITCH_WRITE_BYTE (3 << 24)

/* Unlike an erase, which takes whole groups, these two take any range of sectors. */
#define ARGUMENT_TRIM    1
#define ARGUMENT_DISCARD 3

static int read_ext_csd(struct sd_card *card, uint8_t *ext_csd)
{
	return sd_read_register(card, MMC_SEND_EXT_CSD, 0, ext_csd, EXT_CSD_SIZE);
}

/* Only the status after a switch tells whether the device has taken the value. */
static int switch_byte(struct sd_card *card, unsigned index, unsigned value)
{
	struct sd_command command =
		sd_checked_command(MMC_SWITCH, SWITCH_WRITE_BYTE | index << 16 | value << 8);

	command.response_type = SD_RESPONSE_R1B;
	int error = sd_execute(card, &command);

	if (error)
		return error;
	return sd_await_transfer_state(card, STATUS_ERRORS | STATUS_SWITCH_ERROR,
	                               SD_BUSY_TIMEOUT_NS);
}

static int widen_bus(struct sd_card *card)
{
	unsigned width = card->host->bus_width >= 8 && !card->cautious ? 8 : 4;
	int error = switch_byte(card, BUS_WIDTH, width == 8 ? BUS_WIDTH_8 : BUS_WIDTH_4);

	if (error)
		return error;
	card->bus.width = width;
	return sd_set_bus(card);
}

static int speed_up(struct sd_card *card)
{
	int error = switch_byte(card, HS_TIMING, 1);

	return error ? error : sd_speed_up(card);
}

/* Reading the register again shows whether all the lines are wired, and bear the speed. */
static int improve_bus(struct sd_card *card, uint8_t *ext_csd)
{
	int error = card->host->bus_width >= 4 ? widen_bus(card) : 0;

	if (!error && (ext_csd[DEVICE_TYPE] & DEVICE_TYPE_52_MHZ) && sd_may_speed_up(card))
		error = speed_up(card);
	if (!error)
		error = read_ext_csd(card, ext_csd);
	if (error)
		sd_give_up_high_speed(card);
	return error;
}

static void learn_erasing(struct sd_card *card, const uint8_t *ext_csd)
{
	bool discards = ext_csd[EXT_CSD_REV] >= REVISION_WITH_DISCARD;

	if (!discards && !(ext_csd[SEC_FEATURE_SUPPORT] & FEATURE_TRIM))
		return;
	card->erase = (struct sd_erase_method){
		.first_command = MMC_ERASE_GROUP_START,
		.last_command = MMC_ERASE_GROUP_END,
		.argument = discards ? ARGUMENT_DISCARD : ARGUMENT_TRIM,
		.is_discard = discards,
		.unit_ns = ext_csd[TRIM_MULT] * (300 * NS_PER_MS),
	};
}

int mmc_use_features(struct sd_card *card)
{
	uint8_t ext_csd[EXT_CSD_SIZE] ALIGNED(4);
	uint64_t sectors = 0;

	/* MultiMediaCards older than version 4 have no such register, and one data line. */
	if (CSD_SPEC_VERS(card->csd) < 4)
		return -EMEDIUMTYPE;

	int error = read_ext_csd(card, ext_csd);

	if (error)
		return error;
	for (unsigned i = 0; i < 4; i++)
		sectors |= (uint64_t)ext_csd[SEC_COUNT + i] << 8 * i;
	if (card->sector_addressed)
		card->sectors = sectors;
	if (!card->sectors)
		return -EMEDIUMTYPE;

	card->takes_block_count = !card->cautious;
	card->allocation_unit_sectors =
		ext_csd[HC_ERASE_GRP_SIZE] * (512 * KIB / BLOCK_SECTOR_SIZE);
	learn_erasing(card, ext_csd);
	return improve_bus(card, ext_csd);
}
