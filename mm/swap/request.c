#include "request.h"

#include "../object/page_io.h"
#include "../support/counters.h"
#include "../support/log.h"
#include "../support/upcalls.h"
#include "bad_slots.h"
#include "hooks.h"
#include "pagein.h"
#include "pageout.h"

#define REQUEST_BYTES(slots, pages)                                                                \
	(sizeof(struct request) + (pages) * sizeof(struct transfer) +                              \
	 EBB_IO_SCRATCH_BYTES(slots) + (slots) * sizeof(struct ebb_frame))

_Static_assert(REQUEST_BYTES(EBB_MAX_CLUSTER, EBB_MAX_CLUSTER) <= EBB_PAGE_SIZE,
               "a request fits one block of the heap");

struct request *ebb_request_alloc(struct ebb *mm, unsigned most_slots, unsigned most_pages)
{
	struct request *request = ebb_alloc(mm, REQUEST_BYTES(most_slots, most_pages), EBB_NOWAIT);
	char *scratch;

	if (!request)
		return NULL;
	scratch = (char *)(request + 1);
	*request = (struct request){
		.io.scratch = scratch,
		.mm = mm,
		.frames = (struct ebb_frame *)(scratch + EBB_IO_SCRATCH_BYTES(most_slots)),
		.most_slots = most_slots,
		.most_pages = most_pages,
	};
	request->pages = (struct transfer *)&request->frames[most_slots];
	return request;
}

void ebb_request_free(struct request *request)
{
	if (!request)
		return;
	ebb_request_drop_frames(request, 0);
	ebb_free(request->mm, request);
}

bool ebb_request_add_frame(struct request *request, unsigned position, enum alloc_class claim)
{
	struct page *frame = ebb_page_alloc(request->mm, claim);

	if (frame) {
		request->frames[position] = page_frame(request->mm, frame);
		request->own |= (uint64_t)1 << position;
	}
	return frame;
}

void ebb_request_drop_frames(struct request *request, unsigned position)
{
	for (; position < request->most_slots && request->own >> position; position++) {
		if (request->own >> position & 1)
			ebb_frame_free(request->mm, request->frames[position].paddr);
		request->own &= ~((uint64_t)1 << position);
	}
}

void ebb_request_submit(struct request *request)
{
	struct ebb *mm = request->mm;
	struct area *area = area_of(mm, request->slots.first);
	struct ebb_io *io = &request->io;

	io->write = request->laundry != NULL;
	io->first_page = slot_page(request->slots.first);
	io->frames = request->frames;
	if (io->write)
		io->count = request->slots.count;
	if (request->slots.encrypted)
		encryption_hooks(mm)->apply(request);
	request->start_ns = now_ns(mm);

	ebb_spin_lock(mm, &mm->swap->lock);
	area->requests++;
	area->last_request_ns = request->start_ns;
	area->writes += io->write;
	ebb_spin_unlock(mm, &mm->swap->lock);
	area->device.ops->submit(area->device.device, io);
}

void ebb_area_kick(struct ebb *mm, unsigned area)
{
	const struct ebb_swap_device *device = &mm->swap->areas[area].device;

	if (device->ops->kick)
		device->ops->kick(device->device);
}

void ebb_request_resubmit(struct request *request)
{
	const struct ebb_swap_device *device = &area_of(request->mm, request->slots.first)->device;

	request->start_ns = now_ns(request->mm);
	device->ops->submit(device->device, &request->io);
	ebb_area_kick(request->mm, slot_area(request->slots.first));
}

void ebb_io_done(struct ebb_io *io, int error)
{
	struct request *request = container_of(io, struct request, io);
	struct domain *laundry = request->laundry;
	struct ebb *mm = request->mm;
	struct request **completed =
		laundry ? &pageout_of(laundry)->completed : &mm->pagein->completed;

	if (io->frames)
		ebb_latency_note(mm, io->write ? EBB_LATENCY_WRITE : EBB_LATENCY_READ,
		                 request->start_ns);
	request->error = !error || (io->write && error == -EBB_ENOSPC) ? error : -EBB_EIO;
	if (io->frames && !error)
		ebb_cost_note(mm, request->slots.first, io, request->start_ns);
	request->next = relaxed_load(*completed);
	while (!__atomic_compare_exchange_n(completed, &request->next, request, false,
	                                    __ATOMIC_SEQ_CST, __ATOMIC_RELAXED))
		continue;
	if (laundry)
		ebb_upcall_wake_laundry(laundry);
	else
		ebb_pagein_announce(mm);
}

static void count_transfer(struct ebb *mm, struct area *area, const struct ebb_io *io)
{
	if (io->write) {
		count(mm, swap_writes, 1);
		count(mm, page_outs, io->count);
	} else {
		count(mm, swap_reads, 1);
		count(mm, page_ins, io->count);
	}
	*(io->write ? &area->pages_written : &area->pages_read) += io->count;
}

static void account(const struct request *request)
{
	struct ebb *mm = request->mm;
	struct area *area = area_of(mm, request->slots.first);
	const struct ebb_io *io = &request->io;

	ebb_spin_lock(mm, &mm->swap->lock);
	area->errors += request->error == -EBB_EIO;
	if (!request->error)
		count_transfer(mm, area, io);
	ebb_spin_unlock(mm, &mm->swap->lock);
	if (request->error != -EBB_EIO)
		return;
	count(mm, io_errors, 1);
	ebb_log(mm, "%s: cannot %s %u pages at slot %u: I/O error%s", area->name,
	        io->write ? "write" : "read", io->count, (unsigned)io->first_page,
	        request->laundry ? "; slots retired, pages kept in RAM" : "");
}

static struct request *reversed(struct request *newest)
{
	struct request *oldest = NULL;

	while (newest) {
		struct request *request = newest;

		newest = request->next;
		request->next = oldest;
		oldest = request;
	}
	return oldest;
}

void ebb_requests_finish(struct request **completed)
{
	struct request *next;

	if (!__atomic_load_n(completed, __ATOMIC_SEQ_CST))
		return;
	next = reversed(__atomic_exchange_n(completed, NULL, __ATOMIC_SEQ_CST));
	while (next) {
		struct request *request = next;

		next = request->next;
		if (request->io.frames)
			account(request);
		if (!request->slots.read_back || !ebb_request_read_back(request))
			request->done(request);
	}
}

void ebb_request_retire(struct request *request)
{
	struct ebb *mm = request->mm;
	struct area *area = area_of(mm, request->slots.first);
	uint64_t now = request->laundry ? now_ns(mm) : 0;

	if (request->laundry)
		ebb_slots_written(mm, &request->slots, request->error);
	if (request->laundry && !request->error)
		relaxed_store(mm->page_io->written_ns, now);
	ebb_spin_lock(mm, &mm->swap->lock);
	area->requests--;
	if (request->laundry) {
		area->writes--;
		area->write_ns = now - request->start_ns;
	}
	ebb_spin_unlock(mm, &mm->swap->lock);
	ebb_event_signal(mm, &mm->page_io->progress);
}
