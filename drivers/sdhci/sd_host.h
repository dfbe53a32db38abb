/*
 * What the SD protocol (sd_card.h) needs from a host controller (sdhci.h). The protocol knows no
 * register, and the host knows the meaning of no command.
 */
#pragma once

#include "drivers/block/block.h"
#include "hal/aarch64/clock.h"

/* The specification allows a card 500 ms of silence, but real ones stall for seconds. */
#define SD_BUSY_TIMEOUT_NS (3 * NS_PER_SECOND)

enum sd_response {
	SD_RESPONSE_NONE,
	SD_RESPONSE_R1,  /* 32 bits of card status; R6 and R7 travel the same way */
	SD_RESPONSE_R1B, /* the same, and then the card may be busy */
	SD_RESPONSE_R2,  /* a 128-bit register */
	SD_RESPONSE_R3,  /* 32 bits, with neither command index nor CRC */
};

/* Either sectors, in `segments`, or one short register that is read into `buffer`. */
struct sd_data {
	bool write;
	unsigned block_size;
	unsigned block_count;
	const struct block_segment *segments;
	unsigned segment_count;
	void *buffer; /* aligned to 4 bytes */
};

struct sd_command {
	unsigned index;
	uint32_t argument;
	enum sd_response response_type;
	uint32_t refusal_bits;      /* in the response, any of these fails the command */
	const struct sd_data *data; /* or NULL */

	/* The result, least significant word first. R2's bits have the specification's numbers. */
	uint32_t response[4];
};

struct sd_bus {
	uint32_t clock_hz; /* the most that the card may be given */
	bool four_bits;
	bool high_speed;
};

struct sd_host;

/* All of these may sleep. They return 0 or a negative errno. */
struct sd_host_operations {
	/* Resets the controller and powers the bus, with the clock off. */
	int (*power_up)(struct sd_host *host);

	/* Turns the card's own supply off and on, if the board can. `power_up` must follow. */
	int (*power_cycle)(struct sd_host *host);

	int (*set_bus)(struct sd_host *host, const struct sd_bus *bus);

	/*
	 * Runs a command to the end of its data or busy period. Fails with -ETIMEDOUT, -EILSEQ
	 * (damaged on the wires) or -EIO (refused). Either way, the host has let go of the buffers
	 * and is ready for another command. It ends in bounded time, unless DMA cannot be stopped.
	 */
	int (*execute)(struct sd_host *host, struct sd_command *command);
};

struct sd_host {
	const struct sd_host_operations *operations;
	const char *name; /* as lsblk shows it */
	bool allows_high_speed;
	bool write_protect_switch; /* the tab on the card's side; valid after power_up */
};
