/* The controller's registers, with the restrictions of Broadcom's and with faults on demand. */
#include <string.h>

#include "tests/host/drivers/sdhci/model.h"

enum {
	BLOCK = 0x04,
	ARGUMENT = 0x08,
	COMMAND = 0x0c,
	RESPONSE = 0x10,
	DATA_PORT = 0x20,
	PRESENT_STATE = 0x24,
	HOST_CONTROL = 0x28,
	CLOCK_CONTROL = 0x2c,
	STATUS = 0x30,
	STATUS_ENABLE = 0x34,
	SIGNAL_ENABLE = 0x38,
	AUTO_CMD_ERRORS = 0x3c,
	CAPABILITIES = 0x40,
	ADMA_ADDRESS = 0x58,
	VERSION = 0xfc,
};

#define REGISTER(offset) (live.registers[(offset) / 4])

#define COMMAND_COMPLETE   BIT(0)
#define TRANSFER_COMPLETE  BIT(1)
#define WRITE_READY        BIT(4)
#define READ_READY         BIT(5)
#define COMMAND_TIMED_OUT  BIT(16)
#define COMMAND_CRC_FAILED BIT(17)
#define DATA_TIMED_OUT     BIT(20)
#define DATA_CRC_FAILED    BIT(21)
#define AUTO_CMD_FAILED    BIT(24)
#define ADMA_FAILED        BIT(25)

#define ALL_RESETS (7 << 24)

#define CARD_ECC_FAILED BIT(21)

struct model_controller controller;

/* What a full reset clears. */
static struct {
	uint32_t registers[64];
	bool command_inhibit, data_inhibit;
	uint64_t clock_stable_at_ns, clock_started_at_ns;
	bool stable_bit_stale; /* the divisor changed under a running internal clock */
	void (*event)(void);
	uint64_t event_ns;
	enum fault fault; /* of the command in hand */
	uint32_t buffer[128];
	unsigned port_words;  /* how many the driver has yet to move */
	uint32_t adma_offset; /* within the current descriptor */
} live;

static uint64_t last_write_ns;

void controller_power_on(void)
{
	memset(&live, 0, sizeof(live));
	last_write_ns = 0;
}

static void raise_status(uint32_t bits)
{
	REGISTER(STATUS) |= bits & REGISTER(STATUS_ENABLE);
}

bool controller_interrupt_raised(void)
{
	return REGISTER(STATUS) & REGISTER(SIGNAL_ENABLE);
}

bool controller_dma_running(void)
{
	return live.data_inhibit && (REGISTER(COMMAND) & BIT(0));
}

static bool stuck(void)
{
	return kernel.now_ns < controller.stuck_until_ns;
}

static void schedule(void (*event)(void), uint64_t delay_ns)
{
	live.event = event;
	live.event_ns = kernel.now_ns + delay_ns;
}

uint64_t controller_next_event_ns(void)
{
	return live.event ? live.event_ns : NEVER;
}

void controller_run(void)
{
	void (*event)(void) = live.event;

	if (event && kernel.now_ns >= live.event_ns) {
		live.event = NULL;
		event();
	}
}

uint32_t controller_card_clock_hz(void)
{
	uint32_t control = REGISTER(CLOCK_CONTROL);
	uint32_t divisor = (control >> 8) & 0xff;

	if (!(control & BIT(2)))
		return 0;
	if (controller.version_2)
		REQUIRE(!(divisor & (divisor - 1)), "a power of two as divisor");
	else
		divisor |= (control & 0xc0) << 2;
	return controller.base_clock_hz / (divisor ? 2 * divisor : 1);
}

static bool reading(void)
{
	return REGISTER(COMMAND) & BIT(4);
}

static unsigned block_size(void)
{
	return REGISTER(BLOCK) & 0xfff;
}

static void complete_transfer(void)
{
	if (live.fault == COMPLETION_LOST)
		return;
	if (live.fault == MEDIUM_ERROR)
		card.pending_errors |= CARD_ECC_FAILED;
	live.data_inhibit = false;
	raise_status(TRANSFER_COMPLETE |
	             (live.fault == COMPLETION_WITH_TIMEOUT ? DATA_TIMED_OUT : 0));
}

static void time_out_data(void)
{
	raise_status(DATA_TIMED_OUT);
}

/* The time-out field counts 2^(13 + N) cycles of the card's clock. */
static uint64_t data_timeout_ns(void)
{
	unsigned exponent = 13 + ((REGISTER(CLOCK_CONTROL) >> 16) & 0xf);
	uint32_t clock_hz = controller_card_clock_hz();

	return clock_hz ? (NS_PER_SECOND << exponent) / clock_hz : 0;
}

