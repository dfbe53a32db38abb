/* What every Raspberry Pi does alike. rpi3.c and rpi4.c have the rest. */
#pragma once

#include "drivers/sdhci/sdhci.h"

/* Finds the firmware's mailbox and the watchdog, and starts the PL011 on GPIO 14 and 15. */
void rpi_start_console(mmio_t gpio, void (*pull_up)(mmio_t gpio, unsigned pin));

/* Once there is an interrupt controller. Returns 0 or a negative errno. */
MUST_CHECK int rpi_attach_console_interrupt(void);

/* Powers the SD controller at `node` and adds its card. Fills in the registers and interrupt. */
void rpi_add_sd_card(int node, struct sdhci_config *config);

void rpi_power_off(void);
void rpi_reboot(void);

/* The board operation make_devicetree, for a Pi 3 whose loader passed ATAGs. */
int rpi3_devicetree_from_atags(const void *atags, void *tree, size_t size);
