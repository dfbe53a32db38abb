/* Page records, and the sparse table that holds them: a radix tree with 64 branches. */
#ifndef MM_OBJECT_RECORD_TABLE_H
#define MM_OBJECT_RECORD_TABLE_H

#include "../frame/page.h"
#include "../support/list.h"
#include "slot.h"

/*
 * All that is known of one page of an object, in 12 bytes.
 *
 *   where                  slot     the page is
 *   0                      -        absent: never touched, or discarded
 *   RESIDENT | frame       any      in that frame; if clean, perhaps in the slot too
 *   EVICTED | shadow       a slot   in swap or in the compressed pool
 *   EVICTED | shadow       NO_SLOT  all zeros, or in its file
 *
 * `shadow` is the shadow entry of reclaim/refault.h, from which the policy learns if the page
 * returns.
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

/* Of anonymous memory: false for a page that reads as zeros and has no frame. */
static inline bool record_has_content(const struct record *record)
{
	return record_resident(record) || record_swapped(record);
}

/* What leaves and branches have in common: two bits for each record or child. */
struct table_node {
	uint64_t occupied;
	uint64_t marked; /* see ebb_record_mark(); in a branch, something beneath is */
};

struct leaf {
	struct table_node node;
	struct record_table *table;
	/* These two are sharing.h's. */
	struct link sharers;
	uint64_t shared;
	struct record records[TABLE_FANOUT];
};

/* The root covers just enough to reach all records, so a small object at a high index is flat. */
struct record_table {
	struct table_node *root;
	struct leaf *recent; /* or NULL. Even a search changes these two, under the object's lock */
	page_index_t recent_index;
	page_index_t first;  /* index that the root covers */
	unsigned height;     /* levels above the leaves */
	size_t bytes;        /* of its nodes */
	size_t *total_bytes; /* a sum that they are part of, or NULL */
};

/* An index's bit in the masks of its leaf. */
static inline uint64_t leaf_bit(page_index_t index)
{
	return (uint64_t)1 << index % TABLE_FANOUT;
}

/* The bits for the indexes from `first` up to `end`, or to the end of the leaf. */
static inline uint64_t leaf_bits(page_index_t first, page_index_t end)
{
	uint64_t from_first = -leaf_bit(first);

	return (first ^ end) < TABLE_FANOUT ? from_first & (leaf_bit(end) - 1) : from_first;
}

/* Where the leaf that has `index` ends, or `end` if that comes first. */
static inline page_index_t leaf_end(page_index_t index, page_index_t end)
{
	return (page_index_t)min64(end, (uint64_t)(index | (TABLE_FANOUT - 1)) + 1);
}

/* The lowest index among `bits`, in the leaf that has `near`. */
static inline page_index_t leaf_first_index(page_index_t near, uint64_t bits)
{
	return near - near % TABLE_FANOUT + (page_index_t)__builtin_ctzll(bits);
}

static inline struct record *leaf_record(struct leaf *leaf, page_index_t index)
{
	return &leaf->records[index % TABLE_FANOUT];
}

/* The leaf that holds the record of `index`. */
static inline struct leaf *record_leaf(struct record *record, page_index_t index)
{
	return container_of(record - index % TABLE_FANOUT, struct leaf, records);
}

/* The record at `index`, or NULL if the page is absent. */
struct record *ebb_record_find(const struct record_table *table, page_index_t index);
/* Finds the first record at or after `*index` and below `end`, and moves `*index` to it. */
struct record *ebb_record_next(const struct record_table *table, page_index_t *index,
                               page_index_t end);

/* A mark singles a record out, to be found without looking at the others. */
void ebb_record_mark(struct record_table *table, page_index_t index);
void ebb_record_unmark(struct ebb *mm, struct record_table *table, page_index_t index);
struct record *ebb_record_next_marked(const struct record_table *table, page_index_t *index,
                                      page_index_t end);

/* The place for a record, which the caller must fill. NULL if there is no memory at once. */
struct record *ebb_record_reserve(struct ebb *mm, struct record_table *table, page_index_t index);

/* Makes a page absent. Its leaf stays until ebb_records_prune(). */
static inline void leaf_vacate(struct leaf *leaf, page_index_t index)
{
	*leaf_record(leaf, index) = (struct record){0};
	leaf->node.occupied &= ~leaf_bit(index);
	leaf->node.marked &= ~leaf_bit(index);
}

/* Frees the leaf that holds `index`, and the branches to it, if they are empty. */
void ebb_records_prune(struct ebb *mm, struct record_table *table, page_index_t index);

#endif