static void await_card(void)
{
	uint64_t busy_ns = MAX(card.busy_until_ns, kernel.now_ns) - kernel.now_ns;

	if (busy_ns > data_timeout_ns())
		schedule(time_out_data, data_timeout_ns());
	else
		schedule(complete_transfer, busy_ns + NS_PER_US);
}

uint8_t *controller_ram_at(uint32_t bus_address, size_t size)
{
	uint64_t offset = bus_address - controller.dma.bus_start;

	REQUIRE(bus_address >= controller.dma.bus_start && offset + size <= controller.dma.size,
	        "DMA within the bus's window");
	offset += controller.dma.start - RAM_START;
	REQUIRE(offset < RAM_SIZE, "DMA to RAM");
	return &kernel.ram[offset];
}

uint8_t *controller_clean_ram_at(uint32_t bus_address)
{
	uint8_t *block = controller_ram_at(bus_address, 512);

	REQUIRE(!memcmp(&kernel.cache[block - kernel.ram], block, 512), "no dirty line under DMA");
	return block;
}

/* The RAM for the next block, by the descriptor table. */
static uint8_t *next_dma_block(void)
{
	struct adma_descriptor descriptor;
	bool last_block = REGISTER(BLOCK) >> 16 == 1;

	REQUIRE((REGISTER(HOST_CONTROL) & 0x18) == 0x10, "32-bit ADMA2 to be selected");
	memcpy(&descriptor, controller_ram_at(REGISTER(ADMA_ADDRESS), 8), 8);
	REQUIRE((descriptor.attributes & 0x31) == 0x21, "a valid descriptor in RAM");

	uint8_t *block = controller_clean_ram_at(descriptor.address + live.adma_offset);

	live.adma_offset += 512;
	if (live.adma_offset == descriptor.length) {
		REQUIRE(last_block == !!(descriptor.attributes & 2),
		        "the table to end with the data");
		live.adma_offset = 0;
		REGISTER(ADMA_ADDRESS) += 8;
	}
	return block;
}

/* The fault that the next command with this index suffers. */
static enum fault take_fault(unsigned index)
{
	if (!controller.fault_count || index != controller.fault_command)
		return NO_FAULT;
	controller.fault_count--;
	return controller.fault;
}

/* Auto-CMD12. Returns whether the card's answer has arrived whole. */
static bool stop_card(void)
{
	enum fault fault = take_fault(12);
	struct answer answer = {0};

	if (live.fault == MEDIUM_ERROR)
		card.pending_errors |= CARD_ECC_FAILED;
	if (fault != COMMAND_UNANSWERED)
		answer = card_command(12, 0, controller_card_clock_hz());
	REGISTER(RESPONSE + 12) = answer.value;
	REGISTER(AUTO_CMD_ERRORS) = !answer.bits ? BIT(1) : fault == RESPONSE_CRC ? BIT(2) : 0;
	if (live.fault == MEDIUM_ERROR)
		live.fault = NO_FAULT; /* a card reports an error once */
	return !REGISTER(AUTO_CMD_ERRORS);
}

static void start_block(void);

static void finish_block(void)
{
	REGISTER(BLOCK) -= 1 << 16;
	if (REGISTER(BLOCK) >> 16)
		schedule(start_block, controller.block_time_ns);
	else if ((REGISTER(COMMAND) & BIT(2)) && !stop_card())
		raise_status(AUTO_CMD_FAILED);
	else
		await_card();
}

static void move_block_by_dma(void)
{
	REQUIRE(controller.has_adma2, "no DMA on a controller that has none");
	controller.dma_blocks++;
	if (reading())
		card_read_block(next_dma_block(), block_size());
	else
		card_write_block(next_dma_block());
	finish_block();
}

static bool wires_fail(void)
{
	return card.width > controller.sound_lines ||
	       controller_card_clock_hz() > controller.sound_hz;
}

/* Data faults strike the last block, when most of the transfer has already taken effect. */
static void start_block(void)
{
	bool last = REGISTER(BLOCK) >> 16 == 1;

	if (card.absent || card.state == TRANSFER || (last && live.fault == DATA_TIMEOUT)) {
		schedule(time_out_data, data_timeout_ns());
	} else if ((last && live.fault == DATA_CRC) || wires_fail()) {
		raise_status(DATA_CRC_FAILED);
	} else if ((REGISTER(COMMAND) & BIT(0)) && live.fault == ADMA_ERROR) {
		raise_status(ADMA_FAILED);
	} else if (REGISTER(COMMAND) & BIT(0)) {
		move_block_by_dma();
	} else {
		if (reading())
			card_read_block((uint8_t *)live.buffer, block_size());
		live.port_words = block_size() / 4;
		raise_status(reading() ? READ_READY : WRITE_READY);
		controller_request_data();
	}
}

