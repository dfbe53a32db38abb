/* What differs from one board to the next. board.c lists the boards. */
#pragma once

#include "lib/base.h"

/* What the firmware has had to do, or has found. */
enum board_trouble {
	BOARD_UNDER_VOLTAGE = 1,
	BOARD_CLOCK_CAPPED = 2,
	BOARD_THROTTLED = 4,
	BOARD_SOFT_HEAT_LIMIT = 8,
};

struct board_health {
	uint32_t cpu_hz, max_cpu_hz; /* 0 if unknown */
	bool has_temperature, has_troubles;
	uint32_t millidegrees;
	unsigned troubles_now, troubles_since_boot; /* sets of enum board_trouble */
};

/* The operations are called in this order. */
struct board {
	const char *name;

	/* Strings of which the device tree's root must be compatible with one; NULL ends them. */
	const char *const *compatible;

	/*
	 * Optional. The loader passed no device tree, but `boot_data` (ATAGs, say; 16 KiB are
	 * readable). If this is the board, writes a tree for it, with /memory, /cpus and /chosen,
	 * and returns 0. Everything after that works as with a loader's tree.
	 */
	int (*make_devicetree)(const void *boot_data, void *tree, size_t size);

	/* Starts console output. There are no interrupts, threads or heap yet; the clock works. */
	void (*start_console)(void);

	/* Installs the interrupt controller and the console's interrupt. Returns 0 or an errno. */
	int (*start_interrupts)(void);

	/* Finds the disks. Runs in a thread, with the whole of kernel/ working. */
	void (*probe_devices)(void);

	/* Optional. Asks the firmware how the processor fares. */
	struct board_health (*read_health)(void);

	/* These may return if they fail. They are not to sleep. */
	void (*power_off)(void);
	void (*reboot)(void);
};

extern const struct board board_virt, board_rpi3, board_rpi4, board_rpi5;

/* The board that we run on, once board_identify() has found it. */
extern const struct board *board;

/* Has some board write a device tree in the loader's stead. Returns the tree, or NULL. */
const void *board_make_devicetree(const void *boot_data);

/* Chooses the board by the device tree. One that is not known is tried as virt. */
void board_identify(void);

/* These flush the console but not the disks. */
NORETURN void board_power_off(void);
NORETURN void board_reboot(void);
