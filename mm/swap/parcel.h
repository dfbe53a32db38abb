/*
 * Parcels: slots of a device that hold several packed pages, called parts.
 *
 *   | place of 1 | place of 2 | ...       | part 2 | part 1 |
 *
 * No part crosses into another slot, as in Linux's zbud. That wastes some room, but a page then
 * holds at most one slot however its neighbours are freed, so swap keeps its promises without
 * moving anything.
 *
 * A record names a part by its slot and its number, and keeps the checksum of the unpacked page. A
 * slot is freed with its last part, and for that RAM keeps a tally of one byte.
 */
#ifndef MM_SWAP_PARCEL_H
#define MM_SWAP_PARCEL_H

#include "../frame/packed.h"
#include "request.h"

/*
 * Makes parcels of freshly allocated slots, which stay so until they are closed. Returns false if
 * memory is short.
 */
EBB_CHECKED bool ebb_parcels_open(struct ebb *mm, swap_slot_t first, unsigned count);
/* Those that have no parts become plain slots again, and are freed if they were `written`. */
void ebb_parcels_close(struct ebb *mm, swap_slot_t first, unsigned count, bool written);

/* Records now name this part of an open parcel; or no longer. */
void ebb_parcel_add(struct ebb *mm, swap_slot_t part);
void ebb_parcel_remove(struct ebb *mm, swap_slot_t part);
/* Whether the part's slot is a parcel. */
bool ebb_parcel_has(struct ebb *mm, swap_slot_t part);

/* Fills the frames of a write, which has its slots. It starts with its other members at 0. */
struct parcel_writer {
	struct request *request;
	unsigned used; /* slots */
	uint8_t parts[EBB_MAX_CLUSTER];
	uint16_t bytes[EBB_MAX_CLUSTER]; /* of each slot's parts */
};

/* Copies a page, and returns its part; or NO_SLOT if the slots are full. */
swap_slot_t ebb_parcel_put(struct parcel_writer *writer, struct packed data);
/* Finds a part in the content of its slot. Its size is 0 if its place is damaged. */
struct packed ebb_parcel_get(void *parcel, swap_slot_t part);

#endif
