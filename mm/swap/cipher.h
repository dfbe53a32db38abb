/*
 * Encrypting swap with the host's stream cipher. Each write decides anew, and nonces.h remembers
 * which slots are encrypted, so vm.encrypt may change at any time.
 *
 * Writing out must not depend on finding memory. So while an area is encrypted there is a reserve:
 * room for nonces, and in each domain frames for the encrypted copies of its pages.
 */
#ifndef MM_SWAP_CIPHER_H
#define MM_SWAP_CIPHER_H

#include "../object/slot.h"

/* One is filled while the other is written. */
#define COPY_SETS 2

struct domain;

/* The frames for one write. */
struct copy_set {
	struct page *frames[EBB_MAX_CLUSTER];
	unsigned count;
	bool is_taken;
};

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
 * Lends a laundry frames for one write, and lowers `*count` to their number. If all are lent, that
 * is 0, and the result NULL.
 */
struct page **ebb_copies_take(struct domain *domain, unsigned *count);
void ebb_copies_return(struct page **frames);

#endif
