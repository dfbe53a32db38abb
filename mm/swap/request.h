/* Requests to swap devices. */
#ifndef MM_SWAP_REQUEST_H
#define MM_SWAP_REQUEST_H

#include "../frame/page.h"
#include "area.h"

enum read_purpose {
	READ_TO_USE,  /* the pages keep their slots */
	READ_TO_STAY, /* they give them up */
	READ_TO_MOVE, /* they give them up, and go to the laundry */
};

struct request {
	struct ebb_io io;
	struct request *next;
	struct ebb *mm;
	struct domain *writer;  /* NULL for a read */
	struct request **inbox; /* the list that it joins when it completes; NULL for the usual */
	struct slot_run slots;
	uint64_t start_ns;
	int error;
	enum read_purpose purpose;
	struct page *sink; /* stands in `pages` for the slots that a read only passes over */
	struct delivery *delivery; /* if it reads parcels: the pages to unpack from `pages` */
	struct page **pages;
	struct page **copies; /* if not NULL, a write sends these in place of `pages` */
	uint32_t *checksums;
};

/* A request with room for `pages` pages, or NULL. The second adds a `delivery` of that size. */
struct request *ebb_request_alloc(struct ebb *mm, unsigned pages);
struct request *ebb_request_alloc_with(struct ebb *mm, unsigned pages, size_t delivery_bytes);
/* Also frees the frames that are a read's own: its sink, or those for parcels. Takes NULL too. */
void ebb_request_free(struct request *request);

/*
 * Sends a request for its `slots`. If they are encrypted, that is done first, in place, so the
 * frames must be the request's own. A kick of the area follows each batch, while the area cannot be
 * turned off: before the writer can retire the request, or the reader unlocks the object.
 */
void ebb_request_submit(struct request *request);
void ebb_area_kick(struct ebb *mm, unsigned area);

/*
 * Interrupt handlers only push completed requests on a list. A thread takes the whole list, oldest
 * first. It accounts for each request, does what needs locks, and then retires the request, after
 * which its area may be turned off.
 */
struct request *ebb_requests_take(struct request **completed);
void ebb_request_account(const struct request *request);
void ebb_request_retire(struct request *request);

/* Makes plain text of one of the frames that a read has filled. The caller holds no lock. */
void ebb_request_decrypt(const struct request *request, unsigned number);

/* The name of the request's area. */
const char *ebb_request_area_name(const struct request *request);

#endif
