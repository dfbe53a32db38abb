/*
 * Requests to a Raspberry Pi's firmware, through the property channel of its mailbox. They are
 * polled and need no lock, as only the code that starts the board makes them, and after that
 * only the SD card's thread.
 */
#pragma once

#include "hal/aarch64/mmio.h"

enum mailbox_clock {
	MAILBOX_CLOCK_EMMC = 1,
	MAILBOX_CLOCK_UART = 2,
	MAILBOX_CLOCK_EMMC2 = 12,
};

enum mailbox_device {
	MAILBOX_DEVICE_SD = 0,
};

/* With registers of 0, every request fails. */
void mailbox_init(mmio_t registers);

/* A clock's rate, or `fallback_hz` if the firmware does not say. */
uint32_t mailbox_clock_hz(enum mailbox_clock clock, uint32_t fallback_hz);

/* These two return 0 or a negative errno. The pins are those of the firmware's GPIO expander. */
MUST_CHECK int mailbox_power_on(enum mailbox_device device);
MUST_CHECK int mailbox_set_gpio(unsigned pin, bool level);
