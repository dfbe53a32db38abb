#include "ledger.h"

#include "../frame/alloc.h"
#include "../object/account.h"
#include "../object/sharing.h"
#include "../reclaim/laundry.h"
#include "../reclaim/policy.h"
#include "../support/tunable.h"
#include "../swap/area.h"
#include "pool.h"
#include "state.h"

/*
 * The device is taken for an A1 card. Measuring it would mislead: a card absorbs bursts in its
 * cache, and its wear is a cost that no clock shows.
 */
#define READ_REQUEST_NS 667000 /* 1,500 a second */
#define READ_PAGE_NS    205000 /* of a long request, at 20 MB/s */
#define WRITE_PAGE_NS   410000 /* at 10 MB/s */

/* Until reads have been seen, a spilled slot is expected to cost this many requests. */
#define EXPECTED_FETCHES 2
/* Room for which the alternative is a kill. */
#define PRICE_WITHOUT_SWAP_NS (20 * MILLISECOND_NS)

/* The margin: the share of RAM within the near horizon. */
#define MARGIN_SHARE 8
/* Outside a loop, the long absence of one page is little evidence of the worth of a frame. */
#define LATE_REFAULT_DISCOUNT 4

/* The price of room rises over this last share of the limit. */
#define NEARLY_FULL_SHARE 8

#define MOST_CREDIT_PER_ENTRY_NS (READ_REQUEST_NS / 4)
/* Less credit than the price of this share of the pool and the margin may be a few stray hits. */
#define CREDIT_SHARE 8
/* The pool cannot run up more debt than this many spills, which would outlast its cause. */
#define MOST_SPILLS_OWED 4

#define HIT_AGE_MEMORY  4096 /* loads */
#define COPY_USE_ALL    (1u << 16)
#define COPY_USE_MEMORY 128
#define COPY_PROBE      32 /* one copy in this many is kept regardless, to go on learning */

static struct ledger *ledger_of(struct ebb *mm)
{
	return &mm->pool->ledger;
}

static uint32_t margin(struct ebb *mm)
{
	return mm->frames / MARGIN_SHARE;
}

static uint32_t frames_within(struct ebb *mm, enum horizon horizon)
{
	return horizon == HORIZON_NEAR ? margin(mm) : max32(margin(mm), pool_frames(mm));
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
		spare += excess32(domain_pageable(domain), queue_length(domain, QUEUE_STRANDED));
		kept += domain_oom_headroom(domain) + 4 * domain->cluster;
	}
	return min32((uint32_t)((uint64_t)mm->frames * tunable(mm, TUNE_COMPRESS) / 100),
	             excess32(spare, kept + relaxed_load(mm->groups->protected_pages)));
}

uint32_t ebb_spill_size(struct ebb *mm, uint32_t limit)
{
	uint32_t most = mm->domains->cluster / 2;

	return limit ? clamp32(limit / 8, 1, most) : most;
}

static uint32_t brim(struct ebb *mm, uint32_t limit)
{
	return excess32(limit, 2 * ebb_spill_size(mm, limit));
}

bool ebb_pool_is_brimming(struct ebb *mm, uint32_t limit)
{
	return pool_frames(mm) >= brim(mm, limit);
}

/* What it costs to write a frame of entries to a device, and to read those that are wanted. */
static uint32_t price_to_spill(struct ebb *mm)
{
	const struct ledger *ledger = ledger_of(mm);
	uint64_t expected_ns = (uint64_t)margin(mm) * EXPECTED_FETCHES * READ_REQUEST_NS;
	uint64_t fetch_ns = (relaxed_load(ledger->fetched_ns) + expected_ns) /
	                    (relaxed_load(ledger->spilled) + margin(mm));

	return (uint32_t)min64(WRITE_PAGE_NS + fetch_ns, PRICE_WITHOUT_SWAP_NS);
}

uint32_t ebb_price_to_store(struct ebb *mm, uint32_t limit)
{
	uint32_t span = limit / NEARLY_FULL_SHARE + 1;
	uint32_t reached = min32(excess32(pool_frames(mm) + span, brim(mm, limit)), span);
	uint64_t full_ns;

	if (!reached)
		return 0;
	full_ns = relaxed_load(mm->swap->writable) ? price_to_spill(mm) : PRICE_WITHOUT_SWAP_NS;
	return (uint32_t)(full_ns * reached / span);
}

