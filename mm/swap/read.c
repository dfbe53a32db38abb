#include "read.h"

#include "../frame/content.h"
#include "../object/batch.h"
#include "../object/page_io.h"
#include "../object/pool_hooks.h"
#include "../support/counters.h"
#include "../support/log.h"
#include "bad_slots.h"
#include "hooks.h"

bool ebb_read_reaches(struct ebb *mm, swap_slot_t first, swap_slot_t last, swap_slot_t next)
{
	swap_slot_t end = slot_start(last) + 1, start = slot_start(next);

	return start <= end + MAX_GAP &&
	       start - slot_start(first) < area_of(mm, first)->device.max_cluster &&
	       (start <= end || ebb_slots_are_sound(mm, end, start));
}

static bool pass_over(struct request *request, unsigned position)
{
	if (request->gaps)
		request->frames[position] = request->frames[__builtin_ctzll(request->gaps)];
	else if (!ebb_request_add_frame(request, position, ALLOC_NORMAL))
		return false;
	request->gaps |= (uint64_t)1 << position;
	return true;
}

bool ebb_read_cover(struct request *request, swap_slot_t slot)
{
	unsigned end = request->io.count, position;

	if (!end)
		request->slots.first = slot_start(slot);
	position = slot_start(slot) - request->slots.first;
	if (request->count == request->most_pages || position >= request->most_slots)
		return false;
	if (position < end)
		return slot_is_packed(slot) && request->own >> position & 1;
	if (end && !ebb_read_reaches(request->mm, request->slots.first,
	                             request->slots.first + end - 1, slot))
		return false;
	for (; end < position; end++)
		if (!pass_over(request, end))
			return false;

	/* A fault has made sure only of a frame for its page. */
	return !slot_is_packed(slot) ||
	       ebb_request_add_frame(request, position, position ? ALLOC_NORMAL : ALLOC_RESERVE);
}

void ebb_read_add(struct request *request, struct page *page, const struct record *record)
{
	unsigned position = slot_start(record->slot) - request->slots.first;

	if (!slot_is_packed(record->slot))
		request->frames[position] = page_frame(request->mm, page);
	request->pages[request->count++] = (struct transfer){page, record->slot, record->checksum};
	request->io.count = position + 1;
}

bool ebb_read_submit(struct request *request, request_done_fn *done)
{
	if (!request || !request->count) {
		ebb_request_free(request);
		return false;
	}
	request->done = done;
	relaxed_add(request->mm->page_io->reads, 1);
	ebb_request_submit(request);
	return true;
}

struct verdicts {
	const struct request *request;
	arrival_fn *arrive;
	uint64_t corrupt; /* a bit for each page */
};

static place_t conclude(struct batch *batch, struct page *page)
{
	const struct verdicts *verdicts = batch->context;
	const struct request *request = verdicts->request;
	swap_slot_t slot = slot_start(request->pages[batch->position].slot);
	bool is_corrupt = verdicts->corrupt >> batch->position & 1;

	/* An orphan's slot may have been freed and written again: that is no corruption. */
	if (!request->error && (!is_corrupt || page_is(page, PAGE_ORPHAN))) {
		place_t place = ebb_read_conclude(page, 0);

		return page_is(page, PAGE_HAS_SLOT) ? verdicts->arrive(page, place) : place;
	}
	if (is_corrupt) {
		count(batch->mm, checksum_errors, 1);
		ebb_log(batch->mm, "%s: slot %u came back with the wrong checksum",
		        area_of(batch->mm, slot)->name, (unsigned)slot_page(slot));
	}
	/* An error does not say which of several slots is to blame. The next try is alone. */
	if (!page_is(page, PAGE_ORPHAN) && (is_corrupt || request->io.count == 1))
		ebb_slot_note_bad_read(batch->mm, slot);
	return ebb_read_conclude(page, is_corrupt ? PAGE_CORRUPT : PAGE_UNREADABLE);
}

static bool has_arrived_whole(const struct request *request, const struct transfer *transfer)
{
	struct ebb *mm = request->mm;
	void *data = request->frames[slot_start(transfer->slot) - request->slots.first].data;

	if (slot_is_packed(transfer->slot) &&
	    !pool_hooks(mm)->decompress(data, transfer->slot, transfer->page))
		return false;
	return ebb_page_verify(mm, transfer->page, transfer->checksum);
}

void ebb_read_finish(struct request *request, arrival_fn *arrive)
{
	struct verdicts verdicts = {request, arrive, 0};
	struct ebb *mm = request->mm;
	struct batch batch;

	if (!request->error && area_of(mm, request->slots.first)->device.cipher)
		encryption_hooks(mm)->apply(request);
	batch_init(&batch, mm, &verdicts);
	for (unsigned i = 0; i < request->count; i++) {
		if (!request->error && !has_arrived_whole(request, &request->pages[i]))
			verdicts.corrupt |= (uint64_t)1 << i;
		ebb_batch_add_busy(&batch, request->pages[i].page);
	}
	ebb_batch_visit(&batch, conclude);
	relaxed_sub(mm->page_io->reads, 1);
	ebb_request_retire(request);
	ebb_request_free(request);
}
