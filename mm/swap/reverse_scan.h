/*
 * Who owns which slot. Nothing points from a slot back to its page, since that would double the
 * cost of a swapped page. The few who need to know make a reverse scan: one walk over all records,
 * which keeps those that interest them most. Its size is a share of the pages walked, so that the
 * walk costs a constant for each page that it yields.
 */
#ifndef MM_SWAP_REVERSE_SCAN_H
#define MM_SWAP_REVERSE_SCAN_H

#include "../object/object.h"

/* A page that had a slot when the scan was made. The scan holds its object. */
struct slot_owner {
	struct ebb_object *object;
	page_index_t index;
	swap_slot_t slot;
	uint32_t rank;
};

struct reverse_scan {
	struct ebb *mm;
	unsigned area;
	struct slot_owner **frames; /* NULL if there is no scan */
	uint32_t capacity, count;
	uint32_t next; /* the first owner that has not been dealt with */
};

#define OWNERS_PER_FRAME ((uint32_t)(EBB_PAGE_SIZE / sizeof(struct slot_owner)))

/* Ranks a slot, with its object locked. The lowest ranks are kept. */
typedef uint32_t slot_rank_fn(struct ebb *mm, swap_slot_t slot);
#define UNRANKED UINT32_MAX

/*
 * Lists owners in an area, in the order of their slots: as many as one in `share` of all anonymous
 * pages, or fewer if frames are short. Among equal ranks, or if `rank` is NULL, the lowest slots
 * are kept. It never waits for memory, and returns false if there is none. The caller holds no
 * lock.
 */
bool ebb_reverse_scan(struct reverse_scan *scan, struct ebb *mm, unsigned area, unsigned share,
                      slot_rank_fn *rank);
/* Takes a zeroed or discarded scan too. */
void ebb_reverse_scan_free(struct reverse_scan *scan);

static inline struct slot_owner *owner_at(const struct reverse_scan *scan, uint32_t number)
{
	return &scan->frames[number / OWNERS_PER_FRAME][number % OWNERS_PER_FRAME];
}

#endif
