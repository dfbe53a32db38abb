/*
 * Out of memory: when to kill. victim.h says whom.
 *
 * Two things end in a kill when no frame can be had: scan after scan that finds nothing while a
 * thread waits, and a thread that has waited too long. A write in flight rules out both, so a slow
 * device slows programs down and never kills them. The third is a squeeze: see squeeze.h.
 */
#ifndef MM_RECLAIM_OOM_H
#define MM_RECLAIM_OOM_H

#include "../support/base.h"

/* The least time between two scans of last resort, and between two that count towards a kill. */
#define OOM_SCAN_INTERVAL_NS (20 * MILLISECOND_NS)

struct domain;
struct group;

struct oom {
	uint32_t fruitless;  /* scans in a row; under the lock of the list of spaces */
	uint64_t counted_ns; /* when the last of them was */
	uint32_t despairs;   /* how often there has been nobody to kill */
	bool starved;        /* a waiter says so */
	uint64_t acted_ns;   /* when room was last made */
};

/* Whether a domain is under its threshold, and expects nothing from its laundry. */
bool ebb_oom_is_exhausted(const struct domain *domain);

/* From a thread that has been waiting for a frame since `since_ns`. */
void ebb_oom_note_wait(struct ebb *mm, uint64_t since_ns);
/* From a page daemon that has done what it can for the waiters. */
void ebb_oom_review(struct domain *domain);
/* From a page daemon, whenever it runs: a squeeze has no waiters. */
void ebb_oom_review_squeeze(struct ebb *mm);

/*
 * From a page daemon that holds the lock of the list of spaces, for a group that is cornered under
 * its ceiling. Returns false if there is nobody to kill, and nothing else to wait for.
 */
bool ebb_oom_kill_within(struct ebb *mm, const struct group *group);

#endif
