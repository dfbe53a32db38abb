/*
 * What the pool's frames are worth, and so how many it keeps. The currency is time.
 *
 * Each frame of the pool could have held a resident page. So when a page of any kind comes back
 * that would have stayed resident with those frames, they share the time of that refault among
 * them, as rent. While nothing comes back, they are free.
 *
 * The alternative to paying rent is to pay once: to write a frame's entries to a device, and read
 * those that turn out to be wanted. That is the ski-rental problem, and this is its answer, as in
 * Young's Landlord algorithm: a frame stays until the rent that it has paid equals that price.
 *
 * All the numbers here are hints that need no lock, and racing updates may lose one.
 */
#ifndef MM_POOL_SIZING_H
#define MM_POOL_SIZING_H

#include "../frame/domain.h"
#include "../object/slot.h"
#include "compressor.h"

struct entry;

struct sizing {
	uint64_t rent_ps;    /* what a frame would have paid if it had always been in the pool */
	uint32_t owed;       /* frames that refaults have asked for since the last writeback */
	uint32_t promised;   /* and those that are to go in the stead of new pages */
	uint32_t last_load;  /* by the eviction clock */
	uint32_t written;    /* slots that the pool has written recently */
	uint64_t fetched_ns; /* and the time spent on reading such slots */
	uint32_t loads;
	swap_slot_t last_read;

	/* Running means. The shares are out of SHARE_WHOLE. */
	uint32_t room_ns; /* what a frame of entries has cost by the time they were gone */
	/* Anonymous refaults that no readahead can foresee; of a loop's pages, if the index is
	 * true. */
	uint32_t seeks[2];
	uint32_t expiries; /* entries that left because their rent was up */
	uint32_t copy_use; /* kept copies that were loaded again */
};

/* The most frames that the pool may have now. */
uint32_t ebb_pool_limit(struct ebb *mm);
/* How many slots the pool writes at a time, with that limit. */
uint32_t ebb_writeback_size(struct ebb *mm, uint32_t limit);
/* Whether it is so near its limit that it must make room for what comes next. */
bool ebb_pool_is_brimming(struct ebb *mm, uint32_t limit);
/* Whether a new entry is likely to stay until it is wanted. */
bool ebb_pool_has_room(struct ebb *mm);

/* For pages that a loop has used, or for the others. */
struct prices ebb_pool_prices(struct ebb *mm, uint32_t limit, bool is_streamed);

/* The rent so far, in microseconds. It wraps. A frame of the pool is stamped with it. */
uint32_t ebb_rent_clock(struct ebb *mm);
/* Whether it has frames to spare, and nobody has lately wanted any entry. */
bool ebb_pool_is_idle(struct ebb *mm);
/* Makes it owe a frame, whatever the rent. Returns false if it is too far behind already. */
bool ebb_sizing_promise_frame(struct ebb *mm);
/* Whether it owes `frames`: they are promised, or the oldest have paid and refaults ask for them.
 */
bool ebb_pool_owes(struct ebb *mm, uint32_t frames);

void ebb_sizing_note_writeback(struct ebb *mm, uint32_t slots);

/* For these three, the caller holds the pool's lock. */

void ebb_sizing_note_load(struct ebb *mm, swap_slot_t slot);
/*
 * Whether to keep an entry whose page is being loaded to be read. If the page is still clean when
 * it is evicted, that saves compressing it again.
 */
bool ebb_copy_pays(struct ebb *mm, const struct entry *entry);
void ebb_sizing_note_copy(struct ebb *mm, bool was_used);

#endif
