#include "nonces.h"

#include "../support/instance.h"
#include "area.h"

#define STRETCH_SLOTS 64

/*
 * The nonces of some slots. It exists while one of them is encrypted. A nonce is the slot's serial
 * number, which no slot has had before, and its count of writes. No flash outlives that count.
 */
struct stretch {
	struct tree_node node; /* the key is its first slot */
	uint64_t first_serial;
	uint64_t encrypted; /* a bit for each slot */
	uint32_t writes[STRETCH_SLOTS];
};

static struct nonces *lock_nonces(struct ebb *mm)
{
	ebb_spin_lock(mm, &mm->swap->nonces.lock);
	return &mm->swap->nonces;
}

static void unlock_nonces(struct ebb *mm)
{
	ebb_spin_unlock(mm, &mm->swap->nonces.lock);
}

static uint64_t bit_of(swap_slot_t slot)
{
	return (uint64_t)1 << slot % STRETCH_SLOTS;
}

static struct stretch *find_stretch(const struct nonces *nonces, swap_slot_t slot)
{
	swap_slot_t first = slot - slot % STRETCH_SLOTS;
	struct tree_node *node = ebb_tree_find(&nonces->stretches, first);

	return node && node->key == first ? container_of(node, struct stretch, node) : NULL;
}

static struct stretch *take_spare(struct nonces *nonces)
{
	if (!nonces->spare_count)
		return NULL;
	return nonces->spares[relaxed_sub(nonces->spare_count, 1)];
}

static struct stretch *add_stretch(struct nonces *nonces, swap_slot_t slot)
{
	struct stretch *stretch = take_spare(nonces);

	if (!stretch)
		return NULL;
	stretch->first_serial = nonces->next_serial;
	nonces->next_serial += STRETCH_SLOTS;
	ebb_tree_insert(&nonces->stretches, &stretch->node, slot - slot % STRETCH_SLOTS, 0);
	relaxed_add(nonces->stretch_count, 1);
	return stretch;
}

bool ebb_nonces_reserve(struct ebb *mm, unsigned flags)
{
	struct nonces *nonces = &mm->swap->nonces;

	while (relaxed_load(nonces->spare_count) < SPARE_STRETCHES) {
		struct stretch *spare = ebb_alloc(mm, sizeof(*spare), flags | EBB_ZERO);

		if (!spare)
			return false;
		lock_nonces(mm);
		if (nonces->spare_count < SPARE_STRETCHES) {
			nonces->spares[relaxed_add(nonces->spare_count, 1) - 1] = spare;
			spare = NULL;
		}
		unlock_nonces(mm);
		ebb_free(mm, spare);
	}
	return true;
}

void ebb_nonces_release(struct ebb *mm)
{
	for (unsigned i = 0; i < SPARE_STRETCHES; i++) {
		struct stretch *spare = take_spare(lock_nonces(mm));

		unlock_nonces(mm);
		ebb_free(mm, spare);
	}
}

bool ebb_nonces_renew(struct ebb *mm, swap_slot_t first, unsigned count)
{
	struct nonces *nonces;
	swap_slot_t slot;

	ebb_nonces_reserve(mm, EBB_NOWAIT);
	nonces = lock_nonces(mm);
	for (slot = first; slot < first + count; slot++) {
		struct stretch *stretch = find_stretch(nonces, slot);

		if (!stretch)
			stretch = add_stretch(nonces, slot);
		if (!stretch)
			break;
		stretch->encrypted |= bit_of(slot);
		stretch->writes[slot % STRETCH_SLOTS]++;
	}
	unlock_nonces(mm);
	return slot == first + count;
}

/* Returns the slot's stretch, if that has left the tree. */
static struct stretch *drop_nonce(struct nonces *nonces, swap_slot_t slot)
{
	struct stretch *stretch = find_stretch(nonces, slot);

	if (!stretch)
		return NULL;
	stretch->encrypted &= ~bit_of(slot);
	if (stretch->encrypted)
		return NULL;
	ebb_tree_remove(&nonces->stretches, &stretch->node);
	relaxed_sub(nonces->stretch_count, 1);
	return stretch;
}

bool ebb_nonces_exist(struct ebb *mm)
{
	return relaxed_load(mm->swap->nonces.stretch_count);
}

void ebb_nonces_drop(struct ebb *mm, swap_slot_t first, unsigned count)
{
	for (unsigned i = 0; i < count && ebb_nonces_exist(mm); i++) {
		struct stretch *emptied = drop_nonce(lock_nonces(mm), first + i);

		unlock_nonces(mm);
		ebb_free(mm, emptied);
	}
}

static bool get_nonce(const struct nonces *nonces, swap_slot_t slot, uint8_t nonce[EBB_NONCE_BYTES])
{
	const struct stretch *stretch = find_stretch(nonces, slot);
	uint64_t serial;

	if (!stretch || !(stretch->encrypted & bit_of(slot)))
		return false;
	serial = stretch->first_serial + slot % STRETCH_SLOTS;
	__builtin_memcpy(nonce, &serial, sizeof(serial));
	__builtin_memcpy(nonce + sizeof(serial), &stretch->writes[slot % STRETCH_SLOTS],
	                 EBB_NONCE_BYTES - sizeof(serial));
	return true;
}

bool ebb_nonce_of(struct ebb *mm, swap_slot_t slot, uint8_t nonce[EBB_NONCE_BYTES])
{
	bool has_one = get_nonce(lock_nonces(mm), slot, nonce);

	unlock_nonces(mm);
	return has_one;
}
