/* The header that mkswap writes to an area's first page. <ebb/swap.h> checks and makes one. */
#ifndef MM_SWAP_HEADER_H
#define MM_SWAP_HEADER_H

#include "../support/base.h"

/* The fields of a header that has passed the check. Bad pages are those that are not to be used. */
uint32_t ebb_header_last_page(const void *header);
uint32_t ebb_header_bad_count(const void *header);
uint32_t ebb_header_bad_page(const void *header, uint32_t number);

#endif
