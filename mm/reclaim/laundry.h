/*
 * The laundry: one thread for each domain, which writes the dirty pages that have been evicted. It
 * leaves those of files to their volumes.
 */
#ifndef MM_RECLAIM_LAUNDRY_H
#define MM_RECLAIM_LAUNDRY_H

#include "../frame/domain.h"
#include "../support/part.h"

/* PART_FILES, which the first volume plugs in. Until then QUEUE_WRITE_BACK is empty. */
struct file_hooks {
	struct part part;
	/* Whether some volume has pages to write, and can be expected to. */
	bool (*will_write)(struct ebb *mm);
	/* Has the volumes lower their limits to the room that is left, or write all that is dirty.
	 */
	void (*prod)(struct ebb *mm, bool write_all);
};

static inline const struct file_hooks *file_hooks(const struct ebb *mm)
{
	return (const struct file_hooks *)part_of(mm, PART_FILES);
}

struct laundry {
	struct event wake;
	uint32_t requested;                     /* pages that programs want written now */
	uint32_t laundered_pages;               /* pages taken from the queues, ever */
	uint32_t unswappable;                   /* pages in a row that had nowhere to go */
	enum ebb_laundry_reason request_reason; /* of the latest */
	enum ebb_laundry_reason reason;
	uint64_t last_ns;
};

static inline struct laundry *laundry_of(const struct domain *domain)
{
	return &domain->mm->laundries[domain->number];
}

void ebb_laundry_wake(struct domain *domain);
/* Wakes those that may have pages of the set. */
void ebb_laundry_wake_for(const struct set *set);
/* Has the `pages` at the head of the queues written, whatever the policy thinks. */
void ebb_laundry_request(struct domain *domain, uint32_t pages, enum ebb_laundry_reason reason);

/*
 * Frames that are sure to come soon: the laundry's writes, and its waiting pages that have
 * somewhere to go. A volume may be slow, so all the pages that wait for volumes count as one. That
 * keeps the OOM killer away, but not the page daemon from finding frames elsewhere.
 */
uint32_t ebb_laundry_expected(const struct set *set);
/* Those whose writes to swap are under way, and expected to work. */
uint32_t ebb_laundry_writing(const struct set *set);

#endif
