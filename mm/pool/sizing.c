#include "sizing.h"

#include "../frame/alloc.h"
#include "../object/account.h"
#include "../object/sharing.h"
#include "../reclaim/laundry.h"
#include "../reclaim/policy.h"
#include "../support/tunable.h"
#include "../swap/area.h"
#include "../swap/cost.h"
#include "../swap/read.h"
#include "pool.h"
#include "state.h"

/* Room for which the alternative is a kill. */
#define PRICE_WITHOUT_SWAP_NS (20 * MILLISECOND_NS)

/* The rent is reckoned for this share of RAM at least: fewer frames would see too few refaults. */
#define MARGIN_SHARE 8

/* The price of room rises over this last share of the limit. */
#define NEARLY_FULL_SHARE 8

/* A claim to more than this many writebacks would outlast its cause. */
#define MOST_WRITEBACKS_OWED 4

/* A stream that has run this far would be read ahead by several pages. */
#define FORESEEN_RUN 16

#define SHARE_WHOLE (1u << 24)
#define MEMORY      256 /* samples that a running mean covers */
#define COPY_PROBE  32  /* one copy in this many is kept regardless, to go on learning */

static struct sizing *sizing_of(struct ebb *mm)
{
	return &mm->pool->sizing;
}

static uint32_t margin(struct ebb *mm)
{
	return mm->frames / MARGIN_SHARE;
}

static void add_samples(uint32_t *mean, uint64_t sample, uint32_t count)
{
	uint64_t weight = min32(count, MEMORY);

	relaxed_store(
		*mean,
		(uint32_t)((relaxed_load(*mean) * (MEMORY - weight) + sample * weight) / MEMORY));
}

/*
 * vm.compress, or less if programs would be left too little. Stranded pages do not count, so that a
 * machine that is full of them ends in a kill, not in passing its last few pages through the pool.
 */
uint32_t ebb_pool_limit(struct ebb *mm)
{
	uint32_t spare = pool_frames(mm);
	uint32_t kept = relaxed_load(mm->swap->writable) ? mm->frames / 16 : 0;

	if (policy(mm)->writes_everything)
		return 0;
	for_each_domain(domain, mm) {
		spare += excess32(domain_pageable(domain), queue_length(domain, QUEUE_UNSWAPPABLE));
		kept += domain_oom_headroom(domain) + 4 * domain->cluster;
	}
	return min32((uint32_t)((uint64_t)mm->frames * tunable(mm, TUNE_COMPRESS) / 100),
	             excess32(spare, kept + relaxed_load(mm->groups->protected_pages)));
}

uint32_t ebb_writeback_size(struct ebb *mm, uint32_t limit)
{
	uint32_t most = mm->domains->cluster / 2;

	return limit ? clamp32(limit / 8, 1, most) : most;
}

static uint32_t brim(struct ebb *mm, uint32_t limit)
{
	return excess32(limit, 2 * ebb_writeback_size(mm, limit));
}

bool ebb_pool_is_brimming(struct ebb *mm, uint32_t limit)
{
	return pool_frames(mm) >= brim(mm, limit);
}

/*
 * What it costs to write a frame of entries to a device, and to read those that are wanted. Until
 * reads have been seen, that is taken to need one request.
 */
static uint32_t price_of_writeback(struct ebb *mm)
{
	const struct sizing *sizing = sizing_of(mm);
	struct swap_costs costs = ebb_swap_costs(mm, NO_SLOT);
	uint64_t expected_ns = (uint64_t)margin(mm) * costs.seek_ns;
	uint64_t fetch_ns = (relaxed_load(sizing->fetched_ns) + expected_ns) /
	                    (relaxed_load(sizing->written) + margin(mm));

	if (!relaxed_load(mm->swap->writable))
		return PRICE_WITHOUT_SWAP_NS;
	return (uint32_t)min64(costs.write_ns + fetch_ns, PRICE_WITHOUT_SWAP_NS);
}

/* Nothing, until the pool is nearly full. */
static uint32_t price_of_crowding(struct ebb *mm, uint32_t limit)
{
	uint32_t span = limit / NEARLY_FULL_SHARE + 1;
	uint32_t reached = min32(excess32(pool_frames(mm) + span, brim(mm, limit)), span);

	return reached ? (uint32_t)((uint64_t)price_of_writeback(mm) * reached / span) : 0;
}

