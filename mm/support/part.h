/*
 * Parts: what the core can do without. The core never names a part's functions. The public call
 * that turns a part on plugs in its table of hooks, so a port that never makes that call links none
 * of it.
 *
 * Any part may have the hooks below. One that has more puts a struct part at the start of a table
 * of its own, which is declared beside the code that calls it.
 */
#ifndef MM_SUPPORT_PART_H
#define MM_SUPPORT_PART_H

#include "instance.h"

struct domain;

/* Each may be NULL, and is called with no lock held. */
struct part {
	/* Its turn on a domain's two threads. They return the nanoseconds until it wants another.
	 */
	uint64_t (*daemon_step)(struct domain *domain);
	uint64_t (*laundry_step)(struct domain *domain);
	/* Some tunable has been set. */
	void (*retune)(struct ebb *mm);
	/* The threads are to end. */
	void (*stop)(struct ebb *mm);
};

/* Its state must be ready. A part stays plugged in for good, and may be plugged in again. */
static inline void part_plug_in(struct ebb *mm, enum part_id id, const struct part *part)
{
	__atomic_store_n(&mm->parts[id], part, __ATOMIC_RELEASE);
}

/* NULL unless it is plugged in. */
static inline const struct part *part_of(const struct ebb *mm, enum part_id id)
{
	return __atomic_load_n(&mm->parts[id], __ATOMIC_ACQUIRE);
}

/* Declares `each`, and visits the parts that have that hook, in the order of their ids. */
#define for_each_part_with(hook, each, instance)                                                   \
	for (enum part_id id_ = 0; id_ < PART_COUNT; id_++)                                        \
		for (const struct part *(each) = part_of(instance, id_); (each) && (each)->hook;   \
		     (each) = NULL)

#endif
