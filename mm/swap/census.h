/*
 * Who owns which slot. Nothing points from a slot back to its page, since that would double the
 * cost of a swapped page. The few who need to know take a census: one walk over all records, which
 * keeps those that interest them most. Its size is a share of the pages walked, so that the walk
 * costs a constant for each page that it yields.
 */
#ifndef MM_SWAP_CENSUS_H
#define MM_SWAP_CENSUS_H

#include "../object/object.h"

/* A page that had a slot when the census was taken. The census holds its object. */
struct owner {
	struct ebb_object *object;
	page_index_t index;
	swap_slot_t slot;
	uint32_t rank;
};

struct census {
	struct ebb *mm;
	unsigned area;
	struct owner **frames; /* NULL if there is no census */
	uint32_t capacity, count;
	uint32_t next; /* the first owner that has not been dealt with */
};

#define OWNERS_PER_FRAME ((uint32_t)(EBB_PAGE_SIZE / sizeof(struct owner)))

/* Ranks a slot, with its object locked. The lowest ranks are kept. */
typedef uint32_t slot_rank_fn(struct ebb *mm, swap_slot_t slot);
#define UNRANKED UINT32_MAX

/*
 * Lists owners in an area, in the order of their slots: as many as one in `share` of all anonymous
 * pages, or fewer if frames are short. Among equal ranks, or if `rank` is NULL, the lowest slots
 * are kept. It never waits for memory, and returns false if there is none. The caller holds no
 * lock.
 */
bool ebb_census_take(struct census *census, struct ebb *mm, unsigned area, unsigned share,
                     slot_rank_fn *rank);
/* Takes a zeroed or discarded census too. */
void ebb_census_discard(struct census *census);

static inline struct owner *census_at(const struct census *census, uint32_t number)
{
	return &census->frames[number / OWNERS_PER_FRAME][number % OWNERS_PER_FRAME];
}

#endif
