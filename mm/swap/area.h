/* Swap space: the areas, and the slots in them. */
#ifndef MM_SWAP_AREA_H
#define MM_SWAP_AREA_H

#include "../object/slot.h"
#include "../support/lock.h"
#include "cost.h"
#include "frame_set.h"
#include "slot_map.h"

#define FAILURES_TO_BACK_OFF 8

enum area_state {
	AREA_OFF,
	AREA_CHANGING, /* is being turned on or off, and belongs to the thread that does so */
	AREA_ON,
	AREA_DRAINING,
};

struct area {
	enum area_state state;
	bool interrupted; /* is draining, but is needed after all */
	/* What vm.encrypt makes of it: it is barred if that asks for a cipher that it lacks. */
	bool encrypts, is_barred;
	struct ebb_swap_device device;
	char name[EBB_AREA_NAME_SIZE];
	uint32_t pages;    /* those that the bitmap covers */
	uint64_t **bitmap; /* frames of bits; a set bit is a slot that cannot be had */
	uint32_t cursor;   /* where the next search starts */
	uint32_t total, used, retired;
	uint32_t withheld; /* free slots whose bits are set, while they are being trimmed */
	uint32_t requests; /* in flight, and holds */
	uint32_t writes;   /* in flight */
	uint64_t write_ns; /* how long the last one took */
	uint64_t last_request_ns;

	/* See bad_slots.h. */
	uint32_t bad_first, bad_end; /* all bad slots lie between these */
	bool is_distrusted;
	uint32_t lost_first, lost_end; /* the latest extent that drops writes */
	uint32_t failures;             /* of writes, in a row */
	uint64_t failing_since_ns, retry_ns;
	bool broken; /* has failed for so long that nobody should wait for it */

	uint64_t pages_read, pages_written, pages_discarded, errors;
};

struct swap {
	struct spinlock lock;
	struct area areas[EBB_MAX_AREAS];
	struct cost_meter meters[EBB_MAX_AREAS];
	unsigned last_area; /* to be written */
	uint32_t total, used;
	uint32_t writable;   /* free slots in areas that take writes */
	uint32_t capacity;   /* those, and the used ones */
	uint32_t unrecorded; /* used slots that are still being written */
	uint32_t changes;    /* counts allocations and frees, for ebb_check() */

	/* See packed_slot.h. */
	uint32_t packed_slots, packed_pages; /* those slots, and the pages in them */
	struct slot_map references;

	/* See bad_slots.h. */
	struct slot_map bad_reads;
	struct frame_set read_back;
	struct ebb_frame read_back_frames[EBB_MAX_CLUSTER];
};

void ebb_swap_init(struct ebb *mm);
/* Follows a change of vm.encrypt. Nobody must wait for slots that may not be written. */
void ebb_swap_retune(struct ebb *mm);

static inline struct area *area_of(struct ebb *mm, swap_slot_t slot)
{
	return &mm->swap->areas[slot_area(slot)];
}

/* The least multiple of `unit` that is at least `value`. */
static inline uint32_t round_up32(uint32_t value, uint32_t unit)
{
	return (value + unit - 1) / unit * unit;
}

/* The slots that can be had now. The caller holds the swap lock. */
static inline uint32_t area_free_slots(const struct area *area)
{
	return area->total - area->used - area->withheld;
}

/* If so, it gets only one page now and then, as a probe. The caller holds the swap lock. */
static inline bool area_is_backing_off(const struct area *area)
{
	return area->failures >= FAILURES_TO_BACK_OFF;
}

/* Consecutive slots. */
struct slot_run {
	swap_slot_t first;
	unsigned count;
	bool doubtful;  /* a probe of a broken area */
	bool read_back; /* the area is distrusted, and the run has swap's frames for that */
	bool encrypted; /* each has a fresh nonce, with which it must be written */
};

/* Allocates up to `wanted` slots to write to; none if swap is full or is failing. */
struct slot_run ebb_slots_alloc(struct ebb *mm, unsigned wanted);
/* Cuts a fresh run down to its first `count` slots. */
void ebb_slots_shorten(struct ebb *mm, struct slot_run *run, unsigned count);
/*
 * Ends the write of a run. If it worked, each slot has by now been recorded or freed; if not, the
 * slots are retired.
 */
void ebb_slots_written(struct ebb *mm, const struct slot_run *run, int error);

/* For slots of a device. */
void ebb_slot_free(struct ebb *mm, swap_slot_t slot);
bool ebb_slot_is_allocated(struct ebb *mm, swap_slot_t slot);
/* Whether none of the slots from `first` up to `end` can be a bad one, which must not be read. */
bool ebb_slots_are_sound(struct ebb *mm, swap_slot_t first, swap_slot_t end);

/* Whether swap is full enough that a slot should be freed as soon as its page is written to. */
bool ebb_swap_is_crowded(struct ebb *mm);
/* Whether swap is so full that resident pages should give up their slots. */
bool ebb_swap_is_tight(struct ebb *mm);

/* Makes swapoff wait before it closes an area. Returns false unless the area is on. */
EBB_CHECKED bool ebb_area_hold(struct ebb *mm, unsigned area);
void ebb_area_release(struct ebb *mm, unsigned area);

/* With the swap lock held, after an area's counts or state have changed. */
void ebb_swap_recount(struct ebb *mm);

/* With no lock: frees the memory of an AREA_CHANGING, be it only partly built, and turns it off. */
void ebb_area_dismantle(struct ebb *mm, unsigned area);

/* Makes every running swapoff give up, and says whether there was one. */
bool ebb_swapoff_interrupt(struct ebb *mm);

#define BITMAP_FRAME_BITS ((uint32_t)EBB_PAGE_SIZE * 8)

#endif
