/* The optional instructions that programs may use, under Linux's numbers and names. */
#pragma once

#include "lib/base.h"

/* A bit for each: AT_HWCAP of a 64-bit program. */
uint64_t hwcaps(void);

/* AT_HWCAP2 of a 32-bit program. */
uint64_t hwcaps2_aarch32(void);

/* What /proc/cpuinfo calls a bit that hwcaps() has set. */
const char *hwcap_name(unsigned bit);
