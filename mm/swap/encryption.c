#include "encryption.h"

#include "../object/object.h"
#include "../support/upcalls.h"
#include "hooks.h"

/* A write takes up to two, and frees frames enough for dozens. */
#define SPARE_CHUNKS 7

/* Each set keeps this share of a cluster, once nothing has been written for that share of RAM. */
#define RESERVE_SHARE 16
#define PAUSE_SHARE   8

static bool renew(struct ebb *mm, const struct slot_run *run)
{
	struct encryption *encryption = mm->encryption;
	uint64_t serial;

	ebb_spin_lock(mm, &mm->swap->lock);
	serial = encryption->last_serial;
	encryption->last_serial += run->count;
	ebb_spin_unlock(mm, &mm->swap->lock);
	ebb_slot_map_reserve(mm, &encryption->nonces, SPARE_CHUNKS, EBB_NOWAIT);
	for (unsigned i = 0; i < run->count; i++)
		if (!ebb_slot_word_set(mm, &encryption->nonces, run->first + i, ++serial))
			return false;
	return true;
}

static void forget(struct ebb *mm, swap_slot_t first, unsigned count)
{
	for (unsigned i = 0; i < count && !slot_map_is_empty(&mm->encryption->nonces); i++)
		ebb_slot_word_set(mm, &mm->encryption->nonces, first + i, 0);
}

static void apply(const struct request *request)
{
	struct ebb *mm = request->mm;
	struct slot_map *nonces = &mm->encryption->nonces;
	const struct ebb_swap_device *device = &area_of(mm, request->slots.first)->device;
	uint8_t nonce[EBB_NONCE_BYTES] = {0};

	for (unsigned i = 0; i < request->io.count && !slot_map_is_empty(nonces); i++) {
		uint64_t serial = ebb_slot_word(mm, nonces, request->slots.first + i);

		__builtin_memcpy(nonce, &serial, sizeof(serial));
		if (serial && !(request->gaps >> i & 1))
			device->cipher(device->device, nonce, request->frames[i].data);
	}
}

static struct copies *copies_of(const struct domain *domain)
{
	return &domain->mm->encryption->copies[domain->number];
}

static unsigned reserve_of(const struct domain *domain)
{
	return max32(domain->cluster / RESERVE_SHARE, 1);
}

static struct frame_set *take_copies(struct domain *domain)
{
	struct copies *copies = copies_of(domain);

	relaxed_store(copies->have_grown, true);
	relaxed_store(copies->last_taken, eviction_clock(domain->mm));
	for (struct frame_set *set = copies->sets; set < &copies->sets[COPY_SETS]; set++)
		if (ebb_frame_set_take(set, domain->mm, domain->cluster))
			return set;
	return NULL;
}

static bool is_in_use(struct ebb *mm)
{
	struct ebb_swap_info info;

	for (unsigned area = 0; area < EBB_MAX_AREAS; area++)
		if (ebb_swap_info(mm, area, &info) == 0 && info.encrypting)
			return true;
	return false;
}

static void trim_sets(struct domain *domain, unsigned kept)
{
	for (unsigned i = 0; i < COPY_SETS; i++)
		ebb_frame_set_trim(domain->mm, &copies_of(domain)->sets[i], kept);
}

static bool has_paused(const struct domain *domain)
{
	const struct copies *copies = copies_of(domain);

	return relaxed_load(copies->have_grown) && !queue_length(domain, QUEUE_WRITING) &&
	       eviction_clock(domain->mm) - relaxed_load(copies->last_taken) >
	               domain->mm->frames / PAUSE_SHARE;
}

/* While the victims are clean, nothing else wakes the laundry. */
static uint64_t watch_for_pause(struct domain *domain)
{
	if (has_paused(domain))
		ebb_upcall_wake_laundry(domain);
	return EBB_FOREVER;
}

/* Whoever frees the reserve passes over a set that is being trimmed, so that is checked after. */
static uint64_t trim_after_pause(struct domain *domain)
{
	if (has_paused(domain)) {
		relaxed_store(copies_of(domain)->have_grown, false);
		trim_sets(domain, reserve_of(domain));
		if (!is_in_use(domain->mm))
			trim_sets(domain, 0);
	}
	return EBB_FOREVER;
}

/* A set that a laundry has taken is left to it. */
static bool try_to_fill(struct domain *domain, struct frame_set *set)
{
	bool is_full = true;

	if (ebb_frame_set_take(set, domain->mm, reserve_of(domain))) {
		is_full = set->count >= reserve_of(domain);
		ebb_frame_set_return(set);
		ebb_upcall_wake_laundry(domain);
	}
	return is_full;
}

static bool make_reserve(struct ebb *mm, unsigned area)
{
	if (!mm->swap->areas[area].encrypts)
		return true;
	for_each_domain(domain, mm)
		for (unsigned i = 0; i < COPY_SETS; i++)
			while (!try_to_fill(domain, &copies_of(domain)->sets[i]))
				if (ebb_upcall_wait_for_frames(mm))
					return false;
	return ebb_slot_map_reserve(mm, &mm->encryption->nonces, SPARE_CHUNKS, EBB_WAIT);
}

static void free_reserve_if_idle(struct ebb *mm)
{
	if (is_in_use(mm))
		return;
	for_each_domain(domain, mm) {
		/* Or the laundry might trim the next area's reserve, before that is in use. */
		relaxed_store(copies_of(domain)->have_grown, false);
		trim_sets(domain, 0);
	}
	ebb_slot_map_reserve(mm, &mm->encryption->nonces, 0, EBB_NOWAIT);
}

static void close_area(struct ebb *mm, unsigned area)
{
	(void)area;
	free_reserve_if_idle(mm);
}

void ebb_use_encryption(struct ebb *mm)
{
	static const struct encryption_hooks hooks = {
		.swap_part = {{.daemon_step = watch_for_pause,
	                       .laundry_step = trim_after_pause,
	                       .retune = free_reserve_if_idle},
	                      make_reserve,
	                      close_area},
		.renew = renew,
		.forget = forget,
		.apply = apply,
		.take_copies = take_copies,
	};

	if (!encryption_hooks(mm))
		mm->encryption->nonces = EMPTY_SLOT_MAP;
	part_plug_in(mm, PART_ENCRYPTION, &hooks.swap_part.part);
}
