#include "drop.h"

#include "../frame/alloc.h"
#include "../object/page_io.h"
#include "../object/reverse_map.h"
#include "../reclaim/evict.h"

/* Nothing tells a waiter that swap has filled up, or that somebody has used its page again. */
#define POLL_NS (50 * MILLISECOND_NS)

static bool is_to_be_evicted(struct page *page, unsigned how)
{
	return how & DROP_UNMAPPED && page_in_service(page) && !page->pins &&
	       (how & DROP_MAPPED || !ebb_mappings_clear(page, 0)) &&
	       (how & DROP_DIRTY || !page_is(page, PAGE_DIRTY | PAGE_IN_FLIGHT));
}

static bool will_be_written(const struct page *page)
{
	return page_queue(page) == QUEUE_WRITING || (page_queue(page) != QUEUE_UNSWAPPABLE &&
	                                             page->object->pager->can_put(page->object));
}

void ebb_drop_span(struct walk *walk, struct span *span)
{
	unsigned how = walk->walker->flags;
	struct page *page;

	/* Moving before the flush is safe: nobody can act on the page until we unlock. */
	for_each_page(page, index, span)
		if (is_to_be_evicted(page, how))
			ebb_queue_move(walk->mm, page, ebb_page_evict(page));
	ebb_mappings_flush(span->view->object);

	for_each_page(page, index, span) {
		if (page_queue(page) == QUEUE_CACHE) {
			if (ebb_page_reclaim(page) == QUEUE_FREE)
				ebb_page_free(walk->mm, page);
		} else if (page_evicted(page)) {
			walk->pause = how & DROP_WAIT && will_be_written(page);
			if (walk->pause || how & DROP_DIRTY)
				page->object->pager->put(page);
			if (walk->pause)
				span->end = index;
		}
	}
}

int ebb_drop_wait(struct walk *walk)
{
	struct ebb *mm = walk->mm;

	return ebb_event_wait(mm, &mm->page_io->progress, walk->seen, POLL_NS, true) ? 0
	                                                                             : -EBB_EINTR;
}
