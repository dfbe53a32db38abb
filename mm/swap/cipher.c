#include "cipher.h"

#include "../frame/alloc.h"
#include "../frame/domain.h"
#include "../support/log.h"
#include "../support/tunable.h"
#include "../support/upcalls.h"
#include "area.h"

bool ebb_cipher_permits(struct ebb *mm, const struct ebb_swap_device *device)
{
	return device->cipher || !setting_applies(mm, TUNE_ENCRYPT, device->is_card);
}

bool ebb_cipher_applies(struct ebb *mm, const struct ebb_swap_device *device)
{
	return device->cipher && setting_applies(mm, TUNE_ENCRYPT, device->is_card);
}

void ebb_cipher_heed_setting(struct ebb *mm)
{
	for (unsigned number = 0; number < EBB_MAX_AREAS; number++) {
		struct area area;

		ebb_spin_lock(mm, &mm->swap->lock);
		ebb_swap_recount(mm);
		area = mm->swap->areas[number];
		ebb_spin_unlock(mm, &mm->swap->lock);
		if (area.state != AREA_OFF && !ebb_cipher_permits(mm, &area.device))
			ebb_log(mm,
			        "%s: it has no key, so it takes no more pages until vm.encrypt=0",
			        area.name);
	}
	ebb_cipher_release(mm);
}

void ebb_cipher_apply(struct ebb *mm, swap_slot_t slot, void *page)
{
	const struct ebb_swap_device *device = &mm->swap->areas[slot_area(slot)].device;
	uint8_t nonce[EBB_NONCE_BYTES];

	if (ebb_nonce_of(mm, slot, nonce))
		device->cipher(device->device, nonce, page);
}

/* Whoever has taken a set may change it. */
static bool take_set(struct copy_set *set)
{
	return !__atomic_exchange_n(&set->is_taken, true, __ATOMIC_ACQUIRE);
}

static void return_set(struct copy_set *set)
{
	__atomic_store_n(&set->is_taken, false, __ATOMIC_RELEASE);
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
	struct copy_set *sets = domain->mm->swap->copy_sets[domain->number];

	for (struct copy_set *set = sets; set < &sets[COPY_SETS]; set++) {
		if (!take_set(set))
			continue;
		stock_set(domain, set);
		*count = min32(*count, set->count);
		return set->frames;
	}
	*count = 0;
	return NULL;
}

void ebb_copies_return(struct page **frames)
{
	return_set(container_of(frames, struct copy_set, frames));
}

/* The reserve as a whole. A set that a laundry has taken is left to it. */

static bool try_to_fill(struct domain *domain, struct copy_set *set)
{
	bool is_full = true;

	if (take_set(set)) {
		is_full = stock_set(domain, set);
		return_set(set);
		ebb_upcall_write_done(domain);
	}
	return is_full;
}

bool ebb_cipher_reserve(struct ebb *mm)
{
	for_each_domain(domain, mm)
		for (unsigned i = 0; i < COPY_SETS; i++)
			while (!try_to_fill(domain, &mm->swap->copy_sets[domain->number][i]))
				if (ebb_upcall_wait_for_frames(mm))
					return false;
	return ebb_nonces_reserve(mm, EBB_WAIT);
}

static void empty_set(struct ebb *mm, struct copy_set *set)
{
	if (!take_set(set))
		return;
	while (set->count)
		ebb_page_free(mm, set->frames[--set->count]);
	return_set(set);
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
			empty_set(mm, &mm->swap->copy_sets[domain->number][i]);
	ebb_nonces_release(mm);
}
