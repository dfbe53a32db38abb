#include "populate.h"

#include "../object/account.h"
#include "../object/resident.h"
#include "../object/reverse_map.h"
#include "../reclaim/evict.h"
#include "region_tree.h"
#include "walk.h"

int ebb_range_fault_in(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end, unsigned access)
{
	int error = 0;

	for (ebb_vaddr_t at = start; !error && at < end; at += EBB_PAGE_SIZE)
		error = ebb_cancelled(space->mm) ? -EBB_EINTR : ebb_fault(space, at, access);
	return error;
}

/* A file's page may be cached for others, or be hidden from this region by a private copy. */
static bool is_in_use(const struct rmap *rmap, const struct page *page)
{
	const struct rmap *anonymous = &rmap->region->layers[LAYER_ANONYMOUS];
	ebb_vaddr_t vaddr = rmap_vaddr(rmap, page->index);

	return rmap == anonymous ||
	       (ebb_rmap_next_record(anonymous, vaddr, vaddr + EBB_PAGE_SIZE) != vaddr &&
	        ebb_mapping_state(rmap, page));
}

/* A page that is not in service is not mapped either, so its next use will wire it. */
static void wire_present(struct walk *walk, struct span *span)
{
	struct page *page;

	(void)walk;
	if (!span->rmap->region->locked)
		return;
	for_each_page(page, index, span) {
		if (page_in_service(page) && is_in_use(span->rmap, page)) {
			ebb_page_touch(page);
			region_wire_page(span->rmap->region, page);
		}
	}
}

static const struct walker wirer = {.visit = wire_present};

/* A part of a locked region, as it was when we last held the space's lock. */
struct piece {
	ebb_vaddr_t start, end;
	enum locking locking;
	unsigned access; /* that which brings in the page that the program will use */
};

/* Moves on to the next piece before `end`, if there is one. */
static bool next_piece(struct ebb_space *space, struct piece *piece, ebb_vaddr_t end)
{
	ebb_vaddr_t start = piece->end;
	bool found = false;

	ebb_read_lock(space->mm, &space->lock);
	for_each_region(region, space, start, end) {
		found = start < end && region->locked && region->access;
		if (!found)
			continue;
		piece->start = (ebb_vaddr_t)max64(start, region->start);
		piece->end = (ebb_vaddr_t)min64(end, region->end);
		piece->locking = region->locking;
		piece->access =
			region->access & EBB_WRITE && !region->shared ? EBB_WRITE : EBB_READ;
		break;
	}
	ebb_read_unlock(space->mm, &space->lock);
	return found;
}

int ebb_range_wire(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end)
{
	struct piece piece = {.end = start};
	int first_error = 0;

	while (next_piece(space, &piece, end)) {
		int error =
			piece.locking == LOCK_ON_FAULT
				? ebb_walk(space, piece.start, piece.end, &wirer)
				: ebb_range_fault_in(space, piece.start, piece.end, piece.access);

		if (error == -EBB_EINTR)
			return error;
		first_error = first_error ? first_error : error;
	}
	return first_error;
}
