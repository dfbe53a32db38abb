/*
 * All that the core knows of the compressed pool, which is a part: see support/part.h. A slot that
 * is SLOT_IN_POOL or in a packed slot shows that it is plugged in.
 */
#ifndef MM_OBJECT_POOL_HOOKS_H
#define MM_OBJECT_POOL_HOOKS_H

#include "../frame/page.h"
#include "../support/part.h"
#include "pager.h"
#include "slot.h"

struct refault;
struct view;

enum store_result {
	STORE_DONE,     /* the page has a slot in the pool */
	STORE_REJECTED, /* it does not compress, or is not worth it */
	STORE_NO_ROOM,
	STORE_KEEP,  /* it is to stay resident: the pool gives up a frame in its stead */
	STORE_LATER, /* not in this round. The laundry has more work, or will be woken */
};

struct pool_hooks {
	struct part part;

	/* With no lock held. */

	/* A domain's laundry is about to offer a round of pages to store(). */
	void (*prepare)(struct domain *domain);
	/* Whether it could store a page at all; and whether without pushing another out. */
	bool (*can_store)(struct ebb *mm);
	bool (*has_room)(struct ebb *mm);
	/* Takes a page out of a packed slot's content. Returns false if that is damaged. */
	bool (*decompress)(void *content, swap_slot_t slot, struct page *page);
	/* The entries that one group pays for pass to another, or to 0: nobody. */
	void (*hand_over)(struct ebb *mm, uint8_t from, uint8_t to);

	/* With the object locked. */

	enum store_result (*store)(struct page *page);
	/* Brings a page back, at once. Returns 0, -EBB_ENOMEM or -EBB_EIO. */
	int (*load)(struct view *view, page_index_t index, int heading, bool to_write);
	/* No record names this slot, of the pool or of a packed slot, any more. */
	void (*free)(struct ebb *mm, swap_slot_t slot);
	/* A page of any kind is coming back, about `distance` evictions after its own. */
	void (*refault)(struct page *page, const struct refault *refault, uint32_t distance);
	/* For ebb_check(): whether the slot is a live entry of that page, or in a packed slot. */
	bool (*holds)(struct ebb *mm, swap_slot_t slot, const struct ebb_object *object,
	              page_index_t index);
};

/* NULL unless the host has called ebb_use_pool(). */
static inline const struct pool_hooks *pool_hooks(const struct ebb *mm)
{
	return (const struct pool_hooks *)part_of(mm, PART_POOL);
}

#endif
