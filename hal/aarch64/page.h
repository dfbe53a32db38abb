/* Fast operations on one aligned page of RAM. They use no FP register. */
#pragma once

#include "lib/base.h"

void page_zero(void *page);
void page_copy(void *to, const void *from);

/* The page's CRC32C. Needs cpu_features.crc32. */
uint32_t page_crc32c(const void *page);
