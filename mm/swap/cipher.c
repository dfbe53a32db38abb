#include "cipher.h"

#include "../frame/alloc.h"
#include "../frame/domain.h"
#include "../support/tunable.h"
#include "../support/upcalls.h"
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

bool ebb_cipher_permits(struct ebb *mm, const struct ebb_swap_device *device)
{
	return device->cipher || tunable(mm, TUNE_ENCRYPT) != ENCRYPT_ALWAYS;
}

bool ebb_cipher_applies(struct ebb *mm, const struct ebb_swap_device *device)
{
	uint32_t setting = tunable(mm, TUNE_ENCRYPT);

	return device->cipher &&
	       (setting == ENCRYPT_ALWAYS || (setting == ENCRYPT_CARDS && device->is_card));
}

/* The nonces. */

static struct ciphering *lock_ciphering(struct ebb *mm)
{
	ebb_spin_lock(mm, &mm->swap->ciphering.lock);
	return &mm->swap->ciphering;
}

static void unlock_ciphering(struct ebb *mm)
{
	ebb_spin_unlock(mm, &mm->swap->ciphering.lock);
}

static uint64_t bit_of(swap_slot_t slot)
{
	return (uint64_t)1 << slot % STRETCH_SLOTS;
}

static struct stretch *find_stretch(const struct ciphering *ciphering, swap_slot_t slot)
{
	swap_slot_t first = slot - slot % STRETCH_SLOTS;
	struct tree_node *node = ebb_tree_find(&ciphering->stretches, first);

	return node && node->key == first ? container_of(node, struct stretch, node) : NULL;
}

static struct stretch *take_spare(struct ciphering *ciphering)
{
	if (!ciphering->spare_count)
		return NULL;
	return ciphering->spares[relaxed_sub(ciphering->spare_count, 1)];
}

static struct stretch *add_stretch(struct ciphering *ciphering, swap_slot_t slot)
{
	struct stretch *stretch = take_spare(ciphering);

	if (!stretch)
		return NULL;
	stretch->first_serial = ciphering->next_serial;
	ciphering->next_serial += STRETCH_SLOTS;
	ebb_tree_insert(&ciphering->stretches, &stretch->node, slot - slot % STRETCH_SLOTS, 0);
	relaxed_add(ciphering->stretch_count, 1);
	return stretch;
}

/* Returns false if memory is too short to fill the reserve. */
static bool stock_spares(struct ebb *mm, unsigned flags)
{
	struct ciphering *ciphering = &mm->swap->ciphering;

	while (relaxed_load(ciphering->spare_count) < SPARE_STRETCHES) {
		struct stretch *spare = ebb_alloc(mm, sizeof(*spare), flags | EBB_ZERO);

		if (!spare)
			return false;
		lock_ciphering(mm);
		if (ciphering->spare_count < SPARE_STRETCHES) {
			ciphering->spares[relaxed_add(ciphering->spare_count, 1) - 1] = spare;
			spare = NULL;
		}
		unlock_ciphering(mm);
		ebb_free(mm, spare);
	}
	return true;
}

bool ebb_nonces_renew(struct ebb *mm, swap_slot_t first, unsigned count)
{
	struct ciphering *ciphering;
	swap_slot_t slot;

	stock_spares(mm, EBB_NOWAIT);
	ciphering = lock_ciphering(mm);
	for (slot = first; slot < first + count; slot++) {
		struct stretch *stretch = find_stretch(ciphering, slot);

		if (!stretch)
			stretch = add_stretch(ciphering, slot);
		if (!stretch)
			break;
		stretch->encrypted |= bit_of(slot);
		stretch->writes[slot % STRETCH_SLOTS]++;
	}
	unlock_ciphering(mm);
	return slot == first + count;
}

/* Returns the slot's stretch, if that has left the tree. */
static struct stretch *drop_nonce(struct ciphering *ciphering, swap_slot_t slot)
{
	struct stretch *stretch = find_stretch(ciphering, slot);

	if (!stretch)
		return NULL;
	stretch->encrypted &= ~bit_of(slot);
	if (stretch->encrypted)
		return NULL;
	ebb_tree_remove(&ciphering->stretches, &stretch->node);
	relaxed_sub(ciphering->stretch_count, 1);
	return stretch;
}

bool ebb_cipher_is_in_use(struct ebb *mm)
{
	return relaxed_load(mm->swap->ciphering.stretch_count);
}

void ebb_nonces_drop(struct ebb *mm, swap_slot_t first, unsigned count)
{
	for (unsigned i = 0; i < count && ebb_cipher_is_in_use(mm); i++) {
		struct stretch *emptied = drop_nonce(lock_ciphering(mm), first + i);

		unlock_ciphering(mm);
		ebb_free(mm, emptied);
	}
}

