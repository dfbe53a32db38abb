/* Plugging the pool in, and how pages leave it: by being loaded, or by being freed. */
#include "pool.h"

#include "../frame/alloc.h"
#include "../frame/content.h"
#include "../object/page_io.h"
#include "../object/resident.h"
#include "../reclaim/laundry.h"
#include "../support/counters.h"
#include "../support/log.h"
#include "../support/upcalls.h"
#include "../swap/packed_slot.h"
#include "state.h"

/* Returns where the entry is now, at the young end; or NO_SLOT if it is not to be kept. */
static swap_slot_t keep_as_copy(struct ebb *mm, swap_slot_t slot)
{
	struct entry copy = *ebb_entry_at(mm, slot);

	if (!ebb_copy_pays(mm, &copy) || pool_frames(mm) >= ebb_pool_limit(mm))
		return NO_SLOT;
	copy.stamp = eviction_clock(mm);
	copy.destination = NO_SLOT;
	copy.is_copy = true;
	return ebb_entry_append(mm, LOG_OPEN, &copy, ebb_entry_data(mm, slot), ebb_rent_clock(mm));
}

static void note_load(struct ebb *mm, swap_slot_t slot)
{
	struct entry *entry = ebb_entry_at(mm, slot);

	if (entry->is_copy)
		ebb_sizing_note_copy(mm, true);
	entry->is_copy = false;
	ebb_sizing_note_load(mm, slot);
	count(mm, pool_loads, 1);
}

/* Returns false if the entry is damaged. */
static bool load(struct page *page, struct record record, bool to_write)
{
	struct ebb *mm = page->object->mm;
	swap_slot_t copy = NO_SLOT;
	bool whole;

	pool_lock(mm);
	whole = ebb_decompress(mm, ebb_entry_data(mm, record.slot), page_data(mm, page)) &&
	        ebb_page_verify(mm, page, record.checksum);
	if (whole)
		note_load(mm, record.slot);
	if (whole && !to_write)
		copy = keep_as_copy(mm, record.slot);
	pool_unlock(mm);

	if (copy != NO_SLOT)
		ebb_page_set_slot(page, copy, record.checksum);
	else if (whole)
		ebb_page_dirty(page);
	return whole;
}

static int bring_back(struct view *view, page_index_t index, int heading, bool to_write)
{
	struct ebb *mm = view->object->mm;
	struct page *page = ebb_page_bring_back(view, index, false, heading);

	if (!page)
		return -EBB_ENOMEM;
	if (!load(page, *view_record(view, index), to_write)) {
		count(mm, io_errors, 1);
		ebb_log(mm, "a page in the compressed pool is damaged");
		ebb_page_withdraw(page, 0);
		ebb_page_free(mm, page);
		return -EBB_EIO;
	}
	ebb_queue_move(mm, page, ebb_upcall_place_of_read(page));
	return 0;
}

static void free_entry(struct ebb *mm, swap_slot_t slot)
{
	bool newly_holed;

	pool_lock(mm);
	if (ebb_entry_at(mm, slot)->is_copy)
		ebb_sizing_note_copy(mm, false);
	ebb_entry_kill(mm, slot);
	newly_holed = !mm->pool->is_holed && ebb_entry_logs_are_holed(mm, true);
	mm->pool->is_holed |= newly_holed;
	pool_unlock(mm);
	if (newly_holed)
		ebb_laundry_wake(this_cpu(mm)->domain);
}

static void free_slot(struct ebb *mm, swap_slot_t slot)
{
	if (slot_on_device(slot))
		ebb_subslot_remove(mm, slot);
	else
		free_entry(mm, slot);
	ebb_workspace_close_if_idle(mm);
}

static bool decompress(void *content, swap_slot_t slot, struct page *page)
{
	struct ebb *mm = page->object->mm;
	struct compressed data = ebb_subslot_get(content, slot);
	bool whole;

	pool_lock(mm);
	whole = data.size && ebb_decompress(mm, data, page_data(mm, page));
	pool_unlock(mm);
	return whole;
}

static bool holds(struct ebb *mm, swap_slot_t slot, const struct ebb_object *object,
                  page_index_t index)
{
	bool is_its;

	if (slot_on_device(slot))
		return ebb_subslot_exists(mm, slot);
	pool_lock(mm);
	is_its = ebb_entry_at(mm, slot)->object == object && ebb_entry_at(mm, slot)->index == index;
	pool_unlock(mm);
	return is_its;
}

static void hand_over(struct ebb *mm, uint8_t from, uint8_t to)
{
	pool_lock(mm);
	ebb_entries_hand_over(mm, from, to);
	pool_unlock(mm);
}

static const struct pool_hooks hooks = {
	.part.laundry_step = ebb_pool_shrink,
	.prepare = ebb_pool_prepare,
	.can_store = ebb_pool_can_store,
	.has_room = ebb_pool_has_room,
	.decompress = decompress,
	.hand_over = hand_over,
	.store = ebb_pool_store,
	.load = bring_back,
	.free = free_slot,
	.refault = ebb_pool_note_refault,
	.holds = holds,
};

static bool is_valid(const struct ebb_codec *codec, unsigned most_frames)
{
	return !codec || (codec->compress && codec->decompress && codec->frames <= most_frames &&
	                  !codec->open == !codec->frames && !codec->close == !codec->frames);
}

int ebb_use_pool(struct ebb *mm, const struct ebb_codec *fast, const struct ebb_codec *dense)
{
	struct pool *pool;
	char *joined, *spare;

	if (pool_hooks(mm))
		return -EBB_EBUSY;
	if (!is_valid(fast, 0) || !is_valid(dense, EBB_MAX_WORKSPACE_FRAMES))
		return -EBB_EINVAL;
	pool = ebb_alloc(mm, sizeof(*pool), EBB_NOWAIT | EBB_ZERO);
	joined = ebb_alloc(mm, MAX_COMPRESSED, EBB_NOWAIT);
	spare = ebb_alloc(mm, EBB_PAGE_SIZE, EBB_NOWAIT);
	if (!pool || !joined || !spare) {
		ebb_free(mm, pool);
		ebb_free(mm, joined);
		ebb_free(mm, spare);
		return -EBB_ENOMEM;
	}
	mm->pool = pool;
	pool->lock.rank = RANK_POOL;
	pool->compressor.hosts[CODEC_FAST] = fast;
	pool->compressor.hosts[CODEC_DENSE] = dense;
	pool->compressor.joined = joined;
	pool->compressor.spare = spare;
	ebb_entry_logs_init(mm);
	ebb_compressor_init(mm);
	part_plug_in(mm, PART_POOL, &hooks.part);
	return 0;
}

int ebb_use_vector_codec(struct ebb *mm, const struct ebb_codec *codec)
{
	if (!pool_hooks(mm) || !codec || !is_valid(codec, 0))
		return -EBB_EINVAL;
	if (mm->pool->compressor.hosts[CODEC_VECTOR])
		return -EBB_EBUSY;
	mm->pool->compressor.hosts[CODEC_VECTOR] = codec;
	return 0;
}
