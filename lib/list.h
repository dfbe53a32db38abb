/* Circular doubly linked lists, whose links live inside the items. */
#pragma once

#include "lib/base.h"

/* Both the head of a list and the link in each of its items. */
struct list {
	struct list *next, *previous;
};

#define LIST_INIT(head)                                                                            \
	{                                                                                          \
		&(head), &(head)                                                                   \
	}

static inline void list_init(struct list *head)
{
	head->next = head;
	head->previous = head;
}

/* Also true of a link that has been initialised or removed, and so is on no list. */
static inline bool list_is_empty(const struct list *head)
{
	return head->next == head;
}

static inline void list_insert_before(struct list *position, struct list *link)
{
	link->next = position;
	link->previous = position->previous;
	link->previous->next = link;
	position->previous = link;
}

static inline void list_append(struct list *head, struct list *link)
{
	list_insert_before(head, link);
}

static inline void list_prepend(struct list *head, struct list *link)
{
	list_insert_before(head->next, link);
}

/* Takes a link off its list. Doing so twice is harmless. */
static inline void list_remove(struct list *link)
{
	link->previous->next = link->next;
	link->next->previous = link->previous;
	list_init(link);
}

/* The first or last item of a list, or NULL. */
#define list_first(head, type, member)                                                             \
	(list_is_empty(head) ? NULL : container_of((head)->next, type, member))
#define list_last(head, type, member)                                                              \
	(list_is_empty(head) ? NULL : container_of((head)->previous, type, member))

/* Visits each item through a new variable, `type *item`. The body may remove that item. */
/* NOLINTBEGIN(bugprone-macro-parentheses): `type` and `item` form a declaration */
#define list_for_each(item, head, type, member)                                                    \
	for (type *item = container_of((head)->next, type, member), *item##_next;                  \
	     &item->member != (head) &&                                                            \
	     (item##_next = container_of(item->member.next, type, member), true);                  \
	     item = item##_next)
/* NOLINTEND(bugprone-macro-parentheses) */
