/* The header that mkswap writes to an area's first page. <ebb/swap.h> checks and makes one. */
#ifndef MM_SWAP_HEADER_H
#define MM_SWAP_HEADER_H

#include "../support/base.h"

/* The pages that a usable header lists as not to be used. */
uint32_t ebb_header_bad_count(const void *header);
uint32_t ebb_header_bad_page(const void *header, uint32_t number);

#endif
