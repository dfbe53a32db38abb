#include "fill.h"

#include "../object/batch.h"
#include "../object/reverse_map.h"
#include "../object/sharing.h"

/* Allocators leave small gaps. */
#define WIDEST_GAP 4

/* In eighths of the pages on probation: how many are spared, and how many make a fill. */
#define SPARED_EIGHTHS 5
#define LEAST_EIGHTHS  6

static page_index_t end_of_region(const struct page *page)
{
	const struct attachment *attachment =
		view_attachment(ebb_page_view(page), page->index, page->index + 1);

	return attachment ? attachment_end(attachment) : page->index + 1;
}

/* A heap that grows bit by bit is one fill. A large new mapping is another, even if it adjoins. */
static bool follows(struct fill *fill, const struct page *page)
{
	if (page->object != fill->object || page->index - fill->end >= WIDEST_GAP ||
	    page_is(page, PAGE_RETURNED))
		return false;
	if (page->index >= fill->limit) {
		fill->limit = end_of_region(page);
		if (fill->limit - page->index > page->object->mm->frames / 4)
			fill->first = page->index;
	}
	return true;
}

void ebb_fill_note(struct fill *fill, const struct page *page)
{
	uint32_t cluster = page_domain(page->object->mm, page)->cluster;

	if (follows(fill, page))
		fill->end = page->index + 1;
	else if (++fill->strays >= min32(fill->end - fill->first, cluster))
		*fill = (struct fill){
			.object = page->object, .first = page->index, .end = page->index + 1};
}

struct sparing {
	const struct fill *fill;
	uint32_t pages;
	bool any;
};

static place_t spare(struct batch *batch, struct page *page)
{
	struct sparing *sparing = batch->context;

	if (page->object != sparing->fill->object ||
	    page->index - sparing->fill->first >= sparing->pages)
		return STAY;
	sparing->any = true;
	relaxed_store(page->stamp, eviction_clock(batch->mm));
	return QUEUE_INACTIVE;
}

bool ebb_fill_spare_start(struct fill *fill, struct domain *domain)
{
	uint32_t probation = queue_length(domain, QUEUE_INACTIVE);
	struct sparing sparing = {fill, probation * SPARED_EIGHTHS / 8, false};
	struct batch batch;

	if (fill->end - fill->first < probation * LEAST_EIGHTHS / 8)
		return false;
	batch_init(&batch, domain->mm, &sparing);
	ebb_batch_pick(&batch, domain, QUEUE_INACTIVE, true, domain->cluster);
	ebb_batch_visit(&batch, spare);
	return sparing.any;
}
