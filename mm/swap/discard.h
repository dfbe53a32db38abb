/*
 * Discarding (or trimming) freed swap: telling flash which pages it need not keep. Otherwise a card
 * copies them about for ever as it makes room, which wears it and slows every write.
 *
 * An area is divided into chunks of at least 256 KiB. A chunk is stale from when it is written to
 * until it is discarded. Some time after a slot has been freed, a sweep goes over the stale chunks,
 * and discards the runs of those that are wholly free. Their slots count as taken meanwhile, so no
 * write can race with a discard. The header and bad slots are always taken, so none can touch
 * those.
 */
#ifndef MM_SWAP_DISCARD_H
#define MM_SWAP_DISCARD_H

#include "../support/base.h"

struct area;
struct domain;

/* An area's. The swap lock guards it. */
struct discards {
	uint8_t *stale; /* a bit for each chunk; NULL if the device cannot discard */
	uint32_t chunk_slots, chunks;
	uint32_t skew; /* by how many slots the first chunk is short, to align the others */

	bool is_wanted;    /* a slot has been freed since the last sweep began */
	uint32_t next;     /* the chunk that the sweep has come to; `chunks` if there is none */
	uint64_t due_ns;   /* nothing starts before */
	unsigned failures; /* in a row */

	struct request *request;
	uint32_t slots; /* in the request, while it is under way */
	uint64_t pages; /* discarded so far */
};

/* One laundry discards for all. */
#define discarding_domain(mm) (&(mm)->domains[0])

/* For an area that is in no table. The first waits for memory, and returns false if there is none.
 */
EBB_CHECKED bool ebb_discard_open(struct ebb *mm, struct area *area);
void ebb_discard_close(struct ebb *mm, struct area *area);

/*
 * With the swap lock held, these note slots that are about to be written, and that one has been
 * freed. The second returns whether the laundry must be woken.
 */
void ebb_discard_note_run(struct area *area, uint32_t first, unsigned count);
bool ebb_discard_note_free(struct ebb *mm, unsigned number);

/* A laundry's turn: starts discards, and never waits. Returns when to call again. */
uint64_t ebb_discard_step(struct domain *domain);

#endif
