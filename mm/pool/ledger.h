/*
 * What the pool's frames are worth. The currency is time, as everywhere.
 *
 * Suppose that the pool had an eighth of RAM less. Some pages that are now evicted and soon wanted
 * back would stay resident, so each such refault costs the pool rent: the time that it took. And
 * the entries at its cold end would be on a device, so each load of one earns the pool a read.
 * While the balance is negative the pool gives frames back, and is forgiven the price of a write
 * for each.
 *
 * That is the near horizon. A working set that misses RAM by more than an eighth shows only at the
 * far one, which asks the same of the whole pool. Each has its balance, and either can be in debt.
 *
 * All the numbers here are hints that need no lock, and racing updates may lose one.
 */
#ifndef MM_POOL_LEDGER_H
#define MM_POOL_LEDGER_H

#include "../frame/domain.h"
#include "../object/slot.h"

struct entry;

enum horizon {
	HORIZON_NEAR,
	HORIZON_FAR,
	HORIZON_COUNT,
};

struct ledger {
	int64_t balances_ns[HORIZON_COUNT];
	uint64_t rent_ns;    /* the near rent of about one turnover of the pool's entries */
	uint32_t hit_age;    /* how long the oldest of the recently loaded entries had waited */
	uint32_t spilled;    /* slots that the pool has written recently */
	uint64_t fetched_ns; /* and the time spent on reading such slots */
	uint32_t copy_use;   /* out of COPY_USE_ALL: the kept copies that were loaded again */
	uint32_t loads;
};

/* The most frames that the pool may have now. */
uint32_t ebb_pool_limit(struct ebb *mm);
/* How many slots the pool writes at a time, with that limit. */
uint32_t ebb_spill_size(struct ebb *mm, uint32_t limit);
/* Whether it is so near its limit that it must make room for what comes next. */
bool ebb_pool_is_brimming(struct ebb *mm, uint32_t limit);

/* The price of room for a new entry. It is nothing until the pool is nearly full. */
uint32_t ebb_price_to_store(struct ebb *mm, uint32_t limit);
/* The price of the room that old entries take. */
uint32_t ebb_price_to_stay(struct ebb *mm, uint32_t limit);

/* The frames that the pool is to give back. */
uint32_t ebb_ledger_debt(struct ebb *mm);
/* Whether its cold end has lately earned clearly more than its rent. */
bool ebb_ledger_in_credit(struct ebb *mm);
/* Charges the pool the price of writing a frame. */
void ebb_ledger_charge_frame(struct ebb *mm);
/* It has given back `bytes`. */
void ebb_ledger_forgive(struct ebb *mm, uint32_t bytes);

void ebb_ledger_note_store(struct ebb *mm);
void ebb_ledger_note_spill(struct ebb *mm, uint32_t slots);

/* For these three, the caller holds the pool's lock. */

void ebb_ledger_note_load(struct ebb *mm, swap_slot_t slot);
/*
 * Whether to keep an entry whose page is being loaded to be read. If the page is still clean when
 * it is evicted, that saves packing it again.
 */
bool ebb_copy_pays(struct ebb *mm, const struct entry *entry);
void ebb_ledger_note_copy(struct ebb *mm, bool was_used);

#endif
