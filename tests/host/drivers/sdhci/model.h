/*
 * A strict model of an SD card, its controller, and the kernel around the driver. It runs on a
 * simulated clock, and fails the test at anything that real hardware would not forgive. Its
 * numbers come from the specifications, not from the driver's headers.
 */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "drivers/block/driver.h"
#include "drivers/sdhci/sdhci.h"

#define REQUIRE(condition, rule) ((condition) ? (void)0 : model_reject(rule))

/* Fails the test. */
NORETURN void model_reject(const char *rule);

/* model_card.c */

#define STORED_SECTORS 1024 /* a card's sectors share this many places */

enum card_state {
	IDLE,
	READY,
	IDENT,
	STANDBY,
	TRANSFER,
	SENDING,
	RECEIVING,
	PROGRAMMING
};

extern struct model_card {
	/* What kind of card it is. */
	bool absent, version_1, high_capacity, has_cmd23, has_high_speed, write_protected;
	uint64_t sectors;
	uint32_t serial_number;
	uint64_t power_up_ns; /* from the first ACMD41 */
	uint64_t busy_ns;     /* after a write */

	bool wedged; /* deaf, even to CMD0, until it loses power */
	bool unpowered;
	uint64_t power_cut_at_ns;
	unsigned power_cycles;

	enum card_state state;
	bool voltage_checked, application_command, four_bits, high_speed;
	uint32_t block_length, pending_errors;
	unsigned blocks_left; /* 0 if the transfer goes on until it is stopped */
	uint64_t powered_up_at_ns, busy_until_ns;
	uint64_t next_sector;
	uint8_t short_data[64];
	unsigned short_data_size;
	uint8_t storage[STORED_SECTORS][BLOCK_SECTOR_SIZE];
	unsigned command_count[64];
} card;

struct answer {
	unsigned bits; /* 0 for silence, 48 or 136 */
	bool has_crc, has_index, busy;
	unsigned __int128 value;
};

struct answer card_command(unsigned index, uint32_t argument, uint32_t clock_hz);
int card_set_power(bool on);
void card_read_block(uint8_t *block, unsigned size);
void card_write_block(const uint8_t *block);

/* model_controller.c */

#define REGISTERS 0x1000
#define NEVER     UINT64_MAX

enum fault {
	NO_FAULT,
	COMMAND_UNANSWERED,
	RESPONSE_CRC,
	DATA_CRC,
	DATA_TIMEOUT,
	COMPLETION_LOST,
	COMPLETION_WITH_TIMEOUT,
	MEDIUM_ERROR, /* the transfer looks good, and the card's next status says otherwise */
};

extern struct model_controller {
	uint32_t capabilities, base_clock_hz;
	bool version_2, rejects_high_speed_bit, write_protect_pin_low;
	bool stops_reads;        /* sends CMD12 unasked */
	uint64_t stuck_until_ns; /* till then, a reset neither takes effect nor ends */
	struct dma_window dma;
	uint64_t block_time_ns;

	/* The next `fault_count` commands with this index suffer the fault. */
	enum fault fault;
	unsigned fault_command, fault_count;

	unsigned dma_blocks, pio_blocks;
} controller;

void controller_power_on(void);
uint32_t controller_card_clock_hz(void);
bool controller_interrupt_raised(void);
bool controller_dma_running(void);

/* When the controller next acts by itself, and doing what is due by now. */
uint64_t controller_next_event_ns(void);
void controller_run(void);

/* model_kernel.c */

#define RAM_START 0x3ffc0000UL /* it straddles the limit of an early Pi 4's DMA */
#define RAM_SIZE  (1024 * KIB)

/* The cache never writes back or refills by itself, so only maintenance joins it to RAM. */
extern struct model_kernel {
	uint8_t cache[RAM_SIZE] ALIGNED(4096);
	uint8_t ram[RAM_SIZE];
	uint64_t now_ns, asleep_ns;
	void (*irq_handler)(void *argument);
	void *irq_argument;
	char log[4096];
	struct block_disk_description disk; /* the one that was added, if it has a name */
} kernel;
