/* Bringing an area into use. */
#include "../support/instance.h"
#include "header.h"
#include "holes.h"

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

void ebb_area_dismantle(struct ebb *mm, struct area *area)
{
	for (uint32_t i = 0; area->bitmap && i < bitmap_frames(area->pages); i++)
		ebb_free(mm, area->bitmap[i]);
	ebb_free(mm, area->bitmap);
	ebb_discard_close(mm, area);
	ebb_cipher_release(mm);
	ebb_frame_set_empty(mm, &mm->swap->read_back);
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

static bool area_build(struct ebb *mm, struct area *area, const char *header)
{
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
	if (!bitmap_alloc(mm, area) || !ebb_discard_open(mm, area))
		return false;
	ebb_area_exclude(area, 0, 1);
	for (uint32_t i = 0; i < ebb_header_bad_count(header); i++)
		ebb_area_exclude(area, ebb_header_bad_page(header, i),
		                 ebb_header_bad_page(header, i) + 1);
	return true;
}

/* The caller holds the swap lock. */
static int area_enter(struct ebb *mm, const struct area *area)
{
	struct swap *swap = mm->swap;
	int number = -EBB_ENOSPC;

	for (int i = EBB_MAX_AREAS; i--;) {
		if (swap->areas[i].state == AREA_OFF)
			number = i;
		else if (swap->areas[i].device.device == area->device.device)
			return -EBB_EBUSY;
	}
	if (number >= 0) {
		swap->areas[number] = *area;
		ebb_cost_guess(mm, (unsigned)number);
		ebb_swap_recount(mm);
	}
	return number;
}

int ebb_swap_on(struct ebb *mm, const struct ebb_swap_device *device, const void *header)
{
	struct area area = {.state = AREA_ON, .device = *device};
	int result = -EBB_ENOMEM;
	bool is_signed;

	if (ebb_swap_header_problem(header, EBB_PAGE_SIZE, device->pages, &is_signed))
		return -EBB_EINVAL;
	if (!ebb_cipher_permits(mm, device))
		return -EBB_EPERM;
	if (area_build(mm, &area, header) &&
	    (!ebb_cipher_applies(mm, device) || ebb_cipher_reserve(mm))) {
		ebb_spin_lock(mm, &mm->swap->lock);
		result = area_enter(mm, &area);
		ebb_spin_unlock(mm, &mm->swap->lock);
	}
	if (result < 0)
		ebb_area_dismantle(mm, &area);
	return result;
}

int ebb_swap_info(struct ebb *mm, unsigned area, struct ebb_swap_info *info)
{
	struct area copy;

	if (area >= EBB_MAX_AREAS)
		return -EBB_ENOENT;
	ebb_spin_lock(mm, &mm->swap->lock);
	copy = mm->swap->areas[area];
	ebb_spin_unlock(mm, &mm->swap->lock);
	if (copy.state == AREA_OFF)
		return -EBB_ENOENT;
	*info = (struct ebb_swap_info){
		.device = copy.device.device,
		.priority = copy.device.priority,
		.total = copy.total,
		.used = copy.used,
		.retired = copy.retired,
		.pages_read = copy.pages_read,
		.pages_written = copy.pages_written,
		.errors = copy.errors,
		.draining = copy.state == AREA_DRAINING,
		.encrypting = ebb_cipher_applies(mm, &copy.device),
		.pages_discarded = copy.discards.pages,
	};
	__builtin_memcpy(info->name, copy.name, sizeof(info->name));
	return 0;
}
