/* Wired memory: whole frames for the host, and slabs of equal blocks for it and for us. */
#include "heap.h"

#include "../support/upcalls.h"
#include "alloc.h"
#include "content.h"
#include "domain.h"

#define NO_BLOCK UINT32_MAX

/* Multiples of 16 that leave little of a frame over. 576 and 816 suit the tables of records. */
static const uint16_t block_sizes[SIZE_CLASSES] = {
	32, 64, 96, 128, 192, 256, 368, 512, 576, 816, 1024, 1360, 2048, 4096,
};

void ebb_heap_init(struct ebb *mm)
{
	mm->heap->lock.rank = RANK_HEAP;
	for (unsigned i = 0; i < SIZE_CLASSES; i++)
		mm->heap->with_room[i] = EMPTY_QUEUE;
}

static struct page *alloc_wired(struct ebb *mm, unsigned flags)
{
	if (!(flags & EBB_WAIT))
		return ebb_page_alloc(mm, ALLOC_RESERVE);
	for (;;) {
		struct page *page = ebb_page_alloc(mm, ALLOC_NORMAL);

		if (page || ebb_upcall_wait_for_frames(mm))
			return page;
	}
}

int ebb_frame_alloc(struct ebb *mm, unsigned flags, struct ebb_frame *frame)
{
	struct page *page = alloc_wired(mm, flags);

	if (!page)
		return -EBB_ENOMEM;
	*frame = page_frame(mm, page);
	if (flags & EBB_ZERO)
		ebb_page_zero(mm, page);
	return 0;
}

void ebb_frame_free(struct ebb *mm, ebb_paddr_t paddr)
{
	ebb_page_free(mm, ebb_page_at_paddr(mm, paddr));
}

uint32_t *ebb_frame_word(struct ebb *mm, ebb_paddr_t paddr)
{
	return &ebb_page_at_paddr(mm, paddr)->word;
}

/* A free block starts with the offset of the next. */
static uint32_t *block_at(struct ebb *mm, const struct page *slab, uint32_t offset)
{
	return (uint32_t *)((char *)page_data(mm, slab) + offset);
}

static void format_slab(struct ebb *mm, struct page *slab, unsigned size_class)
{
	uint32_t size = block_sizes[size_class];

	relaxed_store(slab->size_class, size_class);
	slab->first_offset = 0;
	for (uint32_t offset = 0; offset + size <= EBB_PAGE_SIZE; offset += size)
		*block_at(mm, slab, offset) =
			offset + 2 * size <= EBB_PAGE_SIZE ? offset + size : NO_BLOCK;
}

/* Takes a block from the class's slabs, which `fresh` joins first if it is not NULL. */
static void *take_block(struct ebb *mm, unsigned size_class, struct page *fresh)
{
	struct queue *slabs = &mm->heap->with_room[size_class];
	uint32_t *block = NULL;

	ebb_spin_lock(mm, &mm->heap->lock);
	if (fresh)
		ebb_queue_link(mm, slabs, fresh, true);
	if (slabs->length) {
		struct page *slab = &mm->pages[slabs->head];

		block = block_at(mm, slab, slab->first_offset);
		slab->first_offset = *block;
		slab->live++;
		if (slab->first_offset == NO_BLOCK)
			ebb_queue_unlink(mm, slabs, slab);
	}
	ebb_spin_unlock(mm, &mm->heap->lock);
	return block;
}

void *ebb_alloc(struct ebb *mm, size_t bytes, unsigned flags)
{
	unsigned size_class = 0;
	void *block;

	if (!bytes || bytes > EBB_PAGE_SIZE)
		return NULL;
	while (block_sizes[size_class] < bytes)
		size_class++;
	block = take_block(mm, size_class, NULL);
	if (!block) {
		struct page *slab = alloc_wired(mm, flags);

		if (!slab)
			return NULL;
		format_slab(mm, slab, size_class);
		block = take_block(mm, size_class, slab);
	}
	if (flags & EBB_ZERO)
		__builtin_memset(block, 0, bytes);
	return block;
}

void ebb_free(struct ebb *mm, void *block)
{
	struct queue *slabs;
	struct page *slab;
	bool empty;

	if (!block)
		return;
	slab = ebb_page_at_data(mm, block);
	slabs = &mm->heap->with_room[slab->size_class];

	ebb_spin_lock(mm, &mm->heap->lock);
	require(mm, slab->live > 0);
	if (slab->first_offset == NO_BLOCK)
		ebb_queue_link(mm, slabs, slab, false);
	*(uint32_t *)block = slab->first_offset;
	slab->first_offset = (uintptr_t)block % EBB_PAGE_SIZE;
	empty = --slab->live == 0;
	if (empty)
		ebb_queue_unlink(mm, slabs, slab);
	ebb_spin_unlock(mm, &mm->heap->lock);

	if (empty)
		ebb_page_free(mm, slab);
}
