/*
 * The zero page: one frame that is mapped, read-only, wherever private memory is read before it has
 * been written.
 *
 * Such a mapping has no record, so that it costs only its page-table entry. But page tables are
 * wired, and a sparse reader could fill RAM with them. So the mappings are noted by the chunk, a
 * stretch of addresses that is as long as one table's on most machines, and when memory is short
 * the oldest chunks are unmapped. The frame itself exists only while there is a chunk.
 */
#ifndef MM_OBJECT_ZERO_PAGE_H
#define MM_OBJECT_ZERO_PAGE_H

#include "region.h"

struct zeros {
	struct mutex lock;  /* also for each space's tree of chunks */
	struct link chunks; /* oldest first */
	uint32_t count;
	ebb_paddr_t frame;
};

void ebb_zeros_init(struct ebb *mm);

/*
 * Maps the zero page at `vaddr`; and ahead of it, short of `limit`, if the page before has it too.
 * Returns 0 or -EBB_ENOMEM. The region is locked, and has no content in [vaddr, limit).
 */
EBB_CHECKED int ebb_zeros_map(struct region *region, ebb_vaddr_t vaddr, ebb_vaddr_t limit);
/* Unmaps it in a part of a region, and flushes. This must precede any other mapping there. */
void ebb_zeros_unmap(struct region *region, ebb_vaddr_t start, ebb_vaddr_t end);
/* Whether it is mapped at `vaddr`, and has been read there. */
bool ebb_zeros_are_in_use(const struct region *region, ebb_vaddr_t vaddr);

/* The first address from `vaddr` on where a space may have it mapped, or else UINTPTR_MAX. */
ebb_vaddr_t ebb_zeros_next(const struct ebb_space *space, ebb_vaddr_t vaddr);

/* Unmaps the oldest chunks of a set's spaces: all, or all but a few. */
void ebb_zeros_trim(const struct set *set, bool all);

#endif
