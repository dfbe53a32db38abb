/* Identification: from power-on to a selected card on a fast, wide bus. */
#include "drivers/sdhci/sd_protocol.h"
#include "kernel/wait.h"
#include "lib/errno.h"
#include "lib/string.h"

#define IDENTIFICATION_HZ 400000
#define DEFAULT_SPEED_HZ  25000000

#define POWER_SETTLE_NS     (10 * NS_PER_MS)
#define POWER_UP_TIMEOUT_NS (2 * NS_PER_SECOND) /* twice what the specification allows a card */
#define POWER_UP_POLL_NS    (10 * NS_PER_MS)

/* On a Pi 4 the first read of the SCR now and then times out, and starting afresh cures it. */
#define IDENTIFY_ATTEMPTS 3

#define IF_COND_3V3_AND_PATTERN 0x1aa
#define IF_COND_ECHO_MASK       0xfff

#define OCR_2V7_TO_3V6    0x00ff8000
#define OCR_3V2_TO_3V4    (BIT(20) | BIT(21))
#define OCR_HIGH_CAPACITY BIT(30)
#define OCR_POWERED_UP    BIT(31)

#define MMC_ADDRESS 1 /* an SD card chooses its own */

static int go_idle(struct sd_card *card)
{
	struct sd_command command = {.index = SD_GO_IDLE_STATE};

	return sd_execute(card, &command);
}

/* Leaves the card idle, on a one-bit bus that is slow enough for any card. */
static int reset_card(struct sd_card *card)
{
	int error = card->host->operations->power_up(card->host);

	if (error)
		return error;

	card->rca = 0;
	card->bus = (struct sd_bus){.clock_hz = IDENTIFICATION_HZ, .width = 1};
	error = sd_set_bus(card);
	if (error)
		return error;

	sleep_ns(POWER_SETTLE_NS);
	return go_idle(card);
}

/* Offers the card our voltage and `features` until it has powered up. */
static int await_power_up(struct sd_card *card, uint32_t features)
{
	uint64_t deadline_ns = clock_now_ns() + POWER_UP_TIMEOUT_NS;
	struct sd_command offer = {
		.index = card->is_mmc ? MMC_SEND_OP_COND : SD_APP_SEND_OP_COND,
		.argument = (card->is_mmc ? OCR_2V7_TO_3V6 : OCR_3V2_TO_3V4) | features,
		.response_type = SD_RESPONSE_R3,
	};

	do {
		int error = card->is_mmc ? sd_execute(card, &offer)
		                         : sd_execute_app_command(card, &offer);

		if (error)
			return error == -ETIMEDOUT ? -ENOMEDIUM : error;
		if (offer.response[0] & OCR_POWERED_UP) {
			card->sector_addressed = offer.response[0] & OCR_HIGH_CAPACITY;
			return 0;
		}
		sleep_ns(POWER_UP_POLL_NS);
	} while (clock_now_ns() < deadline_ns);
	return -ETIMEDOUT;
}

static int start_as_sd(struct sd_card *card)
{
	struct sd_command ask = {
		.index = SD_SEND_IF_COND,
		.argument = IF_COND_3V3_AND_PATTERN,
		.response_type = SD_RESPONSE_R1,
	};
	int error = sd_execute(card, &ask);

	/* Cards of version 1 do not know the question, and none of them has high capacity. */
	if (error == -ETIMEDOUT)
		return await_power_up(card, 0);
	if (error)
		return error;
	if ((ask.response[0] & IF_COND_ECHO_MASK) != IF_COND_3V3_AND_PATTERN)
		return -EMEDIUMTYPE;
	return await_power_up(card, OCR_HIGH_CAPACITY);
}

/* An eMMC answers none of the questions that start an SD card. */
static int negotiate_voltage(struct sd_card *card)
{
	card->is_mmc = false;
	int error = start_as_sd(card);

	if (error != -ENOMEDIUM)
		return error;
	card->is_mmc = true;
	error = go_idle(card);
	return error ? error : await_power_up(card, OCR_HIGH_CAPACITY);
}

