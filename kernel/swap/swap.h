/*
 * Swap areas by device name. The memory manager owns the areas; this module lends it block
 * devices, and explains refusals to the user. Every call but swap_device_at() may sleep.
 */
#pragma once

#include "drivers/block/block.h"

#define SWAP_DEFAULT_PRIORITY 0
#define SWAP_MESSAGE_SIZE     200

/* Why a call failed: a sentence with no final newline, which does not repeat the device's name. */
struct swap_refusal {
	char text[SWAP_MESSAGE_SIZE];
};

/* Acts on the boot argument swap=auto|off|DEV, once partitions are known and /boot is mounted. */
void swap_start(void);

/* Starts swapping to a device. Higher priorities fill first; equal ones are striped. */
MUST_CHECK int swap_on(const char *name, int priority, struct swap_refusal *refusal);

/*
 * Brings a device's pages back and stops using it. Gives up with -EINTR once `*cancel` is true.
 * After any failure the area is still in use and no page is lost.
 */
MUST_CHECK int swap_off(const char *name, const volatile bool *cancel,
                        struct swap_refusal *refusal);
