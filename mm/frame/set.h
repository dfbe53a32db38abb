/*
 * Sets: the pages that compete for one supply of frames. Reclaim always works on a set, as Linux's
 * does on an lruvec.
 *
 * Each domain has one. So has each group of <ebb/limit.h>, and its ceiling makes it a small machine
 * inside the large one:
 *
 *               a domain                      a group
 *   frames      its RAM                       the ceiling
 *   free        its free queue                the ceiling, less what is charged to it
 *   members     itself, and every group       itself, and the groups inside it
 *
 * A set that is short of frames takes them from its members. A page is in the set of its payer: the
 * group that it is charged to, or with 0 nobody, and then it is in its domain's. Groups lie in a
 * fixed table, so a number or a pointer that has gone stale is harmless, and needs no lock to
 * follow.
 */
#ifndef MM_FRAME_SET_H
#define MM_FRAME_SET_H

#include "../support/instance.h"
#include "../support/lock.h"
#include "queue.h"

#define MAX_SETS (EBB_MAX_GROUPS + EBB_MAX_DOMAINS)

_Static_assert(EBB_MAX_GROUPS < 64, "`members` has a bit for each");

struct set {
	struct queue queues[QUEUE_COUNT]; /* see queue.h */
	struct ebb *mm;
	struct domain *domain; /* whose page daemon serves it */
	uint8_t index;         /* below MAX_SETS, for other modules' state */
	uint8_t number;        /* of the group; 0 for a domain's set */
	uint32_t frames;
	uint32_t clock; /* see set_clock() */

	/* These change under the lock of the list of spaces. */
	uint64_t members;   /* a bit for each number */
	struct set *parent; /* the group that this one lies in, or NULL */
	uint32_t max, min;  /* the ceiling and the floor, in pages; 0 for none */

	/* What is charged to this very group. */
	uint32_t charged;    /* frames of pages; under the groups' lock */
	size_t wired_bytes;  /* tables, records and stacks: see object/account.h */
	size_t packed_bytes; /* entries of the compressed pool */
};

struct groups {
	struct set all[EBB_MAX_GROUPS]; /* from number 1 on */
	struct spinlock lock;           /* for the queues of them all, and for `payers` */
	uint8_t *payers;                /* by frame; 8-aligned, and padded to a multiple of 8 */
	uint32_t protected_pages;       /* that floors keep from the machine, when last counted */
};

static inline size_t payers_bytes(uint32_t frames)
{
	return ((size_t)frames + 7) / 8 * 8;
}

/* Before any frame is on a queue. */
void ebb_sets_init(struct ebb *mm);

/* NULL for 0. */
static inline struct set *group_numbered(const struct ebb *mm, unsigned number)
{
	return number ? &mm->groups->all[number - 1] : NULL;
}

static inline uint8_t group_number(const struct set *group)
{
	return group ? group->number : 0;
}

static inline uint64_t set_bit(const struct set *set)
{
	return (uint64_t)1 << set->number;
}

/* Whether what that payer pays for lies within the set. */
static inline bool set_has(const struct set *set, uint8_t payer)
{
	return !set->number || relaxed_load(set->members) >> payer & 1;
}

/* The member with the lowest number from `number` on, or NULL. */
static inline struct set *set_next_member(const struct set *set, unsigned number)
{
	uint64_t left = number < 64 ? relaxed_load(set->members) >> number : 0;

	if (!left)
		return NULL;
	number += (unsigned)__builtin_ctzll(left);
	return number ? group_numbered(set->mm, number) : (struct set *)set;
}

/* These declare `each`. The first visits a group, which may be NULL, and those that it lies in. */
#define for_each_enclosing(each, innermost)                                                        \
	for (struct set * (each) = (innermost); (each); (each) = relaxed_load((each)->parent))
#define for_each_member(each, outer)                                                               \
	for (struct set * (each) = set_next_member(outer, 0); (each);                              \
	     (each) = set_next_member(outer, (each)->number + 1u))

/* The most pages that it makes sense to move at once. */
static inline uint32_t set_cluster(const struct set *set)
{
	return clamp32(relaxed_load(set->frames) / 32, 4, EBB_MAX_CLUSTER);
}

/* The pages on the set's queues from `first` to `last`. */
static inline uint32_t set_length(const struct set *set, enum queue_id first, enum queue_id last)
{
	return queues_sum(set->queues, first, last);
}

/* The same, and those of the groups inside it. For a domain's set, all those in that domain. */
uint32_t ebb_set_total(const struct set *set, enum queue_id first, enum queue_id last);

static inline uint32_t set_in_service(const struct set *set)
{
	return ebb_set_total(set, QUEUE_ACTIVE, QUEUE_LAUNDRY - 1);
}

/* Pages that wait for the laundry to write them. */
static inline uint32_t set_pending_writes(const struct set *set)
{
	return ebb_set_total(set, QUEUE_LAUNDRY, QUEUE_WRITE_BACK - 1);
}

/* What a group and those inside it are charged, in pages. */
struct usage {
	uint32_t resident; /* pages, and wired memory */
	uint32_t packed;
};

struct usage ebb_group_usage(const struct set *group);

/* The part of `resident` that is not pages. */
uint32_t ebb_group_wired(const struct set *group);

/* While swap has room, a group's packed pages may take this share of its ceiling. */
#define PACKED_SHARE 3

/* What its ceiling leaves a group, which is negative if it is above that; or else INT32_MAX. */
int32_t ebb_group_room(const struct set *group);

uint32_t ebb_group_free(const struct set *group);

static inline uint32_t set_free(const struct set *set)
{
	return set->number ? ebb_group_free(set) : set_length(set, QUEUE_FREE, QUEUE_FREE);
}

/* Frames that can be had without waiting: those that are free, and the cache. */
uint32_t ebb_set_available(const struct set *set);

/* By how many pages it is above its ceiling. */
static inline uint32_t set_overdraft(const struct set *set)
{
	int32_t room = set->number ? ebb_group_room(set) : 0;

	return room < 0 ? (uint32_t)-room : 0;
}

/* The part of that which freeing its cache would not make up. */
static inline uint32_t set_deficit(const struct set *set)
{
	uint32_t overdraft = set_overdraft(set);

	return overdraft ? excess32(overdraft, ebb_set_total(set, QUEUE_CACHE, QUEUE_CACHE)) : 0;
}

static inline uint8_t frame_payer(const struct ebb *mm, frame_number_t frame)
{
	return relaxed_load(mm->has_groups) ? relaxed_load(mm->groups->payers[frame]) : 0;
}

/* The first frame from `first` on whose payer has a bit in `groups`; or the number of frames. */
frame_number_t ebb_next_frame_of(const struct ebb *mm, uint64_t groups, frame_number_t first);

#endif
