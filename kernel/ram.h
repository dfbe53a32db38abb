/* From the RAM that the device tree declares to the frames that mm/ manages. */
#pragma once

#include <ebb/ebb.h>

#include "lib/base.h"

/* Builds the linear map, and takes the kernel image out of machine.ram and machine.usable. */
void ram_map(void);

/*
 * Fills in the ranges and domains of `config` from machine.usable, as vm.pages allows. Returns the
 * memory for the instance itself, which lies outside them.
 */
void *ram_divide(struct ebb_config *config);
