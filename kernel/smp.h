/* Starting the other cores. */
#pragma once

#include "lib/base.h"

/* Starts every core that the device tree lists, one at a time. Call it from a thread. */
void smp_start(void);

/* Makes the calling core, after cpu_init(), one that threads can be given to. */
void smp_join(void);
