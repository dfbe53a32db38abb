/*
 * What swap costs, in time. vm.disk can state it. Otherwise each area starts from an SD card's
 * figures, or from what the host has timed, and follows the times that its own requests take.
 * Bursts only ever make a device look quicker than it is, so those have a floor.
 */
#ifndef MM_SWAP_COST_H
#define MM_SWAP_COST_H

#include "../object/slot.h"

struct swap_costs {
	uint32_t seek_ns;  /* to read a page on its own */
	uint32_t read_ns;  /* for each page of a long read */
	uint32_t write_ns; /* for each page written */
};

/* An area's. These are running means, so a racing update that loses a sample does no harm. */
struct cost_meter {
	struct swap_costs means, least;
	uint64_t done_ns[2]; /* when the last read ended, and the last write */
};

/* The area has been turned on. */
void ebb_cost_guess(struct ebb *mm, unsigned area);
/* A request to the area of `slot` has just worked. Suits interrupt handlers. */
void ebb_cost_note(struct ebb *mm, swap_slot_t slot, const struct ebb_io *io, uint64_t start_ns);

/* Those of the slot's area; for a slot on no device, of the area that was last written. No lock. */
struct swap_costs ebb_swap_costs(struct ebb *mm, swap_slot_t slot);

#endif
