/*
 * Packed slots: slots of a device that hold several compressed pages, each in a sub-slot.
 *
 *   | place of 1 | place of 2 | ...       | sub-slot 2 | sub-slot 1 |
 *
 * No sub-slot crosses into another slot, as in Linux's zbud. That wastes some room, but a page then
 * holds at most one slot however its neighbours are freed, so swap keeps its promises without
 * moving anything.
 *
 * A record names a sub-slot by its slot and its number, and keeps the checksum of the unpacked
 * page. A slot is freed with its last sub-slot, and for that RAM keeps a reference count of one
 * byte.
 */
#ifndef MM_SWAP_PACKED_SLOT_H
#define MM_SWAP_PACKED_SLOT_H

#include "../frame/compressed.h"
#include "request.h"

/*
 * Makes packed slots of freshly allocated slots, which stay so until they are closed. Returns false
 * if memory is short.
 */
EBB_CHECKED bool ebb_packed_slots_open(struct ebb *mm, swap_slot_t first, unsigned count);
/* Those that have no sub-slots become plain slots again, and are freed if they were `written`. */
void ebb_packed_slots_close(struct ebb *mm, swap_slot_t first, unsigned count, bool written);

/* Records now name this sub-slot of an open packed slot; or no longer. */
void ebb_subslot_add(struct ebb *mm, swap_slot_t subslot);
void ebb_subslot_remove(struct ebb *mm, swap_slot_t subslot);
/* Whether its slot is a packed one. */
bool ebb_subslot_exists(struct ebb *mm, swap_slot_t subslot);

/* Fills the frames of a write, which has its slots. It starts with its other members at 0. */
struct slot_packer {
	struct request *request;
	unsigned used; /* slots */
	uint8_t subslots[EBB_MAX_CLUSTER];
	uint16_t bytes[EBB_MAX_CLUSTER]; /* of each slot's sub-slots */
};

/* Copies a page, and returns its sub-slot; or NO_SLOT if the slots are full. */
swap_slot_t ebb_subslot_put(struct slot_packer *writer, struct compressed data);
/* Finds a sub-slot in the content of its slot. Its size is 0 if its place is damaged. */
struct compressed ebb_subslot_get(void *content, swap_slot_t subslot);

#endif
