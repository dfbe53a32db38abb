/* Circular doubly linked lists, with the links inside the items. */
#ifndef MM_SUPPORT_LIST_H
#define MM_SUPPORT_LIST_H

#include "base.h"

struct link {
	struct link *next, *prev;
};

static inline void link_init(struct link *head)
{
	head->next = head;
	head->prev = head;
}

static inline bool link_alone(const struct link *head)
{
	return head->next == head;
}

/* Before a list's head is at the list's end. */
static inline void link_before(struct link *place, struct link *item)
{
	item->next = place;
	item->prev = place->prev;
	place->prev->next = item;
	place->prev = item;
}

static inline void link_remove(struct link *item)
{
	item->prev->next = item->next;
	item->next->prev = item->prev;
}

/* Declares `item`, and visits each `type` on a list. The type's first member is its link. */
#define for_each_item(type, item, head)                                                            \
	for (__typeof__(type) *(item) = (void *)(head)->next;                                      \
	     (void *)(item) != (const void *)(head); (item) = (void *)(item)->link.next)

#endif
