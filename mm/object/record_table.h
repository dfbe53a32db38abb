/* Page records, and the sparse table that holds them: a radix tree with 64 branches. */
#ifndef MM_OBJECT_RECORD_TABLE_H
#define MM_OBJECT_RECORD_TABLE_H

#include "../frame/page.h"
#include "slot.h"

/*
 * All that is known of one page of an object, in 12 bytes.
 *
 *   where                  slot     the page is
 *   0                      -        absent: never touched, or discarded
 *   RESIDENT | frame       any      in that frame; if clean, perhaps in the slot too
 *   EVICTED | memory       a slot   in swap or in the compressed pool
 *   EVICTED | memory       NO_SLOT  all zeros, or in its file
 *
 * `memory` is the policy's note on the eviction, from which it learns if the page returns.
 */
struct record {
	uint32_t where;
	swap_slot_t slot;
	uint32_t checksum; /* of the slot's content; 0 if none was taken */
};

#define RECORD_RESIDENT 0x80000000u
#define RECORD_EVICTED  0x40000000u
#define RECORD_PAYLOAD  0x3fffffffu

#define TABLE_SHIFT  6
#define TABLE_FANOUT (1u << TABLE_SHIFT)

static inline bool record_resident(const struct record *record)
{
	return record && record->where & RECORD_RESIDENT;
}

static inline bool record_swapped(const struct record *record)
{
	return record && record->where & RECORD_EVICTED && record->slot != NO_SLOT;
}

struct record_table {
	void *root;
	unsigned height; /* levels above the leaves */
	size_t *bytes;   /* the account that its memory is added to */
};

/* The record at `index`, or NULL if the page is absent. */
struct record *ebb_record_find(const struct record_table *table, page_index_t index);
/* Finds the first record at or after `*index` and below `end`, and moves `*index` to it. */
struct record *ebb_record_next(const struct record_table *table, page_index_t *index,
                               page_index_t end);

/*
 * The place for a record, which the caller must fill or prune. NULL if there is no memory at once.
 */
struct record *ebb_record_reserve(struct ebb *mm, struct record_table *table, page_index_t index);
/* Frees the leaf that holds `index`, and the branches to it, if they are empty. */
void ebb_records_prune(struct ebb *mm, struct record_table *table, page_index_t index);

#endif
