/* What trap.c and panic.c offer to the rest of kernel/. */
#pragma once

#include "hal/aarch64/trap.h"

/* Serves this core's pending interrupt, without switching threads. Interrupts are masked. */
void trap_serve_interrupt(void);

/* As panic(), but shows the registers of a trap. */
NORETURN PRINTF_LIKE(2, 3) void panic_in_trap(const struct trap_frame *frame, const char *format,
                                              ...);

/* Whether some core has panicked. */
bool panic_in_progress(void);