static uint32_t access_data_port(bool read, uint32_t value)
{
	REQUIRE(live.port_words && read == reading(), "buffer-ready before each block");
	uint32_t *word = &live.buffer[block_size() / 4 - live.port_words];

	if (!read)
		*word = value;
	if (--live.port_words == 0) {
		if (!read)
			card_write_block((uint8_t *)live.buffer);
		finish_block();
	}
	return *word;
}

bool controller_expects_port_data(void)
{
	return live.data_inhibit && !live.command_inhibit && !controller_dma_running();
}

void controller_request_data(void)
{
	if (live.port_words)
		channel_serve_request(reading());
}

void controller_exchange_block(uint32_t *words)
{
	for (unsigned i = 0; i < 128; i++)
		words[i] = access_data_port(reading(), words[i]);
}

static uint32_t access_data_port_by_hand(bool read, uint32_t value)
{
	unsigned index = REGISTER(COMMAND) >> 24;

	REQUIRE(!channel_running(), "the port to be left to a running channel");
	controller.pio_blocks += live.port_words == 1 && index >= 17 && index <= 25;
	return access_data_port(read, value);
}

static void store_answer(const struct answer *answer)
{
	uint32_t command = REGISTER(COMMAND);
	unsigned type = (command >> 16) & 3;
	unsigned __int128 shifted = answer->value >> 8;

	REQUIRE(type && (type == 1) == (answer->bits == 136), "the right length of response");
	REQUIRE(type == 3 || !answer->busy, "a wait for the end of busy");
	REQUIRE(answer->has_crc == !!(command & BIT(19)), "a CRC check where there is a CRC");
	REQUIRE(answer->has_index == !!(command & BIT(20)),
	        "an index check where there is an index");
	if (answer->bits == 136)
		memcpy(&REGISTER(RESPONSE), &shifted, sizeof(shifted));
	else
		REGISTER(RESPONSE) = answer->value;
}

/* After an error the circuits stay inhibited until they are reset. */
static void finish_command(void)
{
	uint32_t command = REGISTER(COMMAND);
	struct answer answer = {0};

	if (live.fault != COMMAND_UNANSWERED)
		answer =
			card_command(command >> 24, REGISTER(ARGUMENT), controller_card_clock_hz());
	if (answer.bits)
		store_answer(&answer);

	raise_status(COMMAND_COMPLETE);
	if (!answer.bits && (command & (3 << 16))) {
		raise_status(COMMAND_TIMED_OUT);
	} else if (live.fault == RESPONSE_CRC) {
		raise_status(COMMAND_CRC_FAILED);
	} else {
		live.command_inhibit = false;
		if (command & BIT(21))
			schedule(start_block, controller.block_time_ns);
		else if (live.data_inhibit)
			await_card();
	}
}

static void check_data_command(uint32_t command)
{
	unsigned index = command >> 24;
	uint32_t control = REGISTER(HOST_CONTROL);
	bool open_ended = (command & BIT(5)) && !card.blocks_left;

	REQUIRE(card.width == (control & BIT(5)   ? 8
	                       : control & BIT(1) ? 4
	                                          : 1),
	        "one bus width at both ends");
	REQUIRE(controller.rejects_high_speed_bit || card.high_speed == !!(control & BIT(2)),
	        "one timing at both ends");
	REQUIRE(!!(command & BIT(2)) == (open_ended && controller.is_bcm2711),
	        "Auto-CMD12 on a BCM2711, which stops cards unasked, and not where it is unproven");
	REQUIRE((index == 18 || index == 25) == !!(command & BIT(5)), "the right multi-block mode");
	REQUIRE((command & BIT(1)) && REGISTER(BLOCK) >> 16, "a block count");
}

