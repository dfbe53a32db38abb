/* Arm's PL011 UART as the console. Its interrupt goes to console_attach_interrupt(). */
#pragma once

#include "hal/aarch64/mmio.h"

/* Sets 115200 baud, 8N1, and attaches the console. A clock of 0 keeps the loader's baud rate. */
void pl011_start_console(mmio_t registers, uint32_t clock_hz);
