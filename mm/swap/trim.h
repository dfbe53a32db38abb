/*
 * A part: trimming freed swap, which tells flash which pages it need not keep. Otherwise a card
 * copies them about for ever as it makes room, which wears it and slows every write.
 *
 * An area is divided into chunks of at least 256 KiB. A chunk is stale from when it is written to
 * until it is trimmed. Some time after a slot has been freed, a pass goes over the stale chunks,
 * and trims the runs of those that are wholly free. Their slots count as taken meanwhile, so no
 * write can race with a discard. The header and bad slots are always taken, so none can touch
 * those.
 */
#ifndef MM_SWAP_TRIM_H
#define MM_SWAP_TRIM_H

#include "../support/base.h"

/* An area's. The swap lock guards it. */
struct area_trim {
	struct area *area;
	uint8_t *stale; /* a bit for each chunk; NULL if the device cannot discard */
	uint32_t chunk_slots, chunks;
	uint32_t skew; /* by how many slots the first chunk is short, to align the others */

	bool is_wanted;    /* a slot has been freed since the last pass began */
	uint32_t next;     /* the chunk that the pass has come to; `chunks` if there is none */
	uint64_t due_ns;   /* nothing starts before */
	unsigned failures; /* in a row */

	struct request *request;
};

struct trim {
	struct area_trim areas[EBB_MAX_AREAS];
	unsigned with_work; /* a bit for each */
};

#endif