/* A card that was exchanged while we ran holds someone else's data where we would write. */
static int read_identity(struct sd_card *card)
{
	struct sd_command send_cid = {.index = SD_ALL_SEND_CID, .response_type = SD_RESPONSE_R2};
	int error = sd_execute(card, &send_cid);

	if (error)
		return error;
	if (card->sectors && memcmp(card->cid, send_cid.response, sizeof(card->cid)) != 0)
		return -ENODEV;
	memcpy(card->cid, send_cid.response, sizeof(card->cid));
	return 0;
}

static int assign_address(struct sd_card *card)
{
	struct sd_command ask = {
		.index = SD_SEND_RELATIVE_ADDR,
		.argument = card->is_mmc ? MMC_ADDRESS << 16 : 0,
		.response_type = SD_RESPONSE_R1,
	};
	int error = sd_execute(card, &ask);

	if (error)
		return error;
	card->rca = card->is_mmc ? MMC_ADDRESS : ask.response[0] >> 16;
	card->bus.clock_hz = DEFAULT_SPEED_HZ;
	return sd_set_bus(card);
}

/* The capacity that the CSD states, or 0 if its layout is unknown. */
static uint64_t csd_sectors(const struct sd_card *card)
{
	const uint32_t *csd = card->csd;
	uint64_t csd_structure = sd_field(csd, 127, 126);

	if (csd_structure == 0 || card->is_mmc) {
		uint64_t read_bl_len = sd_field(csd, 83, 80);
		uint64_t c_size = sd_field(csd, 73, 62);
		uint64_t c_size_mult = sd_field(csd, 49, 47);

		return ((c_size + 1) << (c_size_mult + 2 + read_bl_len)) / BLOCK_SECTOR_SIZE;
	}
	if (csd_structure == 1)
		return (sd_field(csd, 69, 48) + 1) * (512 * KIB / BLOCK_SECTOR_SIZE);
	return 0;
}

/* An eMMC of over 2 GB states a token size here, and its true one in a later step. */
static int read_capacity(struct sd_card *card)
{
	struct sd_command send_csd = {
		.index = SD_SEND_CSD,
		.argument = sd_address(card),
		.response_type = SD_RESPONSE_R2,
	};
	int error = sd_execute(card, &send_csd);

	if (error)
		return error;
	memcpy(card->csd, send_csd.response, sizeof(card->csd));

	uint64_t sectors = csd_sectors(card);
	bool protected_by_command = sd_field(card->csd, 13, 12);

	/* A byte address beyond 32 bits would wrap round to the partition table. */
	if (!sectors || (!card->sector_addressed && sectors > 4 * GIB / BLOCK_SECTOR_SIZE))
		return -EMEDIUMTYPE;
	card->sectors = sectors;
	card->read_only = protected_by_command || card->host->write_protect_switch;
	return 0;
}

static int select_card(struct sd_card *card)
{
	struct sd_command select = sd_checked_command(SD_SELECT_CARD, sd_address(card));
	struct sd_command set_length = sd_checked_command(SD_SET_BLOCKLEN, BLOCK_SECTOR_SIZE);

	select.response_type = SD_RESPONSE_R1B;
	int error = sd_execute(card, &select);

	if (error || card->sector_addressed)
		return error;
	return sd_execute(card, &set_length);
}

static int use_features(struct sd_card *card)
{
	return card->is_mmc ? mmc_use_features(card) : sd_use_features(card);
}

static int identify_once(struct sd_card *card)
{
	static int (*const steps[])(struct sd_card * card) = {
		reset_card,    negotiate_voltage, read_identity, assign_address,
		read_capacity, select_card,       use_features,
	};
	int error = 0;

	for (size_t i = 0; i < ARRAY_SIZE(steps) && !error; i++)
		error = steps[i](card);
	return error;
}

static int identify_patiently(struct sd_card *card)
{
	int error = identify_once(card);

	for (unsigned attempt = 1; error && attempt < IDENTIFY_ATTEMPTS; attempt++)
		error = identify_once(card);
	return error;
}

/*
 * Cutting the power is the last resort, as it can harm a card that is still programming. But
 * nothing else helps one that has hung, or that a loader has left at 1.8 V.
 */
int sd_card_identify(struct sd_card *card)
{
	int error = identify_patiently(card);

	if (error && error != -ENODEV && card->host->operations->power_cycle(card->host) == 0)
		error = identify_patiently(card);
	card->ready = !error;
	return error;
}
