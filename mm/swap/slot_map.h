/*
 * A sparse map from slots to numbers, most of which are 0. It takes memory only round those that
 * are not, so its size follows the use of an area and not the area's size.
 *
 * A map holds either a word for each slot or a count of one byte. It has a lock of its own, and
 * never waits for memory.
 */
#ifndef MM_SWAP_SLOT_MAP_H
#define MM_SWAP_SLOT_MAP_H

#include "../object/slot.h"
#include "../support/lock.h"
#include "../support/tree.h"

struct slot_map {
	struct spinlock lock;
	struct tree chunks;
	uint32_t chunk_count;
	struct chunk *spares;
	unsigned spare_count;
};

#define EMPTY_SLOT_MAP ((struct slot_map){.lock.rank = RANK_SLOT_MAP})

static inline bool slot_map_is_empty(const struct slot_map *map)
{
	return !relaxed_load(map->chunk_count);
}

uint64_t ebb_slot_word(struct ebb *mm, struct slot_map *map, swap_slot_t slot);
/* Returns false if memory is short, which cannot be if the word is or becomes 0. */
bool ebb_slot_word_set(struct ebb *mm, struct slot_map *map, swap_slot_t slot, uint64_t word);

/* Adds to a count, and returns the sum; or 0 if the count was 0 and memory is short. */
unsigned ebb_slot_count_add(struct ebb *mm, struct slot_map *map, swap_slot_t slot, int change);

/*
 * Keeps exactly so many chunks spare, each of which lets 64 words be set however short memory is.
 * The flags are ebb_alloc()'s. Returns false if that fails.
 */
bool ebb_slot_map_reserve(struct ebb *mm, struct slot_map *map, unsigned chunks, unsigned flags);

#endif