bool ebb_pool_has_room(struct ebb *mm)
{
	return !price_of_crowding(mm, ebb_pool_limit(mm)) &&
	       relaxed_load(sizing_of(mm)->expiries) < SHARE_WHOLE / 2;
}

struct prices ebb_pool_prices(struct ebb *mm, uint32_t limit, bool is_streamed)
{
	struct swap_costs costs = ebb_swap_costs(mm, NO_SLOT);
	uint64_t seeks = relaxed_load(sizing_of(mm)->seeks[is_streamed]);
	uint64_t read_ns =
		(costs.seek_ns * seeks + costs.read_ns * (SHARE_WHOLE - seeks)) / SHARE_WHOLE;

	return (struct prices){
		.room_ns =
			max32(price_of_crowding(mm, limit), relaxed_load(sizing_of(mm)->room_ns)),
		.device_ns = relaxed_load(mm->swap->writable) ? (uint32_t)(costs.write_ns + read_ns)
	                                                      : PRICE_WITHOUT_SWAP_NS,
	};
}

uint32_t ebb_rent_clock(struct ebb *mm)
{
	return (uint32_t)(relaxed_load(sizing_of(mm)->rent_ps) / 1000000);
}

static uint32_t rent_since(struct ebb *mm, uint32_t stamp)
{
	return min32(ebb_rent_clock(mm) - stamp, PRICE_WITHOUT_SWAP_NS / 1000) * 1000;
}

static bool oldest_has_paid(struct ebb *mm)
{
	return rent_since(mm, relaxed_load(mm->pool->logs.oldest_stamp)) > price_of_writeback(mm);
}

bool ebb_pool_is_idle(struct ebb *mm)
{
	return relaxed_load(mm->pool->logs.frames) > 1 &&
	       eviction_clock(mm) - relaxed_load(sizing_of(mm)->last_load) > margin(mm);
}

bool ebb_sizing_promise_frame(struct ebb *mm)
{
	uint32_t promised = relaxed_load(sizing_of(mm)->promised);

	if (promised >= min32(MOST_WRITEBACKS_OWED * ebb_writeback_size(mm, 0),
	                      relaxed_load(mm->pool->logs.frames)))
		return false;
	relaxed_store(sizing_of(mm)->promised, promised + 1);
	return true;
}

bool ebb_pool_owes(struct ebb *mm, uint32_t frames)
{
	if (relaxed_load(sizing_of(mm)->promised) >= frames)
		return true;
	return relaxed_load(sizing_of(mm)->owed) >= frames &&
	       relaxed_load(mm->pool->logs.frames) >= frames && oldest_has_paid(mm);
}

void ebb_sizing_note_writeback(struct ebb *mm, uint32_t slots)
{
	struct sizing *sizing = sizing_of(mm);

	if (oldest_has_paid(mm)) {
		add_samples(&sizing->expiries, SHARE_WHOLE, 2 * slots);
		add_samples(&sizing->room_ns, price_of_writeback(mm), 2 * slots);
	}
	relaxed_store(sizing->owed, excess32(relaxed_load(sizing->owed), slots));
	relaxed_store(sizing->promised, excess32(relaxed_load(sizing->promised), slots));
	if (relaxed_add(sizing->written, slots) < 2 * mm->frames)
		return;
	relaxed_store(sizing->written, relaxed_load(sizing->written) / 2);
	relaxed_store(sizing->fetched_ns, relaxed_load(sizing->fetched_ns) / 2);
}

void ebb_sizing_note_load(struct ebb *mm, swap_slot_t slot)
{
	struct sizing *sizing = sizing_of(mm);

	relaxed_store(sizing->last_load, eviction_clock(mm));
	relaxed_store(sizing->promised, 0);
	add_samples(&sizing->expiries, 0, 1);
	add_samples(&sizing->room_ns,
	            min32(rent_since(mm, ebb_entry_rent_stamp(mm, slot)), price_of_writeback(mm)),
	            1);
}

static bool memory_is_plentiful(struct ebb *mm)
{
	return ebb_frames_free_count(mm) > 4 * mm->domains->cluster * mm->domain_count;
}

