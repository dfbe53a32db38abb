/* Commands and card status, shared by identification and transfers. */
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
	SD_APP_CMD = 55,

	/* Each of these follows SD_APP_CMD. */
	SD_APP_SET_BUS_WIDTH = 6,
	SD_APP_SEND_OP_COND = 41,
	SD_APP_SEND_SCR = 51,
};

#define STATUS_OUT_OF_RANGE    BIT(31)
#define STATUS_ADDRESS_ERROR   BIT(30)
#define STATUS_BLOCK_LEN_ERROR BIT(29)
#define STATUS_WP_VIOLATION    BIT(26)
#define STATUS_CARD_IS_LOCKED  BIT(25)
#define STATUS_CARD_ECC_FAILED BIT(21)
#define STATUS_CC_ERROR        BIT(20)
#define STATUS_ERROR           BIT(19)
#define STATUS_READY_FOR_DATA  BIT(8)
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

static inline int sd_execute(struct sd_card *card, struct sd_command *command)
{
	return card->host->operations->execute(card->host, command);
}
