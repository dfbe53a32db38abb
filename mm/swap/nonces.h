/*
 * A nonce is what makes the keystream of one write unlike that of every other. Two texts that share
 * a keystream give each other away, and flash keeps the old contents of a slot long after it has
 * been rewritten. So each write of a slot has a nonce of its own.
 *
 * A slot is full to its last byte, so its nonce stays in RAM: about six bytes for each slot, in
 * those stretches of an area that are in use. A slot without a nonce holds plain text.
 */
#ifndef MM_SWAP_NONCES_H
#define MM_SWAP_NONCES_H

#include "../object/slot.h"
#include "../support/lock.h"
#include "../support/tree.h"

/* A write takes up to two, and frees frames enough for hundreds. */
#define SPARE_STRETCHES 8

struct nonces {
	struct spinlock lock;
	struct tree stretches;
	uint32_t stretch_count;
	uint64_t next_serial;
	struct stretch *spares[SPARE_STRETCHES];
	unsigned spare_count;
};

/* Fills the reserve of stretches, or returns false; and frees it. The flags are ebb_alloc()'s. */
bool ebb_nonces_reserve(struct ebb *mm, unsigned flags);
void ebb_nonces_release(struct ebb *mm);

/*
 * Gives each slot of a fresh run a new nonce. Returns false if the reserve has run out, until some
 * write completes. The caller does not hold the swap lock, here or below.
 */
EBB_CHECKED bool ebb_nonces_renew(struct ebb *mm, swap_slot_t first, unsigned count);
/* For slots that are about to be freed, with nonces or without. */
void ebb_nonces_drop(struct ebb *mm, swap_slot_t first, unsigned count);

/* Whether any slot has a nonce; and whether this one has. */
bool ebb_nonces_exist(struct ebb *mm);
EBB_CHECKED bool ebb_nonce_of(struct ebb *mm, swap_slot_t slot, uint8_t nonce[EBB_NONCE_BYTES]);

#endif
