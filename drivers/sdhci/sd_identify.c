/* Identification: from power-on to a selected card on a fast, wide bus. */
#include "drivers/sdhci/sd_protocol.h"
#include "kernel/wait.h"
#include "lib/errno.h"
#include "lib/string.h"

#define IDENTIFICATION_HZ 400000
#define DEFAULT_SPEED_HZ  25000000
#define HIGH_SPEED_HZ     50000000

#define POWER_SETTLE_NS     (10 * NS_PER_MS)
#define POWER_UP_TIMEOUT_NS (2 * NS_PER_SECOND) /* twice what the specification allows a card */
#define POWER_UP_POLL_NS    (10 * NS_PER_MS)

/* On a Pi 4 the first read of the SCR now and then times out, and starting afresh cures it. */
#define IDENTIFY_ATTEMPTS 3

#define IF_COND_3V3_AND_PATTERN 0x1aa
#define IF_COND_ECHO_MASK       0xfff

#define OCR_3V2_TO_3V4    (BIT(20) | BIT(21))
#define OCR_HIGH_CAPACITY BIT(30)
#define OCR_POWERED_UP    BIT(31)

#define BUS_WIDTH_4 2

/* The SCR and the switch status arrive as data, most significant byte first. */
#define SCR_SIZE             8
#define SCR_HAS_SWITCH(scr)  (((scr)[0] & 0x0f) >= 1) /* version 1.10 or later */
#define SCR_HAS_4_BITS(scr)  ((scr)[1] & 0x04)
#define SCR_HAS_CMD23(scr)   ((scr)[3] & 0x02)
#define SWITCH_STATUS_SIZE   64
#define SWITCH_TO_HIGH_SPEED 0x80fffff1
#define SWITCHED(status)     (((status)[16] & 0x0f) == 1)

static int set_bus(struct sd_card *card)
{
	return card->host->operations->set_bus(card->host, &card->bus);
}

static int execute_app_command(struct sd_card *card, struct sd_command *command)
{
	struct sd_command prefix = sd_checked_command(SD_APP_CMD, sd_address(card));
	int error = sd_execute(card, &prefix);

	return error ? error : sd_execute(card, command);
}

/* Leaves the card idle, on a one-bit bus that is slow enough for any card. */
static int reset_card(struct sd_card *card)
{
	struct sd_command go_idle = {.index = SD_GO_IDLE_STATE};
	int error = card->host->operations->power_up(card->host);

	if (error)
		return error;

	card->rca = 0;
	card->bus = (struct sd_bus){.clock_hz = IDENTIFICATION_HZ};
	error = set_bus(card);
	if (error)
		return error;

	sleep_ns(POWER_SETTLE_NS);
	return sd_execute(card, &go_idle);
}

/* Offers the card our voltage and `features` until it has powered up. */
static int await_power_up(struct sd_card *card, uint32_t features)
{
	uint64_t deadline_ns = clock_now_ns() + POWER_UP_TIMEOUT_NS;
	struct sd_command offer = {
		.index = SD_APP_SEND_OP_COND,
		.argument = OCR_3V2_TO_3V4 | features,
		.response_type = SD_RESPONSE_R3,
	};

	do {
		int error = execute_app_command(card, &offer);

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

static int negotiate_voltage(struct sd_card *card)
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
	struct sd_command ask = {.index = SD_SEND_RELATIVE_ADDR, .response_type = SD_RESPONSE_R1};
	int error = sd_execute(card, &ask);

	if (error)
		return error;
	card->rca = ask.response[0] >> 16;
	card->bus.clock_hz = DEFAULT_SPEED_HZ;
	return set_bus(card);
}

/* Bits `high` to `low` of a 128-bit register. */
static uint64_t field(const uint32_t *words, unsigned high, unsigned low)
{
	uint64_t value = 0;

	for (unsigned bit = low; bit <= high; bit++)
		value |= (uint64_t)((words[bit / 32] >> (bit % 32)) & 1) << (bit - low);
	return value;
}

/* The capacity that a CSD states, or 0 if its layout is unknown. */
static uint64_t csd_sectors(const uint32_t *csd)
{
	uint64_t csd_structure = field(csd, 127, 126);

	if (csd_structure == 0) {
		uint64_t read_bl_len = field(csd, 83, 80);
		uint64_t c_size = field(csd, 73, 62);
		uint64_t c_size_mult = field(csd, 49, 47);

		return ((c_size + 1) << (c_size_mult + 2 + read_bl_len)) / BLOCK_SECTOR_SIZE;
	}
	if (csd_structure == 1)
		return (field(csd, 69, 48) + 1) * (512 * KIB / BLOCK_SECTOR_SIZE);
	return 0;
}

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

	uint64_t sectors = csd_sectors(send_csd.response);
	bool protected_by_command = field(send_csd.response, 13, 12);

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

static int widen_bus(struct sd_card *card)
{
	struct sd_command set_width = sd_checked_command(SD_APP_SET_BUS_WIDTH, BUS_WIDTH_4);
	int error = execute_app_command(card, &set_width);

	if (error)
		return error;
	card->bus.four_bits = true;
	return set_bus(card);
}

/* A card without high speed says so in its answer, and stays as it was. */
static int try_high_speed(struct sd_card *card)
{
	uint8_t status[SWITCH_STATUS_SIZE] ALIGNED(4);
	struct sd_data data = {.block_size = sizeof(status), .block_count = 1, .buffer = status};
	struct sd_command switch_speed = sd_checked_command(SD_SWITCH_FUNC, SWITCH_TO_HIGH_SPEED);

	switch_speed.data = &data;
	int error = sd_execute(card, &switch_speed);

	if (error) {
		card->cautious = true;
		return error;
	}
	if (!SWITCHED(status))
		return 0;
	card->bus.clock_hz = HIGH_SPEED_HZ;
	card->bus.high_speed = true;
	return set_bus(card);
}

/* Turns on what the card's configuration register offers. */
static int use_features(struct sd_card *card)
{
	uint8_t scr[SCR_SIZE] ALIGNED(4);
	struct sd_data data = {.block_size = sizeof(scr), .block_count = 1, .buffer = scr};
	struct sd_command send_scr = sd_checked_command(SD_APP_SEND_SCR, 0);

	send_scr.data = &data;
	int error = execute_app_command(card, &send_scr);

	if (error)
		return error;

	card->takes_block_count = SCR_HAS_CMD23(scr) && !card->cautious;
	if (SCR_HAS_4_BITS(scr))
		error = widen_bus(card);
	if (!error && SCR_HAS_SWITCH(scr) && card->host->allows_high_speed && !card->cautious)
		error = try_high_speed(card);
	return error;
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

int sd_card_identify(struct sd_card *card)
{
	int error = identify_once(card);

	for (unsigned attempt = 1; error && attempt < IDENTIFY_ATTEMPTS; attempt++)
		error = identify_once(card);
	card->ready = !error;
	return error;
}
