#include "bad_slots.h"

#include "../support/counters.h"
#include "../support/log.h"
#include "holes.h"

#define BAD_READS_TO_DISTRUST 2

#define FAILING_TO_BROKEN_NS (2 * SECOND_NS)
/* A failure moves the write position on by this share of the area, to leave a bad patch behind. */
#define FAILURE_LEAP_SHARE 13

void ebb_slot_note_bad_read(struct ebb *mm, swap_slot_t slot)
{
	struct area *area = area_of(mm, slot);
	struct slot_map *bad_reads = &mm->swap->bad_reads;
	bool was_trusted;

	if (ebb_slot_count_add(mm, bad_reads, slot, 0) >= BAD_READS_TO_DISTRUST ||
	    ebb_slot_count_add(mm, bad_reads, slot, 1) < BAD_READS_TO_DISTRUST)
		return;
	ebb_spin_lock(mm, &mm->swap->lock);
	was_trusted = !area->is_distrusted;
	area->is_distrusted = true;
	if (was_trusted)
		area->cursor = slot_page(slot); /* to find out soon how far the damage goes */
	ebb_spin_unlock(mm, &mm->swap->lock);
	if (was_trusted)
		ebb_log(mm, "%s: slot %u is bad, so from now on every write is read back",
		        area->name, (unsigned)slot_page(slot));
}

static bool has_come_back_right(const struct request *request)
{
	for (unsigned i = 0; i < request->io.count; i++)
		if (__builtin_memcmp(request->frames[i].data, request->io.frames[i].data,
		                     EBB_PAGE_SIZE))
			return false;
	return true;
}

bool ebb_request_read_back(struct request *request)
{
	struct ebb *mm = request->mm;
	struct swap *swap = mm->swap;

	if (request->io.write && !request->error) {
		for (unsigned i = 0; i < request->io.count; i++)
			swap->read_back_frames[i] = page_frame(mm, swap->read_back.frames[i]);
		request->io.frames = swap->read_back_frames;
		request->io.write = false;
		ebb_request_resubmit(request);
		return true;
	}
	if (!request->error && !has_come_back_right(request)) {
		request->error = -EBB_EBADMSG;
		count(mm, checksum_errors, 1);
		ebb_log(mm, "%s: it has dropped a write at slot %u, so the area shrinks",
		        area_of(mm, request->slots.first)->name, (unsigned)request->io.first_page);
	}
	return false;
}

static void note_failure(struct area *area, uint64_t now)
{
	area->cursor = (area->cursor + area->pages / FAILURE_LEAP_SHARE) % area->pages;
	if (area->failures++ == 0)
		area->failing_since_ns = now;
	area->broken =
		area_is_backing_off(area) && now >= area->failing_since_ns + FAILING_TO_BROKEN_NS;
}

/* As much again is given up beyond the write as is known to be lost before it. */
static void extend_loss(struct area *area, uint32_t first, uint32_t end)
{
	if (first < area->lost_first || first > 2 * area->lost_end - area->lost_first)
		area->lost_first = area->lost_end = first;
	area->lost_end = clamp32(end + (first - area->lost_first), area->lost_end, area->pages);
	area->retired += ebb_area_exclude(area, area->lost_first, area->lost_end);
	area->cursor = area->lost_end;
}

void ebb_area_retire(struct area *area, const struct slot_run *run, int error, uint64_t now)
{
	uint32_t first = slot_page(run->first);

	for (unsigned i = 0; i < run->count; i++)
		ebb_area_mark(area, first + i, false);
	area->used -= run->count;
	if (error == -EBB_ENOSPC) {
		/* The host has found that the device is smaller than it claims. */
		ebb_area_exclude(area, first, area->pages);
		return;
	}
	area->retired += ebb_area_exclude(area, first, first + run->count);
	if (error == -EBB_EBADMSG)
		extend_loss(area, first, first + run->count);
	else
		note_failure(area, now);
}
