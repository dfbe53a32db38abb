#include "request.h"

#include "../frame/alloc.h"
#include "../object/transit.h"
#include "../support/counters.h"
#include "../support/log.h"
#include "../support/upcalls.h"
#include "pagein.h"
#include "pageout.h"

static struct area *area_of(const struct request *request)
{
	return &request->mm->swap->areas[slot_area(request->slots.first)];
}

const char *ebb_request_area_name(const struct request *request)
{
	return area_of(request)->name;
}

struct request *ebb_request_alloc_with(struct ebb *mm, unsigned pages, size_t delivery_bytes)
{
	size_t per_page = sizeof(struct ebb_frame) + sizeof(struct page *) + sizeof(uint32_t);
	struct request *request = ebb_alloc(mm,
	                                    sizeof(*request) + delivery_bytes +
	                                            EBB_IO_SCRATCH_BYTES(pages) + per_page * pages,
	                                    EBB_NOWAIT);
	struct ebb_frame *frames;

	if (!request)
		return NULL;
	*request = (struct request){.mm = mm, .io.scratch = (char *)(request + 1) + delivery_bytes};
	if (delivery_bytes)
		request->delivery = (struct delivery *)(request + 1);
	frames = (struct ebb_frame *)((char *)request->io.scratch + EBB_IO_SCRATCH_BYTES(pages));
	request->io.frames = frames;
	request->pages = (struct page **)&frames[pages];
	request->checksums = (uint32_t *)&request->pages[pages];
	return request;
}

struct request *ebb_request_alloc(struct ebb *mm, unsigned pages)
{
	return ebb_request_alloc_with(mm, pages, 0);
}

void ebb_request_free(struct request *request)
{
	if (!request)
		return;
	for (unsigned i = 0; request->delivery && i < request->slots.count; i++)
		ebb_page_free(request->mm, request->pages[i]);
	if (request->sink)
		ebb_page_free(request->mm, request->sink);
	ebb_free(request->mm, request);
}

void ebb_request_submit(struct request *request)
{
	struct ebb_frame *frames = (struct ebb_frame *)request->io.frames;
	struct ebb *mm = request->mm;
	struct area *area = area_of(request);
	struct page **pages = request->copies ? request->copies : request->pages;

	request->io.write = request->writer != NULL;
	request->io.first_page = slot_page(request->slots.first);
	request->io.count = request->slots.count;
	for (unsigned i = 0; i < request->slots.count; i++) {
		frames[i] = page_frame(mm, pages[i]);
		if (request->slots.encrypted)
			ebb_cipher_apply(mm, request->slots.first + i, frames[i].data);
	}
	request->start_ns = now_ns(mm);

	ebb_spin_lock(mm, &mm->swap->lock);
	area->requests++;
	area->last_request_ns = request->start_ns;
	area->writes += request->io.write;
	ebb_spin_unlock(mm, &mm->swap->lock);
	area->device.ops->submit(area->device.device, &request->io);
}

void ebb_request_decrypt(const struct request *request, unsigned number)
{
	ebb_cipher_apply(request->mm, request->slots.first + number,
	                 request->io.frames[number].data);
}

void ebb_io_done(struct ebb_io *io, int error)
{
	struct request *request = container_of(io, struct request, io);
	struct domain *writer = request->writer;
	struct ebb *mm = request->mm;
	struct request **completed =
		writer ? &pageout_of(writer)->completed : &mm->pagein->completed;

	if (request->inbox)
		completed = request->inbox;
	if (io->frames)
		ebb_latency_note(mm, writer ? EBB_LATENCY_WRITE : EBB_LATENCY_READ,
		                 request->start_ns);
	request->error = error;
	if (io->frames && !error)
		ebb_cost_note(mm, request->slots.first, io, request->start_ns);
	request->next = relaxed_load(*completed);
	while (!__atomic_compare_exchange_n(completed, &request->next, request, false,
	                                    __ATOMIC_SEQ_CST, __ATOMIC_RELAXED))
		continue;
	if (writer)
		ebb_upcall_write_done(writer);
	else
		ebb_pagein_announce(mm);
}

struct request *ebb_requests_take(struct request **completed)
{
	struct request *newest, *oldest = NULL;

	if (!__atomic_load_n(completed, __ATOMIC_SEQ_CST))
		return NULL;
	newest = __atomic_exchange_n(completed, NULL, __ATOMIC_SEQ_CST);
	while (newest) {
		struct request *request = newest;

		newest = request->next;
		request->next = oldest;
		oldest = request;
	}
	return oldest;
}

static void count_transfer(struct ebb *mm, const struct ebb_io *io)
{
	if (io->write) {
		count(mm, swap_writes, 1);
		count(mm, page_outs, io->count);
	} else {
		count(mm, swap_reads, 1);
		count(mm, page_ins, io->count);
	}
}

void ebb_swap_count_write(struct ebb *mm, const void *device, unsigned pages)
{
	count_transfer(mm, &(struct ebb_io){.write = true, .count = pages});
	ebb_spin_lock(mm, &mm->swap->lock);
	for (struct area *area = mm->swap->areas; area < mm->swap->areas + EBB_MAX_AREAS; area++)
		if (area->state != AREA_OFF && area->device.device == device)
			area->pages_written += pages;
	ebb_spin_unlock(mm, &mm->swap->lock);
}

/* The host has refused it, because the device is smaller than it claims. */
static bool went_too_far(const struct request *request)
{
	return request->io.write && request->error == -EBB_ENOSPC;
}

void ebb_request_account(const struct request *request)
{
	const struct ebb_io *io = &request->io;

	if (!request->error) {
		count_transfer(request->mm, io);
		return;
	}
	if (went_too_far(request))
		return;
	count(request->mm, io_errors, 1);
	ebb_log(request->mm, "%s: cannot %s %u pages at slot %u: I/O error%s",
	        ebb_request_area_name(request), io->write ? "write" : "read", io->count,
	        (unsigned)io->first_page, io->write ? "; slots retired, pages kept in RAM" : "");
}

void ebb_request_retire(struct request *request)
{
	struct ebb *mm = request->mm;
	struct area *area = area_of(request);

	ebb_spin_lock(mm, &mm->swap->lock);
	if (went_too_far(request)) {
		area->retired -= request->io.count;
		ebb_area_cut(area, slot_page(request->slots.first));
		ebb_swap_recount(mm);
	} else if (request->error) {
		area->errors++;
	} else if (request->io.write) {
		area->pages_written += request->io.count;
	} else {
		area->pages_read += request->io.count;
	}
	area->requests--;
	area->writes -= request->io.write;
	if (request->io.write)
		area->write_ns = now_ns(mm) - request->start_ns;
	ebb_spin_unlock(mm, &mm->swap->lock);
	ebb_event_signal(mm, &mm->transit->progress);
}

void ebb_area_kick(struct ebb *mm, unsigned area)
{
	const struct ebb_swap_device *device = &mm->swap->areas[area].device;

	if (device->ops->kick)
		device->ops->kick(device->device);
}
