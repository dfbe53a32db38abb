/* The card's state machine, as in the SD Physical Layer Simplified Specification or JESD84. */
#include <string.h>

#include "tests/host/drivers/sdhci/model.h"

#define SD_RCA       0xb368
#define APPLICATION  100 /* added to the index of a command that follows CMD55 */
#define OUT_OF_RANGE BIT(31)
#define WP_VIOLATION BIT(26)
#define ILLEGAL      BIT(22)
#define SWITCH_ERROR BIT(7)

struct model_card card;

static struct answer short_answer(uint32_t value)
{
	return (struct answer){.bits = 48, .has_crc = true, .has_index = true, .value = value};
}

static struct answer long_answer(unsigned __int128 value)
{
	return (struct answer){.bits = 136, .has_crc = true, .value = value};
}

/* Reports the state that the command found, and each error once. */
static struct answer status_then(enum card_state next)
{
	uint32_t status = card.pending_errors | card.state << 9 | (card.state != PROGRAMMING) << 8;

	card.pending_errors = 0;
	card.state = next;
	return short_answer(status);
}

static struct answer illegal(void)
{
	card.pending_errors |= ILLEGAL;
	return (struct answer){0};
}

static struct answer go_idle(void)
{
	card.state = IDLE;
	card.voltage_checked = card.high_speed = false;
	card.width = 1;
	card.rca = 0;
	card.pending_errors = card.blocks_left = card.short_data_size = 0;
	card.powered_up_at_ns = card.busy_until_ns = 0;
	card.block_length = card.high_capacity ? 512 : 1024;
	return (struct answer){0};
}

int card_set_power(bool on)
{
	REQUIRE(!controller_card_clock_hz(), "no clock while the card's supply is switched");
	card.unpowered = !on;
	if (!on) {
		card.power_cut_at_ns = kernel.now_ns;
		return 0;
	}
	REQUIRE(kernel.now_ns - card.power_cut_at_ns >= NS_PER_MS, "a millisecond without power");
	card.wedged = false;
	card.power_cycles++;
	go_idle();
	return 0;
}

static struct answer send_op_cond(uint32_t argument)
{
	bool host_takes_high_capacity =
		(card.voltage_checked || card.is_mmc) && (argument & BIT(30));
	uint32_t ocr = 0x00ff8000;

	REQUIRE(argument & ocr, "a voltage in ACMD41 or CMD1");
	REQUIRE(!(argument & BIT(24)), "no request for 1.8 V");
	if (!card.powered_up_at_ns)
		card.powered_up_at_ns = kernel.now_ns + card.power_up_ns;
	if (kernel.now_ns >= card.powered_up_at_ns &&
	    (host_takes_high_capacity || !card.high_capacity)) {
		ocr |= BIT(31) | (card.high_capacity ? BIT(30) : 0);
		card.state = READY;
	}
	return (struct answer){.bits = 48, .value = ocr};
}

/* A standard-capacity card is described as a 2 GiB one is: in blocks of 1024 bytes. */
static unsigned __int128 csd(void)
{
	const unsigned __int128 one = 1;
	unsigned __int128 common =
		(card.write_protected ? one << 12 : 0) | (card.erases_groups ? 0 : one << 46) |
		(card.lacks_erase ? 0 : one << 89) | (card.version_1 ? 0 : one << 94);

	if (card.is_mmc)
		common |= (one * 3) << 126 | (one * (card.version_1 ? 3 : 4)) << 122;
	if (card.high_capacity && !card.is_mmc)
		return common | one << 126 | (one * 9) << 80 |
		       (one * (card.sectors / 1024 - 1)) << 48;
	return common | (one * 10) << 80 | (one * MIN(card.sectors / 1024 - 1, 0xfff)) << 62 |
	       (one * 7) << 47;
}

static unsigned __int128 cid(void)
{
	unsigned __int128 value = (uint32_t)card.maker << 16 | card.oem;

	for (unsigned i = 0; i < (card.is_mmc ? 6 : 5); i++)
		value = value << 8 | (uint8_t)card.product[i];
	return (value << 40 | card.serial_number) << (card.is_mmc ? 16 : 24);
}

