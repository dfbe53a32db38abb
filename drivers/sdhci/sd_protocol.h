/* Commands and card status, and what the files behind sd_card.h share. */
#pragma once

#include "drivers/sdhci/sd_card.h"

enum sd_command_index {
	SD_GO_IDLE_STATE = 0,
	SD_ALL_SEND_CID = 2,
	SD_SEND_RELATIVE_ADDR = 3,
	SD_SWITCH_FUNC = 6,
	SD_SELECT_CARD = 7,
	SD_SEND_IF_COND = 8,
	SD_SEND_CSD = 9,
	SD_STOP_TRANSMISSION = 12,
	SD_SEND_STATUS = 13,
	SD_SET_BLOCKLEN = 16,
	SD_READ_SINGLE_BLOCK = 17,
	SD_READ_MULTIPLE_BLOCK = 18,
	SD_SET_BLOCK_COUNT = 23,
	SD_WRITE_BLOCK = 24,
	SD_WRITE_MULTIPLE_BLOCK = 25,
	SD_ERASE_WR_BLK_START = 32,
	SD_ERASE_WR_BLK_END = 33,
	SD_ERASE = 38,
	SD_APP_CMD = 55,

	/* Each of these follows SD_APP_CMD. */
	SD_APP_SET_BUS_WIDTH = 6,
	SD_APP_SD_STATUS = 13,
	SD_APP_SEND_OP_COND = 41,
	SD_APP_SEND_SCR = 51,

	/* Where eMMC differs. */
	MMC_SEND_OP_COND = 1,
	MMC_SWITCH = 6,
	MMC_SEND_EXT_CSD = 8,
	MMC_ERASE_GROUP_START = 35,
	MMC_ERASE_GROUP_END = 36,
};

#define STATUS_OUT_OF_RANGE    BIT(31)
#define STATUS_ADDRESS_ERROR   BIT(30)
#define STATUS_BLOCK_LEN_ERROR BIT(29)
#define STATUS_ERASE_ERRORS    (BIT(28) | BIT(27) | BIT(15)) /* sequence, range, protection */
#define STATUS_WP_VIOLATION    BIT(26)
#define STATUS_CARD_IS_LOCKED  BIT(25)
#define STATUS_CARD_ECC_FAILED BIT(21)
#define STATUS_CC_ERROR        BIT(20)
#define STATUS_ERROR           BIT(19)
#define STATUS_READY_FOR_DATA  BIT(8)
#define STATUS_SWITCH_ERROR    BIT(7) /* eMMC only */
#define STATUS_STATE(status)   (((status) >> 9) & 0xf)
#define SD_STATE_TRANSFER      4

/* ILLEGAL_COMMAND and COM_CRC_ERROR are left out: they tell of the command before, unanswered. */
#define STATUS_ERRORS                                                                              \
	(STATUS_OUT_OF_RANGE | STATUS_ADDRESS_ERROR | STATUS_BLOCK_LEN_ERROR |                     \
	 STATUS_WP_VIOLATION | STATUS_CARD_IS_LOCKED | STATUS_CARD_ECC_FAILED | STATUS_CC_ERROR |  \
	 STATUS_ERROR)

/* A command whose response is the card's status, and which fails if that shows an error. */
static inline struct sd_command sd_checked_command(unsigned index, uint32_t argument)
{
	return (struct sd_command){
		.index = index,
		.argument = argument,
		.response_type = SD_RESPONSE_R1,
		.refusal_bits = STATUS_ERRORS,
	};
}

/* The argument of a command that names the card. */
static inline uint32_t sd_address(const struct sd_card *card)
{
	return (uint32_t)card->rca << 16;
}

/* The argument of a command that names a sector. */
static inline uint32_t sd_data_address(const struct sd_card *card, uint64_t sector)
{
	return card->sector_addressed ? sector : sector * BLOCK_SECTOR_SIZE;
}

static inline int sd_execute(struct sd_card *card, struct sd_command *command)
{
	return card->host->operations->execute(card->host, command);
}

/* Makes the host follow `card->bus`. */
static inline int sd_set_bus(struct sd_card *card)
{
	return card->host->operations->set_bus(card->host, &card->bus);
}

static inline bool sd_may_speed_up(const struct sd_card *card)
{
	return card->host->allows_high_speed && !card->cautious;
}

/* sd_protocol.c. Results are 0 or a command's error. */

/* Bits `high` to `low` of a 128-bit register. */
uint64_t sd_field(const uint32_t *words, unsigned high, unsigned low);

int sd_announce_app_command(struct sd_card *card);
int sd_execute_app_command(struct sd_card *card, struct sd_command *command);

/* Runs a command that the card answers with one block of data. */
int sd_read_register(struct sd_card *card, unsigned index, uint32_t argument, void *buffer,
                     unsigned size);

/* Waits until the card can take a new transfer. Fails if its status shows any of `errors`. */
int sd_await_transfer_state(struct sd_card *card, uint32_t errors, uint64_t timeout_ns);

/* Ends whatever a failed command left the card doing. Returns whether it is ready again. */
bool sd_abort(struct sd_card *card);

/* Raises the clock for a card that has switched to high speed. */
int sd_speed_up(struct sd_card *card);

/* Makes the card `cautious`, with a message. That takes effect at its next identification. */
void sd_give_up_high_speed(struct sd_card *card);

/* sd_features.c and mmc_features.c: the last step of identification. */
int sd_use_features(struct sd_card *card);
int mmc_use_features(struct sd_card *card);

/* sd_erase.c: one attempt, on a card that is ready. */
int sd_erase(struct sd_card *card, uint64_t sector, uint32_t sectors);
