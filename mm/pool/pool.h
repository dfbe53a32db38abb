/*
 * The compressed pool: swap in RAM, in front of the devices or without any.
 *
 *   laundry --store.c---> entries --writeback.c--> packed slots on a device
 *                          |   ^
 *   fault <----pool.c------+   +-- shrink.c compacts and recompresses
 *
 * entry_log.h stores the entries, compressor.h chooses their codec, and sizing.h says what a frame
 * is worth, and so when the pool is to shrink.
 */
#ifndef MM_POOL_POOL_H
#define MM_POOL_POOL_H

#include "../object/pool_hooks.h"

/* Those of its hooks that other files than pool.c answer: see object/pool_hooks.h. */

void ebb_pool_prepare(struct domain *domain);
bool ebb_pool_can_store(struct ebb *mm);
enum store_result ebb_pool_store(struct page *page);
void ebb_pool_note_refault(struct page *page, const struct refault *refault, uint32_t distance);
/* Its laundry_step: does some compacting, recompressing or shrinking if that is due. */
uint64_t ebb_pool_shrink(struct domain *domain);

#endif
