/* The MMU, which a host supplies. <ebb/conformance.h> tests one. */
#ifndef EBB_PMAP_H
#define EBB_PMAP_H

#include <ebb/types.h>

EBB_BEGIN_DECLS

/* The state of a mapping: enum ebb_access and these. */
enum ebb_mapping_state {
	EBB_ACCESSED = 8, /* used, by the program or the kernel, since the flag was cleared */
	EBB_DIRTY = 16,   /* likewise, written */
	EBB_MAPPED = 32,
};

/* One mapping. */
struct ebb_translation {
	ebb_vaddr_t vaddr;
	ebb_paddr_t paddr;
	unsigned state;
};

/*
 * `pmap` is the pointer given to ebb_space_create(). Calls on one pmap may come from
 * several cores at once, and none may sleep for memory.
 *
 * The pmap keeps the accessed and dirty flags, in hardware or through faults of its own that libebb
 * never sees. Reading and changing an entry is one atomic step against those updates.
 *
 * remove() and clear() act only if `vaddr` maps `paddr`. They return the state that the mapping
 * had, with EBB_MAPPED, or else 0. They may leave stale TLB entries until flush(), so that many
 * changes share one invalidation.
 */
struct ebb_pmap_ops {
	/*
	 * Maps a page with `state`: permissions, and which flags start set. If `vaddr` is mapped
	 * already, then it is to the same frame: add the permissions and flags to those it has,
	 * with effect at once. With EBB_EXEC, first make the instruction cache agree with the
	 * frame.
	 *
	 * Page tables come from ebb_frame_alloc(EBB_NOWAIT); if that fails, return -EBB_ENOMEM and
	 * libebb tries again later. Free a table when its last entry goes, at the latest in
	 * flush(): libebb removes every mapping, and flushes, before it lets go of a space.
	 */
	int (*enter)(void *pmap, ebb_vaddr_t vaddr, ebb_paddr_t paddr, unsigned state);
	unsigned (*remove)(void *pmap, ebb_vaddr_t vaddr, ebb_paddr_t paddr);
	/*
	 * Clears any of EBB_ACCESSED, EBB_DIRTY and EBB_WRITE. EBB_WRITE always comes with
	 * EBB_DIRTY. With `bits` 0 it only asks.
	 */
	unsigned (*clear)(void *pmap, ebb_vaddr_t vaddr, ebb_paddr_t paddr, unsigned bits);
	/* Returns once no core can use what any earlier call took away. Cheap if nothing was. */
	void (*flush)(void *pmap);

	/*
	 * The next three may be NULL together. They act on all the mappings in [start, end),
	 * whichever frames they have, and should skip missing tables, so that they cost what is
	 * mapped. With them, unmapping and fork() are quicker, and mprotect() and mremap() cause no
	 * faults afterwards. What they take away may stay in TLBs until flush().
	 */

	/*
	 * Clears `bits` in the mappings that have any of them, in ascending order, and describes
	 * each in `found` as it was before. Returns how many. It may stop early, and must at
	 * `capacity`; either way it moves `*start` past all that it has looked at.
	 *
	 * `bits` is EBB_MAPPED, which removes them; or some permissions. EBB_WRITE comes with
	 * EBB_DIRTY. A mapping that loses EBB_READ loses all permissions, and faults on any access,
	 * but keeps its frame and its accessed flag.
	 */
	unsigned (*clear_range)(void *pmap, ebb_vaddr_t *start, ebb_vaddr_t end, unsigned bits,
	                        struct ebb_translation *found, unsigned capacity);
	/* Adds permissions, and perhaps EBB_DIRTY, to each mapping, as enter() would. */
	void (*grant_range)(void *pmap, ebb_vaddr_t start, ebb_vaddr_t end, unsigned bits);
	/*
	 * Moves the mappings, with their states, to a range from `to` on that has none and does not
	 * overlap. Returns false if it has left some where they were, for want of a table.
	 */
	bool (*move_range)(void *pmap, ebb_vaddr_t start, ebb_vaddr_t end, ebb_vaddr_t to);

	/* The frames that its tables take, which count when a victim is chosen. Never waits. May be
	 * NULL. */
	size_t (*table_frames)(void *pmap);
};

EBB_END_DECLS

#endif