static void start_command(uint32_t command)
{
	uint32_t clock_hz = controller_card_clock_hz();
	bool uses_data_lines = (command & BIT(21)) || ((command >> 16) & 3) == 3;

	REQUIRE((REGISTER(HOST_CONTROL) & 0xf00) == 0xf00, "bus power at 3.3 V");
	REQUIRE(clock_hz > 200000, "a clock well above the 100 kHz that hangs a BCM2711");
	REQUIRE(command >> 24 != 0 || kernel.now_ns - live.clock_started_at_ns >= NS_PER_MS,
	        "a millisecond of power and clock before CMD0");
	REQUIRE(!live.command_inhibit && !(uses_data_lines && live.data_inhibit), "idle circuits");
	if (command & BIT(21))
		check_data_command(command);

	live.fault = take_fault(command >> 24);
	REGISTER(COMMAND) = command;
	live.command_inhibit = true;
	live.data_inhibit = uses_data_lines;
	live.adma_offset = 0;
	schedule(finish_command, 100 * NS_PER_SECOND / clock_hz);
}

static void reset_circuits(uint32_t value)
{
	if (value & BIT(25))
		live.command_inhibit = false;
	if (value & BIT(26)) {
		live.data_inhibit = false;
		live.port_words = 0;
		live.event = NULL;
	}
}

static void write_clock_control(uint32_t value)
{
	uint32_t old = REGISTER(CLOCK_CONTROL);

	if ((value & ALL_RESETS) && stuck())
		return;
	if (value & BIT(24)) {
		memset(&live, 0, sizeof(live));
		return;
	}
	if ((value ^ old) & 0xffc1) {
		REQUIRE(!((old | value) & BIT(2)),
		        "the card's clock off while the divisor changes");
		live.clock_stable_at_ns = kernel.now_ns + 50 * NS_PER_US;
		live.stable_bit_stale = old & BIT(0);
	}
	if (value & ~old & BIT(2)) {
		REQUIRE(kernel.now_ns >= live.clock_stable_at_ns, "a stable clock for the card");
		live.clock_started_at_ns = kernel.now_ns;
	}
	REGISTER(CLOCK_CONTROL) = value & 0x00fffffd;
	reset_circuits(value);
}

static void check_write_spacing(void)
{
	uint32_t clock_hz = controller_card_clock_hz();

	REQUIRE(kernel.now_ns - last_write_ns >= 2 * NS_PER_SECOND / (clock_hz ? clock_hz : 400000),
	        "two SD clock cycles between writes");
	last_write_ns = kernel.now_ns;
}

void mmio_write32(mmio_t address, uint32_t value)
{
	unsigned offset = address - REGISTERS;

	if (address >= DMA_REGISTERS) {
		channel_write(address - DMA_REGISTERS, value);
		return;
	}
	REQUIRE(offset % 4 == 0 && offset < 0x100, "an aligned register");
	if (offset == DATA_PORT) {
		access_data_port_by_hand(false, value);
		return;
	}
	check_write_spacing();
	REQUIRE(offset != HOST_CONTROL || !(value & BIT(2)) || !controller.rejects_high_speed_bit,
	        "the high-speed bit to stay clear");
	if (offset == COMMAND)
		start_command(value);
	else if (offset == CLOCK_CONTROL)
		write_clock_control(value);
	else if (offset == STATUS)
		REGISTER(STATUS) &= ~value;
	else
		REGISTER(offset) = value;
}

static bool stable_bit(void)
{
	return (REGISTER(CLOCK_CONTROL) & BIT(0)) &&
	       (live.stable_bit_stale || kernel.now_ns >= live.clock_stable_at_ns);
}

/* As on a Pi, the present state never shows a card. */
uint32_t mmio_read32(mmio_t address)
{
	unsigned offset = address - REGISTERS;

	if (address >= DMA_REGISTERS)
		return channel_read(address - DMA_REGISTERS);
	REQUIRE(offset % 4 == 0 && offset < 0x100, "an aligned register");
	switch (offset) {
	case DATA_PORT:
		return access_data_port_by_hand(true, 0);
	case PRESENT_STATE:
		return live.command_inhibit | live.data_inhibit << 1 |
		       !controller.write_protect_pin_low << 19;
	case CLOCK_CONTROL:
		return REGISTER(CLOCK_CONTROL) | (stuck() ? ALL_RESETS : 0) | stable_bit() << 1;
	case CAPABILITIES:
		return controller.capabilities;
	case VERSION:
		return (controller.version_2 ? 1 : 2) << 16;
	default:
		return REGISTER(offset);
	}
}

uint8_t mmio_read8(mmio_t address)
{
	model_reject("32-bit accesses");
}

uint16_t mmio_read16(mmio_t address)
{
	model_reject("32-bit accesses");
}

void mmio_write8(mmio_t address, uint8_t value)
{
	model_reject("32-bit accesses");
}

void mmio_write16(mmio_t address, uint16_t value)
{
	model_reject("32-bit accesses");
}