static struct answer identification_command(unsigned index, uint32_t argument)
{
	if (card.state == IDLE && index == 8 && !card.version_1 && !card.is_mmc) {
		card.voltage_checked = true;
		return short_answer(argument);
	}
	if (card.state == IDLE && index == (card.is_mmc ? 1 : APPLICATION + 41))
		return send_op_cond(argument);
	if (card.state == READY && index == 2) {
		card.state = IDENT;
		return long_answer(cid());
	}
	if (card.state == IDENT && index == 3) {
		card.rca = card.is_mmc ? argument >> 16 : SD_RCA;
		card.state = STANDBY;
		REQUIRE(card.rca, "an address for an eMMC");
		return short_answer(card.is_mmc ? 0 : (uint32_t)card.rca << 16);
	}
	if (card.state == STANDBY && index == 9 && argument >> 16 == card.rca)
		return long_answer(csd());
	if (card.state == STANDBY && index == 7 && argument >> 16 == card.rca) {
		struct answer answer = status_then(TRANSFER);

		answer.busy = true;
		return answer;
	}
	return illegal();
}

static struct answer start_transfer(uint32_t address, enum card_state state, bool single)
{
	REQUIRE(card.block_length == 512, "CMD16 on a standard-capacity card");
	REQUIRE(card.high_capacity || address % 512 == 0, "a byte address");
	card.next_sector = card.high_capacity ? address : address / 512;
	REQUIRE(card.next_sector < card.sectors, "an address within the card");
	if (state == RECEIVING && card.write_protected) {
		card.pending_errors |= WP_VIOLATION;
		card.blocks_left = 0;
		return status_then(TRANSFER);
	}
	if (single)
		card.blocks_left = 1;
	return status_then(state);
}

static struct answer send_short_data(unsigned size)
{
	memset(card.short_data, 0, sizeof(card.short_data));
	card.short_data_size = size;
	return status_then(SENDING);
}

static struct answer send_scr(void)
{
	struct answer answer = send_short_data(8);

	card.short_data[0] = card.version_1 ? 0 : 2;
	card.short_data[1] = 0x05;
	card.short_data[3] = (card.has_cmd23 ? 0x02 : 0) | (card.version_5 ? 0x40 : 0);
	return answer;
}

static struct answer switch_function(uint32_t argument)
{
	struct answer answer = send_short_data(64);

	card.high_speed = card.has_high_speed && argument == 0x80fffff1;
	card.short_data[16] = card.high_speed ? 1 : 0xf;
	return answer;
}

static struct answer send_sd_status(void)
{
	struct answer answer = send_short_data(64);

	card.short_data[10] = card.allocation_unit_code << 4;
	card.short_data[12] = card.erase_seconds ? 1 : 0;
	card.short_data[13] = card.erase_seconds << 2;
	card.short_data[24] = card.has_discard ? 0x02 : 0;
	return answer;
}

static struct answer send_ext_csd(void)
{
	struct answer answer = send_short_data(512);
	uint32_t sectors = card.high_capacity ? card.sectors : 0;

	card.short_data[192] = card.has_discard ? 8 : 5;
	card.short_data[196] = card.has_high_speed ? 0x03 : 0x01;
	memcpy(&card.short_data[212], &sectors, sizeof(sectors));
	card.short_data[224] = 2;
	card.short_data[231] = card.has_trim ? 0x10 : 0;
	return answer;
}

/* Several bytes of the extended CSD can be written only once, and those for good. */
static struct answer switch_ext_csd(uint32_t argument)
{
	struct answer answer = status_then(PROGRAMMING);

	if (argument == 0x03b70100 || argument == 0x03b70200)
		card.width = argument & 0x200 ? 8 : 4;
	else if (argument != 0x03b90100)
		model_reject("no switch but those of bus width and speed");
	else if (card.has_high_speed && !card.refuses_switch)
		card.high_speed = true;
	else
		card.pending_errors |= SWITCH_ERROR;
	card.busy_until_ns = kernel.now_ns + card.busy_ns;
	answer.busy = true;
	return answer;
}

/* `step` is 0 for the command that names the first sector, and 1 for the last's. */
static struct answer name_erase_range(unsigned step, uint32_t address)
{
	uint64_t sector = card.high_capacity ? address : address / 512;

	REQUIRE(card.erase_steps++ == step, "an erase's commands in order");
	REQUIRE(sector < card.sectors, "an address within the card");
	*(step ? &card.to_erase.last : &card.to_erase.first) = sector;
	return status_then(TRANSFER);
}

