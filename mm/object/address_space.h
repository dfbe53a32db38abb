/* An address space's state. The calls that change it are in space/. */
#ifndef MM_OBJECT_ADDRESS_SPACE_H
#define MM_OBJECT_ADDRESS_SPACE_H

#include "region.h"

struct ebb_space {
	struct link link; /* on the instance's list */
	struct ebb *mm;
	void *pmap, *owner;
	struct ebb_layout layout;

	/* Faults take it for reading, and drop it before they wait. */
	struct rwlock lock;
	struct link regions;
	struct tree tree;
	unsigned region_count;

	struct tree zero_patches; /* zero_page.h's */

	/* In pages. `resident` and `swapped` cover private memory. */
	size_t mapped, locked, resident, swapped;
	size_t table_bytes;
	uint64_t faults, major_faults;

	bool exempt;
	bool dead; /* killed, or being destroyed; set under the lock of the list */
	uint64_t died_ns;
};

static inline bool space_is_dead(const struct ebb_space *space)
{
	return relaxed_load(space->dead);
}

/* What all spaces share. */
struct spaces {
	struct mutex lock;
	struct link all;
	size_t committed, locked; /* pages */
};

void ebb_spaces_init(struct ebb *mm);

/* Takes back a promise of swap/commit.h. */
static inline void ebb_uncommit(struct ebb *mm, size_t pages)
{
	relaxed_sub(mm->spaces->committed, pages);
}

#endif
