/*
 * A part: encrypting swap with the host's stream cipher. Each write decides anew, and a slot's
 * nonce shows that it is encrypted, so vm.encrypt may change at any time.
 *
 * Two texts that share a keystream give each other away, and flash keeps the old contents of a slot
 * long after it has been rewritten. So each write of a slot has a nonce of its own: a serial
 * number. A slot is full to its last byte, so that stays in RAM.
 *
 * Writing out must not depend on finding memory. So while an area is encrypted there is a reserve:
 * room for nonces, and in each domain a few frames for the encrypted copies of its pages. Writes
 * add to those what they can find, and keep it until they have paused.
 */
#ifndef MM_SWAP_ENCRYPTION_H
#define MM_SWAP_ENCRYPTION_H

#include "frame_set.h"
#include "slot_map.h"

/* One is filled while the other is written. */
#define COPY_SETS 2

struct encryption {
	struct slot_map nonces;
	uint64_t last_serial; /* under the swap lock */
	struct copies {
		struct frame_set sets[COPY_SETS];
		bool have_grown;
		uint32_t last_taken; /* by the eviction clock */
	} copies[EBB_MAX_DOMAINS];
};

#endif
