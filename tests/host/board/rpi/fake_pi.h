/*
 * A Pi for the board code to start on: registers that remember what is written, firmware behind
 * the mailbox, and drivers that only note what they are given. Registers are mapped at their
 * physical addresses.
 */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "drivers/sdhci/sdhci.h"
#include "kernel/irq.h"

extern struct fake_pi {
	/* Tests set these. */
	paddr_t peripherals, mailbox;
	bool firmware_silent;
	uint32_t clock_hz[16]; /* by the firmware's numbers */
	uint32_t max_cpu_hz, free_dma_channels;
	uint32_t throttling; /* 0 for firmware that does not know the question */
	unsigned cpu;        /* the one that is running */

	/* What the board code did. */
	mmio_t uart;
	uint32_t uart_clock_hz;
	unsigned console_irq;
	struct sdhci_config sd;
	uint32_t dma_channels_offered;
	unsigned unanswered; /* requests to the firmware */
	bool sd_powered, sd_at_3v3, sd_card_added;
	bool expander_level[8]; /* the firmware's pins, from 128 */
	uint64_t pulled_up;     /* pins, by the BCM2837's method */
	const struct irq_controller *controller;
	unsigned handled[96], timer_interrupts;

	const char *last_message; /* its format, or NULL */
	uint64_t now_ns;
	struct {
		mmio_t address;
		uint32_t value;
	} registers[64];
	unsigned register_count;
} pi;

/* The last value written to a register; 0 at first. */
uint32_t *fake_register(mmio_t address);

/* Makes the firmware answer the last request, as it does by itself unless it is silent. */
void fake_firmware_answer(void);