/* The copy takes room for as long as its page stays resident, and an entry for a turnover. */
bool ebb_copy_pays(struct ebb *mm, const struct entry *entry)
{
	struct sizing *sizing = sizing_of(mm);
	uint64_t compress_ns = ebb_codec_rating(mm, entry->content, entry->codec).compress_ns;
	uint64_t gain_ns = compress_ns * sizing->copy_use / SHARE_WHOLE, room_ns;

	if (!compress_ns || memory_is_plentiful(mm))
		return false;
	if (++sizing->loads % COPY_PROBE == 0)
		return true;
	if (sizing->copy_use < SHARE_WHOLE / 4)
		return false;
	room_ns = (uint64_t)ebb_pool_prices(mm, ebb_pool_limit(mm), false).room_ns * entry->size /
	          EBB_PAGE_SIZE;
	return gain_ns * mm->pool->logs.entries > room_ns * (mm->frames - pool_frames(mm));
}

void ebb_sizing_note_copy(struct ebb *mm, bool was_used)
{
	add_samples(&sizing_of(mm)->copy_use, was_used ? SHARE_WHOLE : 0, 2);
}

/*
 * The time that it takes to bring a page back from its slot or its file, and to evict it again. An
 * entry pushed out part of another page while it waited, and that part is counted too.
 */
static uint64_t cost_of_refault(struct ebb *mm, swap_slot_t slot, bool alone)
{
	struct swap_costs costs;

	if (slot & SLOT_IN_POOL) {
		const struct entry *entry = ebb_entry_at(mm, slot);
		struct rating rating = ebb_codec_rating(mm, entry->content, entry->codec);

		return ((uint64_t)rating.compress_ns + rating.decompress_ns) * EBB_PAGE_SIZE /
		       (EBB_PAGE_SIZE - entry->size);
	}
	costs = ebb_swap_costs(mm, slot);
	if (slot_is_packed(slot))
		return alone ? costs.seek_ns : costs.read_ns / 2;
	return (alone ? costs.seek_ns : costs.read_ns) + (slot == NO_SLOT ? 0 : costs.write_ns / 2);
}

/*
 * Whether a page takes a request of its own, or would if it were on a device. One that is read
 * ahead does too, unless its slot follows closely on the last.
 */
static bool is_alone(const struct page *page, const struct refault *refault, swap_slot_t slot)
{
	swap_slot_t last;

	if (slot & SLOT_IN_POOL)
		return refault->heading < FORESEEN_RUN && refault->heading > -FORESEEN_RUN;
	if (slot == NO_SLOT)
		return !page_is(page, PAGE_AHEAD);
	last = relaxed_swap(sizing_of(page->object->mm)->last_read, slot_start(slot));
	return !page_is(page, PAGE_AHEAD) || slot_start(slot) - last > MAX_GAP + 1;
}

/*
 * It would have taken `distance` more frames to keep the page, so that many share the cost, if the
 * pool has as many. But each frame saves a loop one refault a lap, however long the lap is.
 */
void ebb_pool_note_refault(struct page *page, const struct refault *refault, uint32_t distance)
{
	struct ebb *mm = page->object->mm;
	struct sizing *sizing = sizing_of(mm);
	swap_slot_t slot = ebb_page_record(page)->slot;
	uint32_t writeback = ebb_writeback_size(mm, 0), owed = relaxed_load(sizing->owed);
	bool alone = is_alone(page, refault, slot);
	uint64_t cost_ns = cost_of_refault(mm, slot, alone);

	if (slot != NO_SLOT)
		add_samples(&sizing->seeks[refault->was_streamed], alone ? SHARE_WHOLE : 0, 1);
	if (slot_is_packed(slot))
		relaxed_add(sizing->fetched_ns, cost_ns);
	if (!relaxed_load(mm->pool->logs.entries) || memory_is_plentiful(mm) ||
	    ebb_page_has_ceiling(page) ||
	    (distance > max32(margin(mm), pool_frames(mm)) && !page_is(page, PAGE_STREAMED)))
		return;
	relaxed_add(sizing->rent_ps, cost_ns * 1000 / max32(distance, margin(mm)));
	relaxed_store(sizing->owed, min32(owed + 1, MOST_WRITEBACKS_OWED * writeback));
	if (ebb_pool_owes(mm, writeback))
		ebb_laundry_wake(this_cpu(mm)->domain);
}
