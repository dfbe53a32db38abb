/*
 * Encrypting swap with the host's stream cipher.
 *
 * Two texts that share a keystream give each other away, and flash keeps old contents of a slot
 * long after it has been rewritten. So each write of a slot has a nonce of its own. A slot is full
 * to its last byte, so the nonce stays in RAM, at about six bytes for each slot of a stretch that
 * is in use. A slot without a nonce holds plain text, which lets vm.encrypt change at any time.
 *
 * Writing out must not depend on finding memory. So while an area is encrypted, there is a reserve
 * of blocks for nonces, and each domain has frames for the encrypted copies of its pages.
 */
#ifndef MM_SWAP_CIPHER_H
#define MM_SWAP_CIPHER_H

#include "../object/slot.h"
#include "../support/lock.h"
#include "../support/tree.h"

/* A write takes up to two, and frees frames enough for hundreds. */
#define SPARE_STRETCHES 8
/* One is filled while the other is written. */
#define COPY_SETS 2

struct domain;

/* The frames for one write. */
struct copy_set {
	struct page *frames[EBB_MAX_CLUSTER];
	unsigned count;
	bool is_taken;
};

struct ciphering {
	struct spinlock lock;
	struct tree stretches; /* of slots that have nonces */
	uint32_t stretch_count;
	uint64_t next_serial;
	struct stretch *spares[SPARE_STRETCHES];
	unsigned spare_count;
	struct copy_set copy_sets[EBB_MAX_DOMAINS][COPY_SETS];
};

/* Whether vm.encrypt lets a device be written at all, and whether that is to be encrypted. */
bool ebb_cipher_permits(struct ebb *mm, const struct ebb_swap_device *device);
bool ebb_cipher_applies(struct ebb *mm, const struct ebb_swap_device *device);

/* Makes the reserve, waiting for memory; false if there is none. */
EBB_CHECKED bool ebb_cipher_reserve(struct ebb *mm);
/* Frees it, unless an area is encrypted. */
void ebb_cipher_release(struct ebb *mm);

/*
 * Gives each slot of a fresh run a new nonce. Returns false if the reserve has run out, until some
 * write completes. The caller holds no lock.
 */
EBB_CHECKED bool ebb_nonces_renew(struct ebb *mm, swap_slot_t first, unsigned count);
/* For slots that are about to be freed, with nonces or without. */
void ebb_nonces_drop(struct ebb *mm, swap_slot_t first, unsigned count);

/* Whether any slot has a nonce. */
bool ebb_cipher_is_in_use(struct ebb *mm);
/* Encrypts or decrypts a slot's page, if the slot has a nonce. The caller holds no lock. */
void ebb_cipher_apply(struct ebb *mm, swap_slot_t slot, void *page);

/*
 * Lends a laundry frames for one write, and lowers `*count` to their number. If all are lent, that
 * is 0, and the result NULL.
 */
struct page **ebb_copies_take(struct domain *domain, unsigned *count);
void ebb_copies_return(struct domain *domain, struct page **frames);

#endif
