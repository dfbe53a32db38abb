/*
 * Swap areas by device name. The memory manager owns the areas, and ebb_swap_info() lists them;
 * this module lends it block devices, and explains refusals to the user. Every call may sleep.
 */
#pragma once

#include "lib/base.h"

#define SWAP_DEFAULT_PRIORITY 0
#define SWAP_MESSAGE_SIZE     200

/* Why a call failed: a sentence with no final newline, which does not repeat the device's name. */
struct swap_refusal {
	char text[SWAP_MESSAGE_SIZE];
};

/* Acts on the boot argument swap=auto|off|DEV, once partitions are known and /boot is mounted. */
void swap_start(void);

/*
 * Starts swapping to a device. Higher priorities fill first; equal ones are striped. A device that
 * is refused has not been written to.
 */
MUST_CHECK int swap_on(const char *name, int priority, struct swap_refusal *refusal);

/*
 * Brings a device's pages back and stops using it. Gives up with -EINTR on thread_interrupt().
 * After any failure the area is still in use and no page is lost.
 */
MUST_CHECK int swap_off(const char *name, struct swap_refusal *refusal);

/*
 * Makes a device a swap area, by writing a header to its first page. Refuses one that is in use,
 * and unless forced, one that seems to hold anything.
 */
MUST_CHECK int swap_format(const char *name, bool force, struct swap_refusal *refusal);

/* Whether a device can be read, and bears any swap signature, usable or not. */
bool swap_is_signed(const char *name);
