#include "writeback.h"

#include "../object/sharing.h"
#include "../support/counters.h"
#include "../support/upcalls.h"
#include "../swap/packed_slot.h"
#include "../swap/request.h"
#include "state.h"

bool ebb_writeback_is_under_way(struct ebb *mm)
{
	return relaxed_load(mm->pool->writeback.is_under_way);
}

/* Copies entries until the packed slots are full, and returns how many slots they take. */
static unsigned fill_packed_slots(struct request *request, enum log_name last)
{
	struct ebb *mm = request->mm;
	struct slot_packer writer = {.request = request};
	bool full = false;

	pool_lock(mm);
	for (enum log_name name = LOG_OUTBOUND; name <= last && !full; name++) {
		for (swap_slot_t slot = ebb_entry_first(mm, name); slot != NO_SLOT && !full;
		     slot = ebb_entry_next(mm, slot)) {
			swap_slot_t destination =
				ebb_subslot_put(&writer, ebb_entry_data(mm, slot));

			ebb_entry_at(mm, slot)->destination = destination;
			full = destination == NO_SLOT;
		}
	}
	pool_unlock(mm);
	return writer.used;
}

/* Gives a request that has `frames` its slots and its content. It may end up with none. */
static void fill_request(struct request *request, unsigned frames, enum log_name last)
{
	struct ebb *mm = request->mm;
	struct slot_run *slots = &request->slots;
	unsigned used = 0;

	*slots = ebb_slots_alloc(mm, frames);
	if (slots->count && ebb_packed_slots_open(mm, slots->first, slots->count)) {
		used = fill_packed_slots(request, last);
		ebb_packed_slots_close(mm, slots->first + used, slots->count - used, false);
	}
	if (used < slots->count)
		ebb_slots_shorten(mm, slots, used);
}

/* Another laundry may be shrinking the pool. */
static void hand_to_shrinker(struct request *request)
{
	__atomic_store_n(&request->mm->pool->writeback.completed, request, __ATOMIC_SEQ_CST);
}

/* Nothing is reserved for this: if it fails, the laundry writes whole pages instead. */
bool ebb_writeback_start(struct domain *domain, uint32_t slots, enum log_name last)
{
	struct ebb *mm = domain->mm;
	struct request *request;
	unsigned frames = 0;

	if (ebb_writeback_is_under_way(mm) || !relaxed_load(mm->swap->writable))
		return false;
	ebb_upcall_direct_reclaim(mm, slots + 2);
	request = ebb_request_alloc(mm, slots, 0);
	if (!request)
		return false;
	while (frames < slots && ebb_pool_can_grow(mm) &&
	       ebb_request_add_frame(request, frames, ALLOC_RESERVE))
		frames++;
	if (frames)
		fill_request(request, frames, last);
	ebb_request_drop_frames(request, request->slots.count);
	if (!request->slots.count) {
		ebb_free(mm, request);
		return false;
	}
	request->laundry = domain;
	request->done = hand_to_shrinker;
	relaxed_store(mm->pool->writeback.is_under_way, true);
	ebb_sizing_note_writeback(mm, request->slots.count);
	ebb_request_submit(request);
	ebb_area_kick(mm, slot_area(request->slots.first));
	return true;
}

/* Makes the records that name an entry name its destination. The caller holds the pool's lock. */
static void hand_over(struct ebb *mm, swap_slot_t slot)
{
	struct entry entry = *ebb_entry_at(mm, slot);
	struct record *record = ebb_slot_record(ebb_entry_lock_object(mm, slot), entry.index, slot);

	/* The page may have been loaded and stored in the same place again. That entry is unmarked.
	 */
	if (record && ebb_entry_at(mm, slot)->destination != NO_SLOT) {
		struct record moved = *record;

		moved.slot = entry.destination;
		ebb_subslot_add(mm, moved.slot);
		ebb_records_update(record, entry.index, moved);
		if (record_resident(record)) {
			uncount(mm, pool_cached, 1);
			count(mm, swap_cached, 1);
		}
		pool_lock(mm);
		ebb_entry_kill(mm, slot);
		pool_unlock(mm);
		count(mm, pool_writebacks, 1);
	}
	ebb_entry_unlock_object(entry.object);
	pool_lock(mm);
}

static bool is_marked(struct ebb *mm, swap_slot_t slot)
{
	return slot != NO_SLOT && ebb_entry_at(mm, slot)->destination != NO_SLOT;
}

static void settle_log(struct ebb *mm, enum log_name name, bool worked)
{
	swap_slot_t slot;

	pool_lock(mm);
	while (worked && is_marked(mm, slot = ebb_entry_first(mm, name)))
		hand_over(mm, slot);
	for (slot = ebb_entry_first(mm, name); is_marked(mm, slot); slot = ebb_entry_next(mm, slot))
		ebb_entry_at(mm, slot)->destination = NO_SLOT;
	pool_unlock(mm);
}

bool ebb_writeback_finish(struct ebb *mm)
{
	struct request *request =
		__atomic_exchange_n(&mm->pool->writeback.completed, NULL, __ATOMIC_SEQ_CST);
	bool worked;

	if (!request)
		return false;
	worked = !request->error;
	ebb_request_drop_frames(request, 0);
	for (enum log_name name = 0; name < LOG_COUNT; name++)
		settle_log(mm, name, worked);
	ebb_packed_slots_close(mm, request->slots.first, request->slots.count, worked);
	if (worked)
		count(mm, packed_outs, request->slots.count);
	ebb_request_retire(request);
	ebb_free(mm, request);
	relaxed_store(mm->pool->writeback.is_under_way, false);
	for_each_domain(domain, mm)
		ebb_upcall_wake_laundry(domain);
	return true;
}
