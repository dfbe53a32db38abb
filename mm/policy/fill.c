#include "fill.h"

#include "../object/batch.h"
#include "../object/object.h"

/* Allocators leave small gaps. */
#define WIDEST_GAP 4

/* In sixteenths of the pages on probation: how many make a fill, and how many are then spared. */
#define LEAST_PARTS  14
#define SPARED_PARTS 14

/* Enough to outlast the middle of a fill of 1.5 times RAM. Longer ones wear the start away. */
#define SPARED_WEIGHT 6

/* For a fill of more than 2.1 times what is spared, winning the bet would save too small a part. */
#define LONGEST_TENTHS 21

/* A fill is over when this share of RAM has been evicted without its growing. */
#define PAUSE_SHARE 16

/* So many pages, as a share of a cluster, end a fill; or fewer, if it is shorter than that. */
#define DOUBT_SHARE 4

static void restart(struct fill *fill, const struct page *page)
{
	*fill = (struct fill){.object = page->object, .first = page->index, .end = page->index + 1};
}

static bool is_in_doubt(const struct fill *fill, const struct page *page)
{
	return fill->doubts >= min32(fill->end - fill->first,
	                             page_domain(page->object->mm, page)->cluster / DOUBT_SHARE);
}

void ebb_fill_note_arrival(struct fill *fill, const struct page *page)
{
	bool follows = page->object == fill->object && page->index - fill->end < WIDEST_GAP &&
	               !page_is(page, PAGE_RETURNED);
	/* A heap that grows bit by bit is one fill. A large new mapping starts another. */
	page_index_t fresh = relaxed_load(page->object->fresh_start);

	fill->doubts += !follows;
	if (is_in_doubt(fill, page) || (follows && fresh >= fill->end && fresh <= page->index)) {
		restart(fill, page);
	} else if (follows) {
		fill->end = page->index + 1;
		fill->stamp = eviction_clock(page->object->mm);
	}
}

static bool is_at_start(const struct fill *fill, const struct page *page)
{
	return page->object == fill->object && page->index - fill->first < fill->spared;
}

void ebb_fill_note_reuse(struct fill *fill, const struct page *page)
{
	if (is_at_start(fill, page))
		fill->doubts = excess32(fill->doubts, 1);
	else if (fill->spared && page->object == fill->object &&
	         page->index - fill->first < fill->end - fill->first)
		fill->doubts++;
}

static place_t spare(struct batch *batch, struct page *page)
{
	return is_at_start(batch->context, page) ? QUEUE_SPARED : STAY;
}

bool ebb_fill_spare_start(struct fill *fill, struct domain *domain)
{
	uint32_t probation = queue_length(domain, QUEUE_INACTIVE);
	uint32_t before = queue_length(domain, QUEUE_SPARED);
	struct batch batch;

	if (!fill->spared && fill->end - fill->first >= probation * LEAST_PARTS / 16)
		fill->spared = probation * SPARED_PARTS / 16;
	if (!fill->spared)
		return false;
	batch_init(&batch, domain->mm, fill);
	ebb_batch_pick(&batch, domain, QUEUE_INACTIVE, true, domain->cluster);
	ebb_batch_visit(&batch, spare);
	return queue_length(domain, QUEUE_SPARED) > before;
}

uint32_t ebb_fill_weight(const struct fill *fill, struct ebb *mm)
{
	bool goes_on = eviction_clock(mm) - fill->stamp < mm->frames / PAUSE_SHARE;
	bool is_short = (fill->end - fill->first) / LONGEST_TENTHS < fill->spared / 10;

	return goes_on && is_short ? SPARED_WEIGHT : 1;
}
