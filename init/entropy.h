/* Seeding the random generator. */
#pragma once

#include "lib/base.h"

/* Stirs in every source that the machine has. `boot_data` is where the loader put its device tree.
 */
void entropy_gather(paddr_t boot_data);
