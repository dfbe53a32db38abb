/* How pages enter the pool. */
#include "../frame/content.h"
#include "../object/account.h"
#include "../object/resident.h"
#include "../reclaim/direct.h"
#include "../support/counters.h"
#include "../swap/area.h"
#include "pool.h"
#include "state.h"

/* Faults on an object wait while its pages are compressed, so a round stores only this share. */
#define ROUND_SHARE 4

static struct round *round_of(const struct domain *domain)
{
	return &domain->mm->pool->rounds[domain->number];
}

static bool has_room(struct ebb *mm, uint32_t limit)
{
	return pool_frames(mm) < limit && ebb_pool_can_grow(mm);
}

/*
 * A loop that overflows the pool would push out each entry just before its turn. So the pages for
 * which there is no room go straight on to a device.
 */
static enum log_name log_for(const struct round *round, const struct page *page)
{
	struct ebb *mm = page->object->mm;
	uint32_t early_limit = excess32(round->limit, 2 * ebb_writeback_size(mm, round->limit));

	return page_is(page, PAGE_STREAMED) && round->has_swap &&
	                       ebb_pool_is_brimming(mm, early_limit)
	               ? LOG_OUTBOUND
	               : LOG_OPEN;
}

/* The caller holds the compressor's lock, which keeps the workspace until the entry does. */
static enum store_result compress_and_append(struct round *round, struct page *page,
                                             swap_slot_t *slot)
{
	struct ebb *mm = page->object->mm;
	enum content content = ebb_page_content(mm, page);
	struct compressed data =
		ebb_compress(mm, page, content, round->prices[page_is(page, PAGE_STREAMED)]);
	struct entry entry = {.object = page->object,
	                      .index = page->index,
	                      .stamp = eviction_clock(mm),
	                      .content = content};
	enum log_name log;

	if (!data.size)
		return STORE_REJECTED;
	/* Compaction never comes to outbound entries, so they must not seem worth one. */
	log = log_for(round, page);
	if (log == LOG_OUTBOUND && data.size >= EBB_PAGE_SIZE / 2)
		return STORE_REJECTED; /* it would have a slot to itself */
	entry.is_densest = log == LOG_OUTBOUND || data.codec >= CODEC_DENSE;
	pool_lock(mm);
	entry.payer = page_payer(mm, page); /* under the lock, or hand_over() could miss it */
	*slot = ebb_entry_append(mm, log, &entry, data, ebb_rent_clock(mm));
	pool_unlock(mm);
	return *slot == NO_SLOT ? STORE_NO_ROOM : STORE_DONE;
}

static enum store_result store(struct round *round, struct page *page)
{
	struct ebb *mm = page->object->mm;
	swap_slot_t slot = NO_SLOT;
	enum store_result result;

	ebb_mutex_lock(mm, &mm->pool->compressor.lock);
	result = compress_and_append(round, page, &slot);
	ebb_mutex_unlock(mm, &mm->pool->compressor.lock);
	if (result == STORE_DONE) {
		ebb_page_set_slot(page, slot, ebb_page_checksum(mm, page));
		count(mm, pool_stores, 1);
		round->stores_left--;
	}
	return result;
}

/*
 * Nothing is known of a new page but that it is younger than the entries, and a frame costs one
 * write either way. So if it does not compress, idle entries go in its stead. But that would make
 * no room under a ceiling.
 */
static enum store_result reject(struct round *round, const struct page *page)
{
	struct ebb *mm = page->object->mm;

	if (!round->has_swap || page_is(page, PAGE_REFAULTED | PAGE_STREAMED) ||
	    !ebb_pool_is_idle(mm) || ebb_page_has_ceiling(page))
		return STORE_REJECTED;
	if (ebb_sizing_promise_frame(mm)) {
		round->has_kept = true;
		return STORE_KEEP;
	}
	return round->has_kept || ebb_writeback_is_under_way(mm) ? STORE_LATER : STORE_REJECTED;
}

enum store_result ebb_pool_store(struct page *page)
{
	struct ebb *mm = page->object->mm;
	struct round *round = round_of(page_domain(mm, page));
	enum store_result result;

	if (!round->stores_left)
		return STORE_LATER;
	if (round->has_swap && ebb_page_has_had_its_share_of_the_pool(page))
		return STORE_REJECTED;
	result = has_room(mm, round->limit) ? store(round, page) : STORE_NO_ROOM;
	if (result == STORE_NO_ROOM && round->has_swap && round->limit &&
	    ebb_writeback_is_under_way(mm))
		return STORE_LATER;
	return result == STORE_REJECTED ? reject(round, page) : result;
}

void ebb_pool_prepare(struct domain *domain)
{
	struct ebb *mm = domain->mm;
	struct round *round = round_of(domain);
	uint32_t limit = ebb_pool_limit(mm);

	*round = (struct round){
		.prices = {ebb_pool_prices(mm, limit, false), ebb_pool_prices(mm, limit, true)},
		.limit = limit,
		.stores_left = domain->cluster / ROUND_SHARE,
		.has_swap = relaxed_load(mm->swap->writable),
	};
	if (pool_frames(mm) < limit)
		ebb_direct_reclaim(mm, NULL, round->stores_left);
}

bool ebb_pool_can_store(struct ebb *mm)
{
	return has_room(mm, ebb_pool_limit(mm));
}
