/* The model's pages and stores, and random choices among them. */
#include <stdlib.h>
#include <string.h>

#include "tests/host/mm/model/model.h"

struct store *store_create(size_t size)
{
	struct store *store = sim_allocate(sizeof(*store));

	*store = (struct store){.bytes = sim_allocate(size), .size = size, .references = 1};
	return store;
}

void store_release(struct store *store)
{
	if (!store || --store->references)
		return;
	if (store->file)
		sim_file_destroy(store->file);
	free(store->bytes);
	free(store);
}

void page_forget_copy(struct model_page *page)
{
	free(page->copy);
	page->copy = NULL;
	page->may_be_zeroed = false;
}

void page_unmap(struct model_page *page)
{
	page_forget_copy(page);
	store_release(page->store);
	*page = (struct model_page){0};
}

/* The page as a child gets it. */
struct model_page page_inherit(const struct model_page *page)
{
	struct model_page child = *page;

	if (page->is_kept_from_child)
		return (struct model_page){0};
	child.is_locked = false;
	if (page->is_wiped_for_child)
		child.copy = NULL;
	if (page->store)
		page->store->references++;
	if (child.copy)
		child.copy = memcpy(sim_allocate(EBB_PAGE_SIZE), page->copy, EBB_PAGE_SIZE);
	return child;
}

bool page_is_past_end(const struct model_page *page)
{
	return page->store && page->index * EBB_PAGE_SIZE >= page->store->size;
}

struct model_process *pick_process(struct model *model)
{
	for (;;) {
		struct model_process *process = &model->processes[pick(model, MODEL_PROCESSES)];

		if (process->real)
			return process;
	}
}

struct span pick_span(struct model *model, size_t longest)
{
	struct span span;

	span.process = pick_process(model);
	span.count = 1 + pick(model, longest);
	span.first = pick(model, WINDOW_PAGES - span.count + 1);
	return span;
}

struct span pick_mapped(struct model *model, size_t longest,
                        bool (*suits)(const struct model_page *page))
{
	struct span span = pick_span(model, longest);
	size_t count = 0;

	while (count < span.count && span_page(span, count)->is_mapped &&
	       (!suits || suits(span_page(span, count))))
		count++;
	span.count = count;
	return span;
}
