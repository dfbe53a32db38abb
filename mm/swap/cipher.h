/*
 * Encrypting swap with the host's stream cipher. Each write decides anew, and a slot's nonce
 * shows that it is encrypted, so vm.encrypt may change at any time.
 *
 * Two texts that share a keystream give each other away, and flash keeps the old contents of a slot
 * long after it has been rewritten. So each write of a slot has a nonce of its own: a serial
 * number. A slot is full to its last byte, so that stays in RAM.
 *
 * Writing out must not depend on finding memory. So while an area is encrypted there is a reserve:
 * room for nonces, and in each domain frames for the encrypted copies of its pages.
 */
#ifndef MM_SWAP_CIPHER_H
#define MM_SWAP_CIPHER_H

#include "../object/slot.h"
#include "frame_set.h"

/* One is filled while the other is written. */
#define COPY_SETS 2

/* Whether vm.encrypt lets a device be written at all, and whether that is to be encrypted. */
bool ebb_cipher_permits(struct ebb *mm, const struct ebb_swap_device *device);
bool ebb_cipher_applies(struct ebb *mm, const struct ebb_swap_device *device);
/* Follows a change of vm.encrypt: nobody must wait for slots that may not be written. */
void ebb_cipher_heed_setting(struct ebb *mm);

/* Makes the reserve, waiting for memory; false if there is none. */
EBB_CHECKED bool ebb_cipher_reserve(struct ebb *mm);
/* Frees it, unless an area is encrypted. */
void ebb_cipher_release(struct ebb *mm);

/* Encrypts or decrypts a slot's page, if the slot has a nonce. The caller holds no lock. */
void ebb_cipher_apply(struct ebb *mm, swap_slot_t slot, void *page);

/*
 * Gives each slot of a fresh run a new nonce. Returns false if the reserve has run out, until some
 * write completes. The second is for slots that are about to be freed, with nonces or without.
 */
EBB_CHECKED bool ebb_nonces_renew(struct ebb *mm, swap_slot_t first, unsigned count);
void ebb_nonces_drop(struct ebb *mm, swap_slot_t first, unsigned count);

/* Lends a laundry frames for one write; NULL if all are lent. */
struct frame_set *ebb_copies_take(struct domain *domain);

#endif
