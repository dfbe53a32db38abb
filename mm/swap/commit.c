#include "commit.h"

#include "../object/address_space.h"
#include "../support/counters.h"
#include "../support/tunable.h"
#include "area.h"

/* The records and page tables of a promised page take about 1/200 of its size. */
#define OVERHEAD_SHARE 128

size_t ebb_commit_limit(struct ebb *mm, uint32_t slots_lost)
{
	uint32_t ram = (uint32_t)(counter_sum(mm, pool_frames) + relaxed_load(mm->spaces->locked));
	size_t limit;

	for_each_domain(domain, mm)
		ram += excess32(domain_pageable(domain), domain_oom_headroom(domain));
	limit = (size_t)ram + excess32(relaxed_load(mm->swap->capacity), slots_lost);
	return limit - limit / OVERHEAD_SHARE;
}

/* By default a full tmpfs leaves programs half of RAM, and an eighth of swap to page with. */
size_t ebb_tmpfs_limit(struct ebb *mm, uint32_t slots)
{
	uint32_t kib = tunable(mm, TUNE_TMPFS_SIZE);
	uint32_t swap = excess32(relaxed_load(mm->swap->capacity), slots);

	return kib ? (size_t)pages_in((uint64_t)kib * 1024)
	           : (size_t)mm->frames / 2 + (swap - swap / 8);
}

static bool promises_fit(struct ebb *mm, uint32_t slots_lost)
{
	return tunable(mm, TUNE_OVERCOMMIT) ||
	       relaxed_load(mm->spaces->committed) <= ebb_commit_limit(mm, slots_lost);
}

bool ebb_commitments_hold(struct ebb *mm, uint32_t slots)
{
	return promises_fit(mm, slots) &&
	       (tunable(mm, TUNE_TMPFS_SIZE) ||
	        relaxed_load(mm->objects->tmpfs_pages) <= ebb_tmpfs_limit(mm, slots));
}

int ebb_commit(struct ebb *mm, size_t pages)
{
	relaxed_add(mm->spaces->committed, pages);
	if (promises_fit(mm, 0))
		return 0;
	ebb_uncommit(mm, pages);
	return -EBB_ENOMEM;
}

int ebb_region_commit(struct region *region)
{
	int error;

	if (region->shared || region->committed)
		return 0;
	error = ebb_commit(region->space->mm, region_pages(region));
	region->committed = !error;
	return error;
}
