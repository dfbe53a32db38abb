/*
 * Where inspection plugs in, as two parts (see support/part.h): a watch on what a space uses, and a
 * trace.
 */
#ifndef MM_OBJECT_INSPECT_HOOKS_H
#define MM_OBJECT_INSPECT_HOOKS_H

#include "../support/part.h"
#include "address_space.h"

/* Only for a space that is watched. */
struct watch_hooks {
	struct part part;

	/* With the region locked: a fault is about to make a translation, and perhaps others in the
	 * same 2 MiB. Returns 0 or -EBB_ENOMEM. */
	int (*prepare)(struct ebb_space *space, ebb_vaddr_t vaddr);
	/* With the page's object locked: a translation has given up its accessed flag. */
	void (*accessed)(struct ebb_space *space, ebb_vaddr_t vaddr);
	/* With the space locked for writing: the pages of [start, end) are now at `to`, or gone. */
	void (*moved)(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end, ebb_vaddr_t to);
	void (*vacated)(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end);
};

static inline bool space_is_watched(const struct ebb_space *space)
{
	return __builtin_expect(__atomic_load_n(&space->is_watched, __ATOMIC_ACQUIRE), 0);
}

static inline const struct watch_hooks *watch_hooks(const struct ebb_space *space)
{
	return (const struct watch_hooks *)part_of(space->mm, PART_WATCH);
}

struct trace_hooks {
	struct part part;

	/* With no lock: a traced space has used a page. It may wait. `view` is only compared. */
	void (*used)(struct ebb_space *space, const struct view *view, page_index_t index,
	             bool is_write);
	/* With the object locked: any view is about to lose [first, end). */
	void (*discard)(const struct view *view, page_index_t first, page_index_t end);
};

/* NULL until a trace has been started. */
static inline const struct trace_hooks *trace_hooks(const struct ebb *mm)
{
	return (const struct trace_hooks *)part_of(mm, PART_TRACE);
}

/* Then each read and each write that has no translation yet must get a fault of its own. */
static inline bool space_is_traced(const struct ebb_space *space)
{
	return __builtin_expect(relaxed_load(space->trace) != 0, 0);
}

#endif
