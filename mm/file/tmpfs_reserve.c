#include "tmpfs_reserve.h"

#include "../reclaim/daemon.h"
#include "../reclaim/direct.h"
#include "../reclaim/laundry.h"
#include "../support/counters.h"

/* Beyond what reclaim needs: enough for the tables, stack and data of a shell and its tools. */
#define RESERVE_SHARE 16
#define MOST_RESERVE  512

/* A write that fails frees no frame, and so wakes nobody. */
#define POLL_NS (20 * MILLISECOND_NS)

void ebb_tmpfs_count_dirty(struct page *page, int change)
{
	if (page->object->is_limited)
		relaxed_add(page->object->mm->objects->tmpfs_dirty, change);
}

/* The frames that the reserve lacks. A write may fail, so its page counts until it has ended. */
static uint32_t shortfall(struct ebb *mm)
{
	uint32_t dirty =
		excess32(relaxed_load(mm->objects->tmpfs_dirty), (uint32_t)counter_sum(mm, locked));
	uint32_t needed = dirty + min32(mm->frames / RESERVE_SHARE, MOST_RESERVE), pageable = 0;

	for_each_domain(domain, mm) {
		needed += domain_oom_headroom(domain) + queue_length(domain, QUEUE_WRITING);
		pageable += domain_pageable(domain);
	}
	return min32(excess32(needed, pageable), dirty);
}

bool ebb_tmpfs_must_throttle(const struct ebb_object *file)
{
	return object_relies_on_swap(file) && shortfall(file->mm);
}

/* Has what was evicted written. Says whether any page is still on its way out. */
static bool hurry_reclaim(struct ebb *mm)
{
	bool is_under_way = false;

	for_each_domain(domain, mm) {
		uint32_t unwashed = set_pending_writes(&domain->set);

		is_under_way |= relaxed_load(daemon_of(&domain->set)->dirty_wanted);
		is_under_way |= ebb_laundry_expected(&domain->set) > 0;
		if (unwashed)
			ebb_laundry_request(
				domain,
				excess32(unwashed, relaxed_load(laundry_of(domain)->requested)),
				EBB_LAUNDRY_TMPFS);
	}
	return is_under_way;
}

int ebb_tmpfs_throttle(struct ebb_object *file)
{
	struct ebb *mm = file->mm;
	struct event *relieved = &waiting_of(&mm->domains->set)->relieved;
	uint32_t missing_before = UINT32_MAX;

	for (;;) {
		uint32_t seen = event_read(relieved), missing = shortfall(mm);
		bool go_on;

		if (!missing)
			return 0;
		if (!hurry_reclaim(mm)) {
			/* With swap at hand, it is only that a floor keeps the pages. */
			if (missing >= missing_before)
				return file->pager->can_put(file) ? 0 : -EBB_ENOSPC;
			missing_before = missing;
			for_each_domain(domain, mm)
				ebb_daemon_request(domain, missing + 2 * domain->cluster);
		}
		ebb_stall_begin(mm);
		go_on = ebb_event_wait(mm, relieved, seen, POLL_NS, true);
		ebb_stall_end(mm);
		if (!go_on)
			return -EBB_EINTR;
	}
}
