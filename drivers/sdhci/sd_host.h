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
	void *buffer;   /* aligned to 4 bytes */
	bool auto_stop; /* the host is to send CMD12 after the last block */
};

struct sd_command {
	unsigned index;
	uint32_t argument;
	enum sd_response response_type;
	uint32_t refusal_bits;      /* in the response, any of these fails the command */
	const struct sd_data *data; /* or NULL */

	/* The result, least significant word first. R2's bits have the specification's numbers. */
	uint32_t response[4];
	uint32_t stop_response; /* the card's status, if the host has stopped it */
};

struct sd_bus {
	uint32_t clock_hz; /* the most that the card may be given */
	unsigned width;    /* in bits: 1, 4 or 8 */
	bool high_speed;
};

/* Sectors that a host has been asked to move, by the way that they took. */
struct sd_counters {
	uint64_t dma_sectors;
	uint64_t bounced_sectors; /* those of `dma_sectors` that had to be copied as well */
	uint64_t pio_sectors;     /* moved by the processor */
};

struct sd_host;

/* All of these may sleep. Their results are 0 or a negative errno. */
struct sd_host_operations {
	/* Resets the controller and powers the bus, with the clock off. */
	int (*power_up)(struct sd_host *host);

	/* Turns the card's own supply off and on, if the board can. `power_up` must follow. */
	int (*power_cycle)(struct sd_host *host);

	int (*set_bus)(struct sd_host *host, const struct sd_bus *bus);

	/*
	 * Runs a command to the end of its data or busy period. Fails with -ETIMEDOUT, -EILSEQ
	 * (damaged on the wires), -EFAULT (DMA failed) or -EIO (refused). Either way, the host has
	 * let go of the buffers and is ready for another command. It ends in bounded time, unless
	 * DMA cannot be stopped.
	 */
	int (*execute)(struct sd_host *host, struct sd_command *command);

	/* Sets `uses_dma`, if the host has DMA, and `name` to match. */
	void (*use_dma)(struct sd_host *host, bool use);
};

struct sd_host {
	const struct sd_host_operations *operations;
	const char *name;   /* as lsblk shows it */
	unsigned bus_width; /* the data lines that are wired */
	bool allows_high_speed;
	bool needs_auto_stop; /* a CMD12 that ends a transfer must be its own */
	bool uses_dma;
	bool write_protect_switch; /* the tab on the card's side; valid after power_up */
	struct sd_counters counters;

	/* For the card's code, which needs a sector that DMA can reach. */
	uint8_t trial_sector[BLOCK_SECTOR_SIZE] ALIGNED(BLOCK_SECTOR_SIZE);
};
