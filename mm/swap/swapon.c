/* Bringing an area into use. */
#include "../support/log.h"
#include "../support/tunable.h"
#include "header.h"
#include "hooks.h"

/*
 * RAM could not hold the records for more swap than this many times its size, and the bitmap for
 * the rest would only take frames away.
 */
#define MAX_SLOTS_PER_FRAME 1024

/* Smaller allocation units are taken several at a time, or they would cut every write short. */
#define LEAST_UNIT (4 * EBB_MAX_CLUSTER)

static uint32_t bitmap_frames(uint32_t pages)
{
	return (pages + BITMAP_FRAME_BITS - 1) / BITMAP_FRAME_BITS;
}

void ebb_area_dismantle(struct ebb *mm, unsigned number)
{
	struct area *area = &mm->swap->areas[number];

	for (uint32_t i = 0; area->bitmap && i < bitmap_frames(area->pages); i++)
		ebb_free(mm, area->bitmap[i]);
	ebb_free(mm, area->bitmap);
	for_each_swap_part(part, mm)
		part->close(mm, number);
	ebb_frame_set_trim(mm, &mm->swap->read_back, 0);
	ebb_spin_lock(mm, &mm->swap->lock);
	*area = (struct area){.state = AREA_OFF};
	ebb_spin_unlock(mm, &mm->swap->lock);
}

static bool bitmap_alloc(struct ebb *mm, struct area *area)
{
	uint32_t frames = bitmap_frames(area->pages);

	area->bitmap = ebb_alloc(mm, frames * sizeof(*area->bitmap), EBB_WAIT | EBB_ZERO);
	for (uint32_t i = 0; area->bitmap && i < frames; i++) {
		area->bitmap[i] = ebb_alloc(mm, EBB_PAGE_SIZE, EBB_WAIT | EBB_ZERO);
		if (!area->bitmap[i])
			return false;
	}
	return area->bitmap != NULL;
}

static bool area_build(struct ebb *mm, unsigned number, const char *header)
{
	struct area *area = &mm->swap->areas[number];
	uint64_t limit = min64(EBB_MAX_AREA_PAGES, (uint64_t)mm->frames * MAX_SLOTS_PER_FRAME);
	unsigned cluster = area->device.max_cluster;
	uint32_t unit = area->device.allocation_unit;
	bool lists_bad_pages;

	if (area->device.real_pages)
		limit = min64(limit, area->device.real_pages);
	if (unit)
		area->device.allocation_unit = round_up32(LEAST_UNIT, unit);
	for (size_t i = 0; i < sizeof(area->name) - 1 && area->device.name[i]; i++)
		area->name[i] = area->device.name[i];
	area->device.max_cluster = cluster ? min32(cluster, EBB_MAX_CLUSTER) : EBB_MAX_CLUSTER;
	area->pages = (uint32_t)min64(ebb_swap_header_pages(header, &lists_bad_pages), limit);
	area->total = area->pages;
	if (!bitmap_alloc(mm, area))
		return false;
	ebb_area_exclude(area, 0, 1);
	for (uint32_t i = 0; i < ebb_header_bad_count(header); i++)
		ebb_area_exclude(area, ebb_header_bad_page(header, i),
		                 ebb_header_bad_page(header, i) + 1);
	ebb_cost_guess(mm, number);
	for_each_swap_part(part, mm)
		if (part->open && !part->open(mm, number))
			return false;
	return true;
}

/* The caller holds the swap lock. */
static void heed_setting(struct ebb *mm, struct area *area)
{
	bool must_encrypt = setting_applies(mm, TUNE_ENCRYPT, area->device.is_card);

	area->encrypts = must_encrypt && area->device.cipher;
	area->is_barred = must_encrypt && !area->device.cipher;
	ebb_swap_recount(mm);
}

void ebb_swap_retune(struct ebb *mm)
{
	for (struct area *area = mm->swap->areas; area < &mm->swap->areas[EBB_MAX_AREAS]; area++) {
		char name[EBB_AREA_NAME_SIZE] = "";

		ebb_spin_lock(mm, &mm->swap->lock);
		if (area->state >= AREA_ON) {
			bool was_barred = area->is_barred;

			heed_setting(mm, area);
			if (area->is_barred && !was_barred)
				__builtin_memcpy(name, area->name, sizeof(name));
		}
		ebb_spin_unlock(mm, &mm->swap->lock);
		if (*name)
			ebb_log(mm,
			        "%s: it has no key, so it takes no more pages until vm.encrypt=0",
			        name);
	}
}

/* Returns the number of an area that is now AREA_CHANGING, or an error. */
static int area_claim(struct ebb *mm, const struct ebb_swap_device *device)
{
	struct area *areas = mm->swap->areas;
	int number = -EBB_ENOSPC;

	ebb_spin_lock(mm, &mm->swap->lock);
	for (int i = EBB_MAX_AREAS; i-- && number != -EBB_EBUSY;) {
		if (areas[i].state == AREA_OFF)
			number = i;
		else if (areas[i].device.device == device->device)
			number = -EBB_EBUSY;
	}
	if (number >= 0) {
		areas[number] = (struct area){.state = AREA_CHANGING, .device = *device};
		heed_setting(mm, &areas[number]);
	}
	ebb_spin_unlock(mm, &mm->swap->lock);
	return number;
}

int ebb_swap_on(struct ebb *mm, const struct ebb_swap_device *device, const void *header)
{
	struct area *area;
	bool is_signed;
	int number;

	if (ebb_swap_header_problem(header, EBB_PAGE_SIZE, device->pages, &is_signed))
		return -EBB_EINVAL;
	if (device->cipher && !encryption_hooks(mm)) {
		ebb_log(mm, "%s: it has a cipher, but ebb_use_encryption() was not called",
		        device->name);
		return -EBB_EINVAL;
	}
	number = area_claim(mm, device);
	if (number < 0)
		return number;
	area = &mm->swap->areas[number];
	if (area->is_barred || !area_build(mm, (unsigned)number, header)) {
		int error = area->is_barred ? -EBB_EPERM : -EBB_ENOMEM;

		ebb_area_dismantle(mm, (unsigned)number);
		return error;
	}
	ebb_spin_lock(mm, &mm->swap->lock);
	area->state = AREA_ON;
	heed_setting(mm, area);
	ebb_spin_unlock(mm, &mm->swap->lock);
	return number;
}

static void describe(const struct area *area, struct ebb_swap_info *info)
{
	*info = (struct ebb_swap_info){
		.device = area->device.device,
		.priority = area->device.priority,
		.total = area->total,
		.used = area->used,
		.retired = area->retired,
		.pages_read = area->pages_read,
		.pages_written = area->pages_written,
		.pages_discarded = area->pages_discarded,
		.errors = area->errors,
		.draining = area->state == AREA_DRAINING,
		.encrypting = area->encrypts,
	};
	__builtin_memcpy(info->name, area->name, sizeof(info->name));
}

int ebb_swap_info(struct ebb *mm, unsigned area, struct ebb_swap_info *info)
{
	bool is_on;

	ebb_spin_lock(mm, &mm->swap->lock);
	is_on = area < EBB_MAX_AREAS && mm->swap->areas[area].state >= AREA_ON;
	if (is_on)
		describe(&mm->swap->areas[area], info);
	ebb_spin_unlock(mm, &mm->swap->lock);
	return is_on ? 0 : -EBB_ENOENT;
}
