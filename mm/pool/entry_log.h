/*
 * The storage of the compressed pool: a log of entries that run on from one frame into the next, so
 * that nothing is lost to size classes. A frame is freed when its last entry dies. Callers hold the
 * pool's lock.
 */
#ifndef MM_POOL_ENTRY_LOG_H
#define MM_POOL_ENTRY_LOG_H

#include "pool.h"

struct entry {
	struct ebb_object *object; /* NULL once it is dead */
	page_index_t index;
	uint32_t stamp; /* when it was stored, by the eviction clock */
	uint32_t size;  /* of the packed data that follows */
};

/*
 * Whether the pool can have a frame. It may take half of the reserve, since it grows when memory is
 * out. Needs no lock.
 */
bool ebb_pool_can_grow(struct ebb *mm);

/* Adds an entry at the young end. Returns NO_SLOT if that needs a frame and there is none. */
swap_slot_t ebb_entry_append(struct ebb *mm, const struct entry *entry, const char *packed);
void ebb_entry_kill(struct ebb *mm, swap_slot_t slot);

struct entry *ebb_entry_at(struct ebb *mm, swap_slot_t slot);
/* An entry's packed data in one piece, until the next call. */
const void *ebb_entry_data(struct ebb *mm, swap_slot_t slot);
/* The pool must not be empty. */
swap_slot_t ebb_entry_oldest(struct ebb *mm);

#endif
