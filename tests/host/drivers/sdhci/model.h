/*
 * A strict model of an SD card or eMMC, its controller, a DMA channel and the kernel. It runs on a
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
	bool is_mmc, version_5, has_discard, has_trim, lacks_erase, erases_groups;
	unsigned allocation_unit_code, erase_seconds; /* as the SD status states them */
	uint8_t maker;
	uint16_t oem;
	char product[7];
	uint64_t sectors;
	uint32_t serial_number;
	uint64_t power_up_ns; /* from the first ACMD41 */
	uint64_t busy_ns;     /* after a write */
	uint64_t erase_ns;

	bool refuses_switch; /* an eMMC that offers high speed, and then does not take it */
	bool wedged;         /* deaf, even to CMD0, until it loses power */
	bool unpowered;
	uint64_t power_cut_at_ns;
	unsigned power_cycles;

	enum card_state state;
	bool voltage_checked, application_command, high_speed;
	unsigned width;
	uint16_t rca;
	uint32_t block_length, pending_errors;
	unsigned blocks_left; /* 0 if the transfer goes on until it is stopped */
	uint64_t powered_up_at_ns, busy_until_ns;
	uint64_t next_sector;
	struct {
		uint64_t first, last;
	} to_erase, erased;
	unsigned erase_steps; /* how many ends of the range have been named */
	uint32_t erase_argument;
	uint8_t short_data[512];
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
	ADMA_ERROR,
	MEDIUM_ERROR, /* the transfer looks good, and the card's next status says otherwise */
};

extern struct model_controller {
	uint32_t capabilities, base_clock_hz;
	bool version_2, rejects_high_speed_bit, write_protect_pin_low;
	bool has_adma2, is_bcm2711;
	bool line_cut;           /* its interrupt never arrives */
	unsigned sound_lines;    /* data on more lines than these is damaged */
	uint32_t sound_hz;       /* and so is data at a faster clock */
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

/* The RAM at a bus address; and a block of it that no dirty line covers. */
uint8_t *controller_ram_at(uint32_t bus_address, size_t size);
uint8_t *controller_clean_ram_at(uint32_t bus_address);

/* For the channel: whether a command is under way, asking for its block, and moving that. */
bool controller_expects_port_data(void);
void controller_request_data(void);
void controller_exchange_block(uint32_t *words);

/* model_channel.c */

#define DMA_REGISTERS 0x2000

enum channel_fault {
	CHANNEL_WORKS,
	CHANNEL_STALLS,
	CHANNEL_BUS_ERROR,
	CHANNEL_LOSES_DATA, /* and says nothing */
};

extern struct model_channel {
	enum channel_fault fault;
	uint64_t stuck_until_ns; /* till then, it cannot be stopped */

	bool active, error;
	uint32_t enabled, block_address, offset;
	uint32_t fifo[128];
	uint8_t *destination; /* of what is in the FIFO, or NULL */
	uint64_t arrival_ns;
} channel;

bool channel_running(void);
void channel_serve_request(bool read);
void channel_write(unsigned offset, uint32_t value);
uint32_t channel_read(unsigned offset);

/* model_kernel.c */

/* The driver's state, the channel's, a bounce area, and buffers that straddle the first GiB's end.
 */
#define RAM_START     (BOUNCE_AREA - 2 * PAGE_SIZE)
#define BOUNCE_AREA   (BUFFERS_START - 256 * KIB)
#define BUFFERS_START (GIB - 256 * KIB)
#define RAM_SIZE      (BUFFERS_START + 512 * KIB - RAM_START)

/* The cache never writes back or refills by itself, so only maintenance joins it to RAM. */
extern struct model_kernel {
	uint8_t cache[RAM_SIZE] ALIGNED(4096);
	uint8_t ram[RAM_SIZE];
	uint64_t now_ns, asleep_ns;
	unsigned interrupts;
	paddr_t bounce_area;
	void (*irq_handler)(void *argument);
	void *irq_argument;
	char log[4096];
	struct block_disk_description disk; /* the one that was added, if it has a name */
} kernel;
