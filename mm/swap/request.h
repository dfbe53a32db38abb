/* Requests to swap devices. */
#ifndef MM_SWAP_REQUEST_H
#define MM_SWAP_REQUEST_H

#include "../frame/alloc.h"
#include "area.h"

struct request;

/* Runs in a thread that holds no lock, and must see to it that the request is retired. */
typedef void request_done_fn(struct request *request);

struct request {
	struct ebb_io io;
	struct request *next;
	struct ebb *mm;
	request_done_fn *done;
	struct domain *laundry; /* whose laundry calls `done`; NULL for a read */
	struct slot_run slots;  /* of a read, only `first` */
	uint64_t start_ns;
	int error;

	/* What the device sees: a frame for each slot. */
	struct ebb_frame *frames;
	unsigned most_slots;
	uint64_t own;             /* a bit for each frame that is freed with the request */
	uint64_t gaps;            /* and for each slot that a read only passes over */
	struct frame_set *copies; /* if not NULL, it has lent the frames */

	/* What it is for: pages, in the order of their slots. */
	unsigned count, most_pages;
	struct transfer {
		struct page *page;
		swap_slot_t slot;
		uint32_t checksum;
	} * pages;
};

/* An empty request, or NULL. Neither number is above EBB_MAX_CLUSTER. */
struct request *ebb_request_alloc(struct ebb *mm, unsigned most_slots, unsigned most_pages);
/* Takes NULL too. */
void ebb_request_free(struct request *request);

/* Gives it a frame of its own at `position`, or returns false; and frees those from there on. */
EBB_CHECKED bool ebb_request_add_frame(struct request *request, unsigned position,
                                       enum alloc_class claim);
void ebb_request_drop_frames(struct request *request, unsigned position);

/*
 * Sends a write of its `slots`, if it has a `laundry`, and else a read of `io.count` slots. Slots
 * that are encrypted are so in place, so those frames must be no page's. A kick of the area follows
 * each batch, while the area cannot be turned off: before the laundry can retire the request, or
 * the reader unlocks the object.
 */
void ebb_request_submit(struct request *request);
void ebb_area_kick(struct ebb *mm, unsigned area);
/* Sends a completed request again, as its `io` now stands, and kicks. */
void ebb_request_resubmit(struct request *request);

/*
 * Interrupt handlers only push completed requests on a list. A thread takes the whole list, and
 * calls each request's `done`, oldest first.
 */
void ebb_requests_finish(struct request **completed);
/*
 * Ends a request, after which its area may be turned off. If a write has worked, each of its slots
 * must have been recorded or freed.
 */
void ebb_request_retire(struct request *request);

#endif
