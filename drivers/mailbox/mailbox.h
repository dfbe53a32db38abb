/*
 * Requests to a Raspberry Pi's firmware, through the property channel of its mailbox. They are
 * polled under a spinlock, so any context may make them, but none should do so often. Firmware
 * that falls silent costs one wait of a second: until it has answered, requests fail at once.
 */
#pragma once

#include "hal/aarch64/mmio.h"

enum mailbox_clock {
	MAILBOX_CLOCK_EMMC = 1,
	MAILBOX_CLOCK_UART = 2,
	MAILBOX_CLOCK_ARM = 3,
	MAILBOX_CLOCK_EMMC2 = 12,
};

enum mailbox_device {
	MAILBOX_DEVICE_SD = 0,
};

/* With registers of 0, every request fails. */
void mailbox_init(mmio_t registers);

/* The rate that a clock is set to, or `fallback_hz` if the firmware does not say. */
uint32_t mailbox_clock_hz(enum mailbox_clock clock, uint32_t fallback_hz);

/* The rate at which it runs, which heat can lower, and the most that it may be set to; or 0. */
uint32_t mailbox_measured_clock_hz(enum mailbox_clock clock);
uint32_t mailbox_max_clock_hz(enum mailbox_clock clock);

/* A bit for each DMA channel that the firmware leaves to us; all of them if it does not say. */
uint32_t mailbox_free_dma_channels(void);

/* These return 0 or a negative errno. The pins are those of the firmware's GPIO expander. */
MUST_CHECK int mailbox_set_clock_hz(enum mailbox_clock clock, uint32_t hz);
MUST_CHECK int mailbox_temperature(uint32_t *millidegrees);
MUST_CHECK int mailbox_throttling(uint32_t *flags);
MUST_CHECK int mailbox_power_on(enum mailbox_device device);
MUST_CHECK int mailbox_set_gpio(unsigned pin, bool level);
