/* Writing anonymous pages to swap. They get their slots only now, so every write is sequential. */
#ifndef MM_SWAP_PAGEOUT_H
#define MM_SWAP_PAGEOUT_H

#include "../frame/domain.h"
#include "area.h"

/* Enough to keep a device busy, and few enough not to hold up its reads for long. */
#define PAGEOUT_REQUESTS 4

/* A domain's writes. Only its laundry calls what follows, ebb_pageout_writing() apart. */
struct pageout {
	struct request *idle; /* made at the start, so that writing never needs memory */
	struct request *completed;
	uint32_t doubtful; /* pages on their way to a broken area */
};

static inline struct pageout *pageout_of(const struct domain *domain)
{
	return &domain->mm->pageouts[domain->number];
}

void ebb_pageout_init(struct domain *domain);

/*
 * Starts to write up to `wanted` pages of QUEUE_LAUNDRY, if a request is idle, and returns how
 * many. They are the oldest if `anywhere`, and else the neighbours of the oldest in its object.
 */
unsigned ebb_pageout_start(struct domain *domain, uint32_t wanted, bool anywhere);
/* Finishes those of the laundry's requests that have completed, and probes broken areas. */
void ebb_pageout_finish(struct domain *domain);

/* Pages whose writes are under way and expected to work. */
uint32_t ebb_pageout_writing(const struct domain *domain);

#endif
