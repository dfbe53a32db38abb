/*
 * The RAM disk's writes, played back to a power cut after each in turn. The writes since the last
 * flush have then either all reached the medium, or only the latest has: a disk's cache may take
 * them in any order.
 */
#pragma once

#include "tests/host/fs/fat/fat_rig.h"

#define MOST_WRITES 256
#define USED_BYTES  MIB /* of a volume: the rest is never written */

struct write {
	size_t at, size;
	uint8_t *bytes;
	unsigned flushed; /* so many earlier writes were durable */
};

struct recording {
	size_t torn_end; /* before this address, each sector counts as a write of its own */
	unsigned count, flushed;
	struct write writes[MOST_WRITES];
	uint8_t original[USED_BYTES];
};

/* How much of the RAM disk a recording covers. */
size_t used_bytes(void);

/* Starts afresh from what the RAM disk holds now. */
void start_recording(struct recording *recording, size_t torn_end);
void stop_recording(void);

/* Puts each outcome on the RAM disk, and passes `check` the number of its last write. */
void play_cuts(const struct recording *recording, void (*check)(unsigned last));
