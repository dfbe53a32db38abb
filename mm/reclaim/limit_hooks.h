/* Where limits plug in. They are a part (see support/part.h), and there is no group without it. */
#ifndef MM_RECLAIM_LIMIT_HOOKS_H
#define MM_RECLAIM_LIMIT_HOOKS_H

#include "../frame/domain.h"
#include "../support/part.h"

struct limit_hooks {
	struct part part;

	/* On a page daemon, before it evicts: shares out the floors, and counts what they keep. */
	void (*review)(struct ebb *mm);
	/* How many of a member's pages may be evicted for the sake of `set`, in view of floors. */
	uint32_t (*surplus)(const struct set *set, const struct set *member);
	/*
	 * Which member's turn it is to give up pages for `set`, leaving out the numbers that have
	 * a bit in `spent`; or NULL.
	 */
	struct set *(*choose)(struct set *set, uint64_t spent);
	/*
	 * With its object locked: whether a victim is to stay, for the sake of a floor or of
	 * somebody outside `set`. If so, it sets `*place`.
	 */
	bool (*spares)(const struct set *set, struct page *page, bool is_last_resort,
	               place_t *place);

	/* The child of a fork() joins its parent's group; a space that has ended leaves its own. */
	bool (*join)(struct ebb_space *child, struct ebb_space *parent);
	void (*leave)(struct ebb_space *space);
};

/* NULL until a limit has been set. */
static inline const struct limit_hooks *limit_hooks(const struct ebb *mm)
{
	return (const struct limit_hooks *)part_of(mm, PART_LIMITS);
}

#endif
