/* What a selected SD card offers: a wide bus, high speed and erasing. */
#include "drivers/sdhci/sd_protocol.h"
#include "kernel/wait.h"

#define BUS_WIDTH_4 2

#define CSD_HAS_SWITCH(csd)        sd_field(csd, 94, 94) /* command class 10 */
#define CSD_HAS_ERASE(csd)         sd_field(csd, 89, 89) /* command class 5 */
#define CSD_ERASE_BLK_EN(csd)      sd_field(csd, 46, 46)
#define OEM_THAT_MISSTATES_DISCARD 0x5344 /* SanDisk */

/* These three registers arrive as data, most significant byte first. */
#define SCR_SIZE              8
#define SCR_HAS_SWITCH(scr)   (((scr)[0] & 0x0f) >= 1) /* version 1.10 or later */
#define SCR_HAS_4_BITS(scr)   ((scr)[1] & 0x04)
#define SCR_IS_VERSION_5(scr) (((scr)[2] & 0x03) || ((scr)[3] & 0xc0)) /* or later */
#define SCR_HAS_CMD23(scr)    ((scr)[3] & 0x02)

#define SWITCH_STATUS_SIZE   64
#define SWITCH_TO_HIGH_SPEED 0x80fffff1
#define SWITCHED(status)     (((status)[16] & 0x0f) == 1)
#define SWITCH_DELAY_NS      NS_PER_US /* over the eight clock cycles that the card may take */

#define SSR_SIZE               64 /* the SD Status register */
#define SSR_AU_SIZE(ssr)       ((ssr)[10] >> 4)
#define SSR_ERASE_SIZE(ssr)    ((ssr)[11] << 8 | (ssr)[12])
#define SSR_ERASE_TIMEOUT(ssr) ((ssr)[13] >> 2)
#define SSR_ERASE_OFFSET(ssr)  ((ssr)[13] & 0x03)
#define SSR_HAS_DISCARD(ssr)   ((ssr)[24] & 0x02)

#define ARGUMENT_ERASE   0
#define ARGUMENT_DISCARD 1

static int read_app_register(struct sd_card *card, unsigned index, void *buffer, unsigned size)
{
	int error = sd_announce_app_command(card);

	return error ? error : sd_read_register(card, index, 0, buffer, size);
}

static int widen_bus(struct sd_card *card)
{
	struct sd_command set_width = sd_checked_command(SD_APP_SET_BUS_WIDTH, BUS_WIDTH_4);
	int error = sd_execute_app_command(card, &set_width);

	if (error)
		return error;
	card->bus.width = 4;
	return sd_set_bus(card);
}

/* A card without high speed says so in its answer, and stays as it was. */
static int try_high_speed(struct sd_card *card)
{
	uint8_t status[SWITCH_STATUS_SIZE] ALIGNED(4);
	int error = sd_read_register(card, SD_SWITCH_FUNC, SWITCH_TO_HIGH_SPEED, status,
	                             sizeof(status));

	if (error) {
		sd_give_up_high_speed(card);
		return error;
	}
	if (!SWITCHED(status))
		return 0;
	sleep_ns(SWITCH_DELAY_NS);
	return sd_speed_up(card);
}

static uint32_t allocation_unit_sectors(const uint8_t *ssr)
{
	static const uint8_t large_mib[] = {12, 16, 24, 32, 64};
	unsigned code = SSR_AU_SIZE(ssr);

	if (code > 10)
		return large_mib[code - 11] * (MIB / BLOCK_SECTOR_SIZE);
	return code ? (8 * KIB / BLOCK_SECTOR_SIZE) << code : 0;
}

/* The few old cards that erase only whole groups of blocks are not asked to erase at all. */
static void learn_erasing(struct sd_card *card, const uint8_t *scr, const uint8_t *ssr)
{
	bool discards = SSR_HAS_DISCARD(ssr) && SCR_IS_VERSION_5(scr) &&
	                sd_card_identity(card).oem != OEM_THAT_MISSTATES_DISCARD;

	if (!CSD_HAS_ERASE(card->csd) || !CSD_ERASE_BLK_EN(card->csd))
		return;
	card->erase = (struct sd_erase_method){
		.first_command = SD_ERASE_WR_BLK_START,
		.last_command = SD_ERASE_WR_BLK_END,
		.argument = discards ? ARGUMENT_DISCARD : ARGUMENT_ERASE,
		.is_discard = discards,
		.offset_ns = SSR_ERASE_OFFSET(ssr) * NS_PER_SECOND,
	};
	if (SSR_ERASE_SIZE(ssr))
		card->erase.unit_ns = SSR_ERASE_TIMEOUT(ssr) * NS_PER_SECOND / SSR_ERASE_SIZE(ssr);
}

/* This is the first data at the final speed, and so its test. Otherwise we can do without it. */
static int read_sd_status(struct sd_card *card, const uint8_t *scr)
{
	uint8_t ssr[SSR_SIZE] ALIGNED(4);
	int error = read_app_register(card, SD_APP_SD_STATUS, ssr, sizeof(ssr));

	if (error && card->bus.high_speed) {
		sd_give_up_high_speed(card);
		return error;
	}
	if (error)
		return sd_abort(card) ? 0 : error;
	card->allocation_unit_sectors = allocation_unit_sectors(ssr);
	learn_erasing(card, scr, ssr);
	return 0;
}

int sd_use_features(struct sd_card *card)
{
	uint8_t scr[SCR_SIZE] ALIGNED(4);
	int error = read_app_register(card, SD_APP_SEND_SCR, scr, sizeof(scr));

	if (error)
		return error;

	card->takes_block_count = SCR_HAS_CMD23(scr) && !card->cautious;
	if (SCR_HAS_4_BITS(scr) && card->host->bus_width >= 4)
		error = widen_bus(card);
	if (!error && SCR_HAS_SWITCH(scr) && CSD_HAS_SWITCH(card->csd) && sd_may_speed_up(card))
		error = try_high_speed(card);
	return error ? error : read_sd_status(card, scr);
}
