/* What several Raspberry Pis do alike. rpi3.c, rpi4.c and rpi5.c have the rest. */
#pragma once

#include "board/board.h"
#include "drivers/sdhci/sdhci.h"

void rpi_find_mailbox(void);

/* Finds the firmware's mailbox and the watchdog, and starts the PL011 on GPIO 14 and 15. */
void rpi_start_console(mmio_t gpio, void (*pull_up)(mmio_t gpio, unsigned pin));

/* Once there is an interrupt controller. Returns 0 or a negative errno. */
MUST_CHECK int rpi_attach_console_interrupt(void);

/* Sets the processor's clock to the firmware's maximum. Other clocks may change with it. */
void rpi_raise_cpu_clock(void);

struct board_health rpi_read_health(void);

/* Has the firmware power the slot's controller. */
void rpi_power_sd_controller(void);

/* Starts that controller and adds its card. */
void rpi_add_sd_card(const struct sdhci_config *config);

void rpi_power_off(void);
void rpi_reboot(void);

/* The board operation make_devicetree, for a Pi 3 whose loader passed ATAGs. */
int rpi3_devicetree_from_atags(const void *atags, void *tree, size_t size);
