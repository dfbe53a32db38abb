/*
 * Reading pages that are parts of parcels. The request reads the parcels into frames of its own,
 * and carries a delivery: the list of the pages to unpack from them.
 */
#ifndef MM_SWAP_DELIVERY_H
#define MM_SWAP_DELIVERY_H

#include "../object/record_table.h"
#include "request.h"

/* With more slots than this, a request and its delivery would not fit one block of the heap. */
#define MAX_DELIVERY_SPAN 32

struct delivery {
	unsigned count, capacity;
	unsigned span; /* the most slots that the request may cover */
	struct {
		struct page *page;
		swap_slot_t part;
		uint32_t checksum;
	} items[];
};

/*
 * An empty read of up to `span` slots for up to `pages` pages, at most EBB_MAX_CLUSTER; or NULL.
 */
struct request *ebb_delivery_alloc(struct ebb *mm, unsigned span, unsigned pages);

/* Whether it is worth reading on from the slot before `end` to reach a part. */
bool ebb_delivery_reaches(struct ebb *mm, swap_slot_t end, swap_slot_t part);
/*
 * Stretches the request to cover a part, which must not lie before the last. Returns false if it is
 * full, or frames are short.
 */
EBB_CHECKED bool ebb_delivery_cover(struct request *request, swap_slot_t part);
/* Adds a page that is marked PAGE_READING, and whose part is covered. */
void ebb_delivery_add(struct request *request, struct page *page, const struct record *record);

/* Whether any of the pages touches this frame of the request. */
bool ebb_delivery_needs(const struct request *request, unsigned frame);
/* After the read: unpacks one page, and says whether it is right. The caller holds no lock. */
EBB_CHECKED bool ebb_delivery_unpack(const struct request *request, unsigned number);

#endif
