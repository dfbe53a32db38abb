#include "cipher.h"

#include "../support/log.h"
#include "../support/tunable.h"
#include "../support/upcalls.h"
#include "area.h"

/* A write takes up to two, and frees frames enough for dozens. */
#define SPARE_CHUNKS 7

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
	const struct ebb_swap_device *device = &area_of(mm, slot)->device;
	uint64_t serial = ebb_slot_word(mm, &mm->swap->nonces, slot);
	uint8_t nonce[EBB_NONCE_BYTES] = {0};

	__builtin_memcpy(nonce, &serial, sizeof(serial));
	if (serial)
		device->cipher(device->device, nonce, page);
}

bool ebb_nonces_renew(struct ebb *mm, swap_slot_t first, unsigned count)
{
	uint64_t serial;

	ebb_spin_lock(mm, &mm->swap->lock);
	serial = mm->swap->last_serial;
	mm->swap->last_serial += count;
	ebb_spin_unlock(mm, &mm->swap->lock);
	ebb_slot_map_reserve(mm, &mm->swap->nonces, SPARE_CHUNKS, EBB_NOWAIT);
	for (unsigned i = 0; i < count; i++)
		if (!ebb_slot_word_set(mm, &mm->swap->nonces, first + i, ++serial))
			return false;
	return true;
}

void ebb_nonces_drop(struct ebb *mm, swap_slot_t first, unsigned count)
{
	for (unsigned i = 0; i < count && !slot_map_is_empty(&mm->swap->nonces); i++)
		ebb_slot_word_set(mm, &mm->swap->nonces, first + i, 0);
}

/* Sets are short only if vm.encrypt has changed since swapon. */
struct frame_set *ebb_copies_take(struct domain *domain)
{
	struct frame_set *sets = domain->mm->swap->copy_sets[domain->number];

	for (struct frame_set *set = sets; set < &sets[COPY_SETS]; set++)
		if (ebb_frame_set_take(set, domain))
			return set;
	return NULL;
}

/* A set that a laundry has taken is left to it. */
static bool try_to_fill(struct domain *domain, struct frame_set *set)
{
	bool is_full = true;

	if (ebb_frame_set_take(set, domain)) {
		is_full = set->count == domain->cluster;
		ebb_frame_set_return(set);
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
	return ebb_slot_map_reserve(mm, &mm->swap->nonces, SPARE_CHUNKS, EBB_WAIT);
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
			ebb_frame_set_empty(mm, &mm->swap->copy_sets[domain->number][i]);
	ebb_slot_map_reserve(mm, &mm->swap->nonces, 0, EBB_NOWAIT);
}
