#include "entry_log.h"

#include "../frame/alloc.h"
#include "../support/counters.h"

/* Entries start at multiples of this, so that a header never straddles two frames. */
#define GRAIN            32
#define GRAINS_PER_FRAME (EBB_PAGE_SIZE / GRAIN)

_Static_assert(sizeof(struct entry) <= GRAIN, "a header fits a grain");

static struct page *frame_of(struct ebb *mm, swap_slot_t slot)
{
	return &mm->pages[(slot & ~SLOT_IN_POOL) / GRAINS_PER_FRAME];
}

static uint32_t offset_of(swap_slot_t slot)
{
	return slot % GRAINS_PER_FRAME * GRAIN;
}

static swap_slot_t slot_at(struct ebb *mm, const struct page *frame, uint32_t offset)
{
	return SLOT_IN_POOL | (page_number(mm, frame) * GRAINS_PER_FRAME + offset / GRAIN);
}

struct entry *ebb_entry_at(struct ebb *mm, swap_slot_t slot)
{
	return (struct entry *)((char *)page_data(mm, frame_of(mm, slot)) + offset_of(slot));
}

static uint32_t footprint(const struct entry *entry)
{
	return (sizeof(*entry) + entry->size + GRAIN - 1) / GRAIN * GRAIN;
}

/* The bytes of packed data that lie in the entry's first frame. */
static uint32_t first_part(swap_slot_t slot, const struct entry *entry)
{
	return min32(entry->size, EBB_PAGE_SIZE - offset_of(slot) - sizeof(*entry));
}

static void *second_part(struct ebb *mm, swap_slot_t slot)
{
	return page_data(mm, &mm->pages[frame_of(mm, slot)->next]);
}

bool ebb_pool_can_grow(struct ebb *mm)
{
	for_each_domain(domain, mm)
		if (queue_length(domain, QUEUE_FREE) > domain->reserve / 2)
			return true;
	return false;
}

/* Claims `bytes` at the young end. Returns NO_SLOT if that needs a frame and there is none. */
static swap_slot_t claim(struct ebb *mm, uint32_t bytes)
{
	struct pool *pool = mm->pool;
	uint32_t here = min32(bytes, pool->room);
	struct page *last = here ? &mm->pages[pool->frames.tail] : NULL;
	swap_slot_t slot = last ? slot_at(mm, last, EBB_PAGE_SIZE - pool->room) : NO_SLOT;

	if (here < bytes) {
		struct page *fresh =
			ebb_pool_can_grow(mm) ? ebb_page_alloc(mm, CLAIM_RESERVE) : NULL;

		if (!fresh)
			return NO_SLOT;
		ebb_queue_link(mm, &pool->frames, fresh, false);
		count(mm, pool_frames, 1);
		fresh->live = (uint16_t)(bytes - here);
		fresh->first_offset = last ? fresh->live : 0;
		slot = last ? slot : slot_at(mm, fresh, 0);
		pool->room += EBB_PAGE_SIZE;
	}
	if (last)
		last->live += here;
	pool->room -= bytes;
	pool->live_bytes += bytes;
	return slot;
}

swap_slot_t ebb_entry_append(struct ebb *mm, const struct entry *entry, const char *packed)
{
	swap_slot_t slot = claim(mm, footprint(entry));
	uint32_t first;

	if (slot == NO_SLOT)
		return NO_SLOT;
	first = first_part(slot, entry);
	*ebb_entry_at(mm, slot) = *entry;
	__builtin_memcpy(ebb_entry_at(mm, slot) + 1, packed, first);
	if (first < entry->size)
		__builtin_memcpy(second_part(mm, slot), packed + first, entry->size - first);
	count(mm, pool_pages, 1);
	return slot;
}

const void *ebb_entry_data(struct ebb *mm, swap_slot_t slot)
{
	const struct entry *entry = ebb_entry_at(mm, slot);
	uint32_t first = first_part(slot, entry);
	char *joined = mm->pool->scratch;

	if (first == entry->size)
		return entry + 1;
	__builtin_memcpy(joined, entry + 1, first);
	__builtin_memcpy(joined + first, second_part(mm, slot), entry->size - first);
	return joined;
}

static void release_bytes(struct ebb *mm, struct page *frame, uint32_t bytes)
{
	struct pool *pool = mm->pool;

	pool->live_bytes -= bytes;
	frame->live -= bytes;
	if (frame->live)
		return;
	if (page_number(mm, frame) == pool->frames.tail)
		pool->room = 0;
	ebb_queue_unlink(mm, &pool->frames, frame);
	uncount(mm, pool_frames, 1);
	ebb_page_free(mm, frame);
}

void ebb_entry_kill(struct ebb *mm, swap_slot_t slot)
{
	struct entry *entry = ebb_entry_at(mm, slot);
	struct page *frame = frame_of(mm, slot);
	uint32_t bytes = footprint(entry);
	uint32_t here = min32(bytes, EBB_PAGE_SIZE - offset_of(slot));

	require(mm, entry->object);
	entry->object = NULL;
	if (here < bytes)
		release_bytes(mm, &mm->pages[frame->next], bytes - here);
	release_bytes(mm, frame, here);
	uncount(mm, pool_pages, 1);
}

/* The oldest frame has a live entry that starts in it, or it would have been freed. */
swap_slot_t ebb_entry_oldest(struct ebb *mm)
{
	struct page *frame = &mm->pages[mm->pool->frames.head];

	for (;;) {
		swap_slot_t slot = slot_at(mm, frame, frame->first_offset);

		if (ebb_entry_at(mm, slot)->object)
			return slot;
		frame->first_offset += footprint(ebb_entry_at(mm, slot));
	}
}