/* An entry can be expected to stay for a turnover, and a frame to cost its share of that rent. */
uint32_t ebb_price_to_stay(struct ebb *mm, uint32_t limit)
{
	uint64_t rent_ns = relaxed_load(ledger_of(mm)->rent_ns) / margin(mm);

	return max32(ebb_price_to_store(mm, limit), (uint32_t)min64(rent_ns, price_to_spill(mm)));
}

static int64_t balance_at(struct ebb *mm, enum horizon horizon)
{
	return relaxed_load(ledger_of(mm)->balances_ns[horizon]);
}

/* Hits come in bursts, so credit is kept; but past merit must not last. */
static void book(struct ebb *mm, enum horizon horizon, int64_t change_ns)
{
	int64_t most = (int64_t)relaxed_load(mm->pool->logs.entries) * MOST_CREDIT_PER_ENTRY_NS;
	int64_t least = -(int64_t)ebb_spill_size(mm, 0) * MOST_SPILLS_OWED * WRITE_PAGE_NS;
	int64_t balance = balance_at(mm, horizon) + change_ns;

	balance = balance > most ? most : balance;
	relaxed_store(ledger_of(mm)->balances_ns[horizon], balance < least ? least : balance);
}

/* The lower balance, in frames. */
static int64_t standing(struct ebb *mm)
{
	int64_t near = balance_at(mm, HORIZON_NEAR), far = balance_at(mm, HORIZON_FAR);

	return (near < far ? near : far) / WRITE_PAGE_NS;
}

uint32_t ebb_ledger_debt(struct ebb *mm)
{
	int64_t frames = standing(mm);

	return frames < 0 ? (uint32_t)-frames : 0;
}

bool ebb_ledger_in_credit(struct ebb *mm)
{
	return standing(mm) > ((int64_t)pool_frames(mm) + margin(mm)) / CREDIT_SHARE;
}

void ebb_ledger_charge_frame(struct ebb *mm)
{
	for (enum horizon horizon = 0; horizon < HORIZON_COUNT; horizon++)
		book(mm, horizon, -WRITE_PAGE_NS);
}

void ebb_ledger_forgive(struct ebb *mm, uint32_t bytes)
{
	int64_t price_ns = (int64_t)((uint64_t)bytes * WRITE_PAGE_NS / EBB_PAGE_SIZE);

	for (enum horizon horizon = 0; horizon < HORIZON_COUNT; horizon++) {
		int64_t owed_ns = -balance_at(mm, horizon);

		if (owed_ns > 0)
			book(mm, horizon, owed_ns < price_ns ? owed_ns : price_ns);
	}
}

void ebb_ledger_note_store(struct ebb *mm)
{
	uint64_t rent_ns = relaxed_load(ledger_of(mm)->rent_ns);
	uint32_t entries = relaxed_load(mm->pool->logs.entries);

	relaxed_store(ledger_of(mm)->rent_ns, rent_ns - rent_ns / max32(entries, 1));
	if (entries > 1)
		return;
	for (enum horizon horizon = 0; horizon < HORIZON_COUNT; horizon++)
		book(mm, horizon, -balance_at(mm, horizon)); /* a new pool has a clean slate */
}

void ebb_ledger_note_spill(struct ebb *mm, uint32_t slots)
{
	struct ledger *ledger = ledger_of(mm);

	ebb_ledger_forgive(mm, slots * EBB_PAGE_SIZE);
	if (relaxed_add(ledger->spilled, slots) < 2 * mm->frames)
		return;
	relaxed_store(ledger->spilled, relaxed_load(ledger->spilled) / 2);
	relaxed_store(ledger->fetched_ns, relaxed_load(ledger->fetched_ns) / 2);
}

/* Whether the oldest entry has waited far longer than any that is coming back. */
static bool holds_forgotten_entries(struct ebb *mm)
{
	swap_slot_t oldest = ebb_entry_first(mm, LOG_SWEPT);

	if (oldest == NO_SLOT)
		oldest = ebb_entry_first(mm, LOG_UNSWEPT);
	return oldest != NO_SLOT && eviction_clock(mm) - ebb_entry_at(mm, oldest)->stamp >
	                                    2 * (uint64_t)ledger_of(mm)->hit_age + mm->frames;
}

