/*
 * Out of memory: when to kill. oom_victim.h says whom.
 *
 * Two things end in a kill when no frame can be had: scan after scan that finds nothing while a
 * thread waits, and a thread that has waited too long. A write in flight rules out both, so a slow
 * device slows programs down and never kills them. The third is thrashing: see thrash.h.
 *
 * Each is judged for the machine, and for each group that has a ceiling. A group that cannot fit
 * loses one of its own processes.
 */
#ifndef MM_RECLAIM_OOM_H
#define MM_RECLAIM_OOM_H

#include "../frame/domain.h"

/* The least time between two scans of last resort, and between two that count towards a kill. */
#define OOM_SCAN_INTERVAL_NS (20 * MILLISECOND_NS)

/* For each set's home. */
struct oom {
	uint32_t fruitless;  /* scans in a row; under the lock of the list of spaces */
	uint64_t counted_ns; /* when the last of them was */
	uint32_t failures;   /* how often there has been nobody to kill */
	bool starved;        /* a waiter says so */
	uint64_t acted_ns;   /* when room was last made */
};

static inline struct oom *oom_of(const struct set *set)
{
	return &set->mm->ooms[set_home(set)->index];
}

/* Whether a set is under its threshold, and expects nothing from the laundry. */
bool ebb_oom_is_exhausted(const struct set *set);

/* From a thread that has been waiting for one of its frames since `since_ns`. */
void ebb_oom_note_wait(struct set *set, uint64_t since_ns);
/* From a page daemon that has done what it can for the waiters. */
void ebb_oom_review(struct set *set);
/* From a page daemon, after every pass: thrashing has no waiters. */
void ebb_oom_review_thrashing(struct set *set);

#endif