static struct answer erase(uint32_t argument)
{
	REQUIRE(card.erase_steps == 2 && card.to_erase.first <= card.to_erase.last, "a range");
	card.erased = card.to_erase;
	card.erase_argument = argument;
	card.busy_until_ns = kernel.now_ns + card.erase_ns;
	return status_then(PROGRAMMING);
}

static struct answer sd_only_command(unsigned index, uint32_t argument)
{
	switch (index) {
	case 6:
		return card.version_1 ? illegal() : switch_function(argument);
	case 32:
	case 33:
		return name_erase_range(index - 32, argument);
	case APPLICATION + 6:
		card.width = argument == 2 ? 4 : 1;
		return status_then(TRANSFER);
	case APPLICATION + 13:
		return send_sd_status();
	case APPLICATION + 51:
		return send_scr();
	default:
		return illegal();
	}
}

static struct answer mmc_only_command(unsigned index, uint32_t argument)
{
	switch (index) {
	case 6:
		return switch_ext_csd(argument);
	case 8:
		return send_ext_csd();
	case 35:
	case 36:
		return name_erase_range(index - 35, argument);
	default:
		return illegal();
	}
}

static struct answer transfer_command(unsigned index, uint32_t argument)
{
	switch (index) {
	case 16:
		card.block_length = argument;
		return status_then(TRANSFER);
	case 17:
	case 18:
		return start_transfer(argument, SENDING, index == 17);
	case 23:
		REQUIRE(card.has_cmd23, "CMD23 only if the SCR offers it");
		card.blocks_left = argument;
		return status_then(TRANSFER);
	case 24:
	case 25:
		return start_transfer(argument, RECEIVING, index == 24);
	case 38:
		return erase(argument);
	default:
		return (card.is_mmc ? mmc_only_command : sd_only_command)(index, argument);
	}
}

static enum card_state state_after_data(void)
{
	if (card.state == SENDING)
		return TRANSFER;
	card.busy_until_ns = kernel.now_ns + card.busy_ns;
	return PROGRAMMING;
}

static uint32_t clock_limit_hz(unsigned index)
{
	if (index == 0 || card.state <= IDENT)
		return 400000;
	return card.high_speed ? 50000000 : 25000000;
}

struct answer card_command(unsigned index, uint32_t argument, uint32_t clock_hz)
{
	bool application = card.application_command;

	if (card.absent || card.wedged || card.unpowered)
		return (struct answer){0};
	REQUIRE(clock_hz <= clock_limit_hz(index), "a clock within the limit of the card's state");
	card.command_count[index]++;
	card.application_command = index == 55 && !card.is_mmc;
	if (index < 32 || index > 38)
		card.erase_steps = 0;
	if (card.state == PROGRAMMING && kernel.now_ns >= card.busy_until_ns)
		card.state = TRANSFER;
	if (card.state == TRANSFER && index != 18 && index != 25)
		card.blocks_left = 0;

	if (index == 0)
		return go_idle();
	if ((card.application_command || (index == 13 && !application)) &&
	    argument >> 16 == card.rca)
		return status_then(card.state);
	if (index == 12 && (card.state == SENDING || card.state == RECEIVING)) {
		card.short_data_size = 0;
		return status_then(state_after_data());
	}
	if (application)
		index += APPLICATION;
	if (card.state == TRANSFER)
		return transfer_command(index, argument);
	return identification_command(index, argument);
}

static uint8_t *next_block(void)
{
	uint8_t *block = card.storage[card.next_sector++ % STORED_SECTORS];

	if (card.blocks_left && --card.blocks_left == 0)
		card.state = state_after_data();
	else if (card.next_sector == card.sectors)
		card.pending_errors |= OUT_OF_RANGE;
	return block;
}

void card_read_block(uint8_t *block, unsigned size)
{
	REQUIRE(card.state == SENDING, "a read command before data");
	REQUIRE(size == (card.short_data_size ? card.short_data_size : 512),
	        "the right block size");
	if (card.short_data_size) {
		memcpy(block, card.short_data, size);
		card.short_data_size = 0;
		card.state = TRANSFER;
	} else {
		memcpy(block, next_block(), size);
	}
}

void card_write_block(const uint8_t *block)
{
	REQUIRE(card.state == RECEIVING, "an accepted write command before data");
	memcpy(next_block(), block, 512);
}
