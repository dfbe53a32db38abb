/*
 * Parcels: slots of a device that hold several packed pages, called parts.
 *
 *   | directory | end of a part | part 1 | part 2 | last part -> | directory | -> its end | part 1
 * ...
 *
 * The last part may run on into the next slot, so no room is lost between them. A record names a
 * part by its slot and its number, and keeps the checksum of the unpacked page. A slot is freed
 * with the last part that touches it, and for that RAM keeps a tally of one byte.
 */
#ifndef MM_SWAP_PARCEL_H
#define MM_SWAP_PARCEL_H

#include "../frame/packed.h"
#include "../frame/page.h"
#include "area.h"

#define TALLY_BUCKETS 256

struct parcels {
	struct spinlock lock;
	struct tallies *buckets[TALLY_BUCKETS];
	uint32_t pages;   /* that are parts of parcels */
	uint32_t slots;   /* that are parcels */
	uint32_t changes; /* for ebb_check() */
};

void ebb_parcels_init(struct ebb *mm);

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
/* Whether every slot that the part touches is a parcel. */
bool ebb_parcel_has(struct ebb *mm, swap_slot_t part);

/* Fills the frames of a write. It starts with its other members at 0. */
struct parcel_writer {
	struct ebb *mm;
	struct slot_run slots;
	struct page **frames;
	unsigned used;  /* slots */
	unsigned parts; /* in the last of them */
	uint32_t room;  /* likewise, in bytes */
};

/* Copies a page, and returns its part; or NO_SLOT if the slots are full. */
swap_slot_t ebb_parcel_put(struct parcel_writer *writer, struct packed data);
/*
 * Finds a part in `frames`, which hold the slots that it touches. Its size is 0 if the directory is
 * damaged.
 */
struct packed ebb_parcel_get(struct ebb *mm, struct page *const *frames, swap_slot_t part);

#endif