/* The cold end's earnings are scaled to the frames for which the rent is paid. */
void ebb_ledger_note_load(struct ebb *mm, swap_slot_t slot)
{
	struct ledger *ledger = ledger_of(mm);
	uint32_t age = eviction_clock(mm) - ebb_entry_at(mm, slot)->stamp;
	uint32_t cold_frames = mm->pool->logs.frames / COLD_END_SHARE + 1;

	ledger->hit_age = max32(age, ledger->hit_age - ledger->hit_age / HIT_AGE_MEMORY);
	if (!ebb_entry_is_cold(mm, slot) || holds_forgotten_entries(mm))
		return;
	for (enum horizon horizon = 0; horizon < HORIZON_COUNT; horizon++)
		book(mm, horizon,
		     (int64_t)READ_REQUEST_NS * frames_within(mm, horizon) / cold_frames);
}

static bool memory_is_plentiful(struct ebb *mm)
{
	return ebb_frames_stock(mm) > 4 * mm->domains->cluster * mm->domain_count;
}

/* The copy takes room for as long as its page stays resident, and an entry for a turnover. */
bool ebb_copy_pays(struct ebb *mm, const struct entry *entry)
{
	struct ledger *ledger = ledger_of(mm);
	uint64_t pack_ns = ebb_packing_rating(mm, entry->packing).pack_ns;
	uint64_t gain_ns = pack_ns * ledger->copy_use / COPY_USE_ALL, room_ns;

	if (!pack_ns || memory_is_plentiful(mm))
		return false;
	if (++ledger->loads % COPY_PROBE == 0)
		return true;
	if (ledger->copy_use < COPY_USE_ALL / 4)
		return false;
	room_ns = (uint64_t)ebb_price_to_stay(mm, ebb_pool_limit(mm)) * entry->size / EBB_PAGE_SIZE;
	return gain_ns * mm->pool->logs.entries > room_ns * (mm->frames - pool_frames(mm));
}

void ebb_ledger_note_copy(struct ebb *mm, bool was_used)
{
	uint32_t *use = &ledger_of(mm)->copy_use;

	*use = *use - *use / COPY_USE_MEMORY + (was_used ? COPY_USE_ALL / COPY_USE_MEMORY : 0);
}

/* The time that it takes to bring a page back from its slot or its file, and to evict it again. */
static uint64_t cost_of_refault(struct ebb *mm, const struct page *page, swap_slot_t slot)
{
	bool alone = !page_is(page, PAGE_AHEAD);
	struct rating rating;

	if (slot == NO_SLOT)
		return alone ? READ_REQUEST_NS : READ_PAGE_NS;
	if (slot_on_device(slot) && !slot_is_packed(slot))
		return (alone ? READ_REQUEST_NS : READ_PAGE_NS) + WRITE_PAGE_NS / 2;
	if (slot_on_device(slot)) {
		rating = ebb_packing_rating(mm, PACKING_FAST);
		return alone ? READ_REQUEST_NS
		             : (uint64_t)READ_PAGE_NS * rating.size / EBB_PAGE_SIZE;
	}
	rating = ebb_packing_rating(mm, ebb_packing_next(mm, ebb_entry_at(mm, slot)->packing,
	                                                 relaxed_load(mm->pool->price_ns)));
	return (uint64_t)rating.pack_ns + rating.unpack_ns;
}

/*
 * The frames within a horizon would have avoided a refault from no further than that. Of a loop's
 * refaults they would have avoided a share: one for each frame, in each lap.
 */
static uint64_t rent_for(const struct page *page, uint32_t distance, uint64_t cost_ns,
                         uint32_t frames)
{
	if (distance <= frames)
		return cost_ns;
	return cost_ns * frames / distance /
	       (page_is(page, PAGE_STREAMED) ? 1 : LATE_REFAULT_DISCOUNT);
}

void ebb_pool_note_refault(struct page *page, uint32_t distance)
{
	struct ebb *mm = page->object->mm;
	swap_slot_t slot;
	uint64_t cost_ns;

	if (!relaxed_load(mm->pool->logs.entries))
		return;
	slot = ebb_page_record(page)->slot;
	cost_ns = cost_of_refault(mm, page, slot);
	if (slot_is_packed(slot))
		relaxed_add(ledger_of(mm)->fetched_ns, cost_ns);
	if (memory_is_plentiful(mm) || ebb_page_has_ceiling(page))
		return;
	relaxed_add(ledger_of(mm)->rent_ns, rent_for(page, distance, cost_ns, margin(mm)));
	for (enum horizon horizon = 0; horizon < HORIZON_COUNT; horizon++)
		book(mm, horizon,
		     -(int64_t)rent_for(page, distance, cost_ns, frames_within(mm, horizon)));
	if (ebb_ledger_debt(mm) >= ebb_spill_size(mm, 0) && relaxed_load(mm->swap->writable))
		ebb_laundry_wake(this_cpu(mm)->domain);
}