static bool get_nonce(const struct ciphering *ciphering, swap_slot_t slot,
                      uint8_t nonce[EBB_NONCE_BYTES])
{
	const struct stretch *stretch = find_stretch(ciphering, slot);
	uint64_t serial;

	if (!stretch || !(stretch->encrypted & bit_of(slot)))
		return false;
	serial = stretch->first_serial + slot % STRETCH_SLOTS;
	__builtin_memcpy(nonce, &serial, sizeof(serial));
	__builtin_memcpy(nonce + sizeof(serial), &stretch->writes[slot % STRETCH_SLOTS],
	                 EBB_NONCE_BYTES - sizeof(serial));
	return true;
}

void ebb_cipher_apply(struct ebb *mm, swap_slot_t slot, void *page)
{
	const struct ebb_swap_device *device = &mm->swap->areas[slot_area(slot)].device;
	uint8_t nonce[EBB_NONCE_BYTES];
	bool has_nonce = get_nonce(lock_ciphering(mm), slot, nonce);

	unlock_ciphering(mm);
	if (has_nonce)
		device->cipher(device->device, nonce, page);
}

/* The frames for copies. Whoever has taken a set may change it without the lock. */

static bool take_set(struct ebb *mm, struct copy_set *set)
{
	bool was_taken;

	lock_ciphering(mm);
	was_taken = set->is_taken;
	set->is_taken = true;
	unlock_ciphering(mm);
	return !was_taken;
}

static void return_set(struct ebb *mm, struct copy_set *set)
{
	lock_ciphering(mm);
	set->is_taken = false;
	unlock_ciphering(mm);
}

/* Never waits. The last free frames go only to a set that has none. Says whether it is full. */
static bool stock_set(struct domain *domain, struct copy_set *set)
{
	for (; set->count < domain->cluster; set->count++) {
		ebb_upcall_restock(domain->mm, 1);
		set->frames[set->count] =
			ebb_page_alloc(domain->mm, set->count ? CLAIM_ORDINARY : CLAIM_RESERVE);
		if (!set->frames[set->count])
			return false;
	}
	return true;
}

/* Sets are short only if vm.encrypt has changed since swapon. */
struct page **ebb_copies_take(struct domain *domain, unsigned *count)
{
	struct copy_set *sets = domain->mm->swap->ciphering.copy_sets[domain->number];

	for (struct copy_set *set = sets; set < &sets[COPY_SETS]; set++) {
		if (!take_set(domain->mm, set))
			continue;
		stock_set(domain, set);
		*count = min32(*count, set->count);
		return set->frames;
	}
	*count = 0;
	return NULL;
}

void ebb_copies_return(struct domain *domain, struct page **frames)
{
	return_set(domain->mm, container_of(frames, struct copy_set, frames));
}

/* The reserve as a whole. A set that a laundry has taken is left to it. */

static bool try_to_fill(struct domain *domain, struct copy_set *set)
{
	bool is_full = true;

	if (take_set(domain->mm, set)) {
		is_full = stock_set(domain, set);
		return_set(domain->mm, set);
		ebb_upcall_write_done(domain);
	}
	return is_full;
}

bool ebb_cipher_reserve(struct ebb *mm)
{
	for_each_domain(domain, mm)
		for (unsigned i = 0; i < COPY_SETS; i++)
			while (!try_to_fill(domain,
			                    &mm->swap->ciphering.copy_sets[domain->number][i]))
				if (ebb_upcall_wait_for_frames(mm))
					return false;
	return stock_spares(mm, EBB_WAIT);
}

static void empty_set(struct ebb *mm, struct copy_set *set)
{
	if (!take_set(mm, set))
		return;
	while (set->count)
		ebb_page_free(mm, set->frames[--set->count]);
	return_set(mm, set);
}

static bool is_any_area_encrypted(struct ebb *mm)
{
	struct ebb_swap_info info;

	for (unsigned area = 0; area < EBB_MAX_AREAS; area++)
		if (ebb_swap_info(mm, area, &info) == 0 && info.encrypting)
			return true;
	return false;
}

void ebb_cipher_release(struct ebb *mm)
{
	if (is_any_area_encrypted(mm))
		return;
	for_each_domain(domain, mm)
		for (unsigned i = 0; i < COPY_SETS; i++)
			empty_set(mm, &mm->swap->ciphering.copy_sets[domain->number][i]);
	for (unsigned i = 0; i < SPARE_STRETCHES; i++) {
		struct stretch *spare = take_spare(lock_ciphering(mm));

		unlock_ciphering(mm);
		ebb_free(mm, spare);
	}
}
