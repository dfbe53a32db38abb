/* A test for a new pmap, against the rules of struct ebb_pmap_ops. It needs no C library. */
#ifndef EBB_CONFORMANCE_H
#define EBB_CONFORMANCE_H

#include <ebb/pmap.h>

EBB_BEGIN_DECLS

struct ebb_pmap_probe {
	const struct ebb_pmap_ops *ops;
	void *pmap; /* empty, and not given to any space */

	/* Three or more pages that it can map. Spanning several page tables tests more. */
	ebb_vaddr_t start;
	ebb_vaddr_t end;

	/*
	 * Access a word through the MMU, as a program would. The pmap may handle faults of its own;
	 * where the host would call ebb_fault(), they return false instead.
	 */
	bool (*load)(void *context, ebb_vaddr_t vaddr, uint32_t *value);
	bool (*store)(void *context, ebb_vaddr_t vaddr, uint32_t value);

	/* Called with the text of each rule that is broken. */
	void (*report)(void *context, const char *rule);
	void *context;
};

/*
 * Returns how many rules the pmap breaks. `mm` is the instance that its tables come from, and must
 * be otherwise idle: the test counts its wired frames, and for a moment takes all the free ones.
 * It uses one core and executes no page, so it cannot vouch for shootdowns or instruction caches.
 */
unsigned ebb_pmap_conformance(struct ebb *mm, const struct ebb_pmap_probe *probe);

EBB_END_DECLS

#endif
