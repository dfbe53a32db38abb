#include "entry_log.h"

#include "../frame/alloc.h"
#include "../object/account.h"
#include "../object/sharing.h"
#include "../support/counters.h"
#include "../swap/area.h"
#include "state.h"

/* Entries start at multiples of this, so that a header never straddles two frames. */
#define GRAIN            32
#define GRAINS_PER_FRAME (EBB_PAGE_SIZE / GRAIN)

/* Compaction is due when holes take this share of the frames, and more than the logs' loose ends.
 */
#define HOLE_SHARE   8
#define LOOSE_FRAMES LOG_COUNT
/* It is worth waking the laundry for this share more. */
#define BATCH_SHARE 64

_Static_assert(sizeof(struct entry) <= GRAIN, "a header fits a grain");

static struct entry_logs *logs_of(struct ebb *mm)
{
	return &mm->pool->logs;
}

static struct entry_log *log_named(struct ebb *mm, enum log_name name)
{
	if (name != LOG_OUTBOUND && relaxed_load(logs_of(mm)->flipped))
		name = name == LOG_COMPACTED ? LOG_OPEN : LOG_COMPACTED;
	return &logs_of(mm)->logs[name];
}

static struct entry_log *log_of(struct ebb *mm, const struct page *frame)
{
	return &logs_of(mm)->logs[frame->size_class];
}

static struct page *frame_of(struct ebb *mm, swap_slot_t slot)
{
	return &mm->pages[(slot & ~SLOT_IN_POOL) / GRAINS_PER_FRAME];
}

static uint32_t offset_of(swap_slot_t slot)
{
	return slot % GRAINS_PER_FRAME * GRAIN;
}

static swap_slot_t slot_at(struct ebb *mm, const struct page *frame, uint32_t offset)
{
	return SLOT_IN_POOL | (page_number(mm, frame) * GRAINS_PER_FRAME + offset / GRAIN);
}

static uint32_t footprint(const struct entry *entry)
{
	return (sizeof(*entry) + entry->size + GRAIN - 1) / GRAIN * GRAIN;
}

void ebb_entry_logs_init(struct ebb *mm)
{
	for (unsigned i = 0; i < LOG_COUNT; i++)
		logs_of(mm)->logs[i].frames = EMPTY_QUEUE;
}

/*
 * The pool grows when memory is out, so it draws on the reserve: on half, or on all of it if it is
 * the only way out of RAM.
 */
bool ebb_pool_can_grow(struct ebb *mm)
{
	bool has_swap = relaxed_load(mm->swap->writable);

	for_each_domain(domain, mm)
		if (queue_length(domain, QUEUE_FREE) > (has_swap ? domain->reserve / 2 : 0))
			return true;
	return false;
}

uint32_t ebb_entry_log_frames(struct ebb *mm, enum log_name name)
{
	return relaxed_load(log_named(mm, name)->frames.length);
}

bool ebb_entry_logs_are_holed(struct ebb *mm, bool badly)
{
	const struct entry_logs *logs = logs_of(mm);
	uint32_t frames = logs->frames - ebb_entry_log_frames(mm, LOG_OUTBOUND);
	uint32_t allowed = frames / HOLE_SHARE + LOOSE_FRAMES + (badly ? frames / BATCH_SHARE : 0);

	return logs->live_bytes / EBB_PAGE_SIZE + allowed < frames;
}

struct entry *ebb_entry_at(struct ebb *mm, swap_slot_t slot)
{
	return (struct entry *)((char *)page_data(mm, frame_of(mm, slot)) + offset_of(slot));
}

static inline struct compressed data_of(struct ebb *mm, swap_slot_t slot, struct entry *entry)
{
	uint32_t here = min32(entry->size, EBB_PAGE_SIZE - offset_of(slot) - sizeof(*entry));
	struct compressed data = {(char *)(entry + 1), NULL, here, entry->size, entry->codec};

	if (here < entry->size)
		data.rest = page_data(mm, &mm->pages[frame_of(mm, slot)->next]);
	return data;
}

struct compressed ebb_entry_data(struct ebb *mm, swap_slot_t slot)
{
	return data_of(mm, slot, ebb_entry_at(mm, slot));
}

static void count_frames(struct ebb *mm, int change)
{
	frame_number_t oldest = log_named(mm, LOG_COMPACTED)->frames.head;

	if (oldest == NO_FRAME)
		oldest = log_named(mm, LOG_OPEN)->frames.head;
	if (oldest != NO_FRAME)
		relaxed_store(logs_of(mm)->oldest_stamp, mm->pages[oldest].stamp);
	relaxed_add(logs_of(mm)->frames, change);
	count(mm, pool_frames, change);
}

static void count_entry(struct ebb *mm, const struct entry *entry, int change)
{
	struct entry_logs *logs = logs_of(mm);

	relaxed_add(logs->entries, change);
	if (!entry->is_densest)
		logs->recompressible[entry->content][entry->codec] += change;
	logs->live_bytes += (uint64_t)change * footprint(entry);
	count(mm, pool_pages, change);
	group_count_packed(mm, entry->payer, change * (ptrdiff_t)footprint(entry));
	if (entry->codec == CODEC_DENSE)
		count(mm, pool_dense_pages, change);
}

/* Claims `bytes` at a log's tail. Returns NO_SLOT if that needs a frame and there is none. */
static swap_slot_t claim(struct ebb *mm, struct entry_log *log, uint32_t bytes, uint32_t rent_stamp)
{
	uint32_t here = min32(bytes, log->room);
	struct page *last = here ? &mm->pages[log->frames.tail] : NULL;
	swap_slot_t slot = last ? slot_at(mm, last, EBB_PAGE_SIZE - log->room) : NO_SLOT;

	if (here < bytes) {
		struct page *fresh =
			ebb_pool_can_grow(mm) ? ebb_page_alloc(mm, ALLOC_RESERVE) : NULL;

		if (!fresh)
			return NO_SLOT;
		ebb_queue_link(mm, &log->frames, fresh, false);
		relaxed_store(fresh->stamp, rent_stamp);
		count_frames(mm, 1);
		relaxed_store(fresh->size_class, log - logs_of(mm)->logs);
		fresh->live = (uint16_t)(bytes - here);
		fresh->first_offset = last ? fresh->live : 0;
		slot = last ? slot : slot_at(mm, fresh, 0);
		log->room += EBB_PAGE_SIZE;
	}
	if (last)
		last->live += here;
	log->room -= bytes;
	return slot;
}

static inline swap_slot_t append(struct ebb *mm, enum log_name name, const struct entry *header,
                                 struct compressed data, uint32_t rent_stamp)
{
	swap_slot_t slot = claim(mm, log_named(mm, name), footprint(header), rent_stamp);

	if (slot != NO_SLOT) {
		struct entry *entry = ebb_entry_at(mm, slot);

		*entry = *header;
		compressed_copy(data_of(mm, slot, entry), data);
	}
	return slot;
}

swap_slot_t ebb_entry_append(struct ebb *mm, enum log_name name, const struct entry *entry,
                             struct compressed data, uint32_t rent_stamp)
{
	struct entry header = *entry;
	swap_slot_t slot;

	header.size = (uint16_t)data.size;
	header.codec = (uint8_t)data.codec;
	slot = append(mm, name, &header, data, rent_stamp);
	if (slot != NO_SLOT)
		count_entry(mm, &header, 1);
	return slot;
}

static void release_bytes(struct ebb *mm, struct page *frame, uint32_t bytes)
{
	struct entry_log *log = log_of(mm, frame);

	frame->live -= bytes;
	if (frame->live)
		return;
	if (page_number(mm, frame) == log->frames.tail)
		log->room = 0;
	ebb_queue_unlink(mm, &log->frames, frame);
	count_frames(mm, -1);
	ebb_page_free(mm, frame);
}

static void vacate(struct ebb *mm, swap_slot_t slot, struct entry *entry)
{
	struct page *frame = frame_of(mm, slot);
	uint32_t bytes = footprint(entry);
	uint32_t here = min32(bytes, EBB_PAGE_SIZE - offset_of(slot));

	require(mm, entry->object);
	entry->object = NULL;
	if (here < bytes)
		release_bytes(mm, &mm->pages[frame->next], bytes - here);
	release_bytes(mm, frame, here);
}

void ebb_entry_kill(struct ebb *mm, swap_slot_t slot)
{
	struct entry *entry = ebb_entry_at(mm, slot);

	count_entry(mm, entry, -1);
	vacate(mm, slot, entry);
}

swap_slot_t ebb_entry_move(struct ebb *mm, swap_slot_t slot)
{
	struct entry *entry = ebb_entry_at(mm, slot);
	swap_slot_t moved = append(mm, LOG_COMPACTED, entry, data_of(mm, slot, entry),
	                           ebb_entry_rent_stamp(mm, slot));

	if (moved != NO_SLOT)
		vacate(mm, slot, entry);
	return moved;
}

uint32_t ebb_entry_rent_stamp(struct ebb *mm, swap_slot_t slot)
{
	return frame_of(mm, slot)->stamp;
}

/* The first live entry from `offset` of a frame on. */
static swap_slot_t live_from(struct ebb *mm, const struct page *frame, uint32_t offset)
{
	for (;;) {
		bool is_tail = frame->next == NO_FRAME;
		uint32_t end = EBB_PAGE_SIZE - (is_tail ? log_of(mm, frame)->room : 0);

		for (char *data = page_data(mm, frame); offset < end;) {
			const struct entry *entry = (struct entry *)(data + offset);

			if (entry->object)
				return slot_at(mm, frame, offset);
			offset += footprint(entry);
		}
		if (is_tail)
			return NO_SLOT;
		frame = &mm->pages[frame->next];
		offset = frame->first_offset;
	}
}

/* The oldest frame has a live entry that starts in it, or it would have been freed. */
swap_slot_t ebb_entry_first(struct ebb *mm, enum log_name name)
{
	frame_number_t head = log_named(mm, name)->frames.head;
	swap_slot_t slot;

	if (head == NO_FRAME)
		return NO_SLOT;
	slot = live_from(mm, &mm->pages[head], mm->pages[head].first_offset);
	mm->pages[head].first_offset = offset_of(slot);
	return slot;
}

swap_slot_t ebb_entry_next(struct ebb *mm, swap_slot_t slot)
{
	return live_from(mm, frame_of(mm, slot),
	                 offset_of(slot) + footprint(ebb_entry_at(mm, slot)));
}

void ebb_entries_hand_over(struct ebb *mm, uint8_t from, uint8_t to)
{
	const struct set *group = group_numbered(mm, from);

	for (enum log_name name = 0; name < LOG_COUNT; name++) {
		for (swap_slot_t slot = ebb_entry_first(mm, name);
		     slot != NO_SLOT && relaxed_load(group->packed_bytes);
		     slot = ebb_entry_next(mm, slot)) {
			struct entry *entry = ebb_entry_at(mm, slot);

			if (entry->payer != from)
				continue;
			group_count_packed(mm, from, -(ptrdiff_t)footprint(entry));
			group_count_packed(mm, to, footprint(entry));
			entry->payer = to;
		}
	}
}

swap_slot_t ebb_entry_to_compact(struct ebb *mm)
{
	if (!ebb_entry_log_frames(mm, LOG_OPEN))
		relaxed_store(logs_of(mm)->flipped, !logs_of(mm)->flipped);
	return ebb_entry_first(mm, LOG_OPEN);
}

/* The entry keeps its object alive until the hold does. */
struct ebb_object *ebb_entry_lock_object(struct ebb *mm, swap_slot_t slot)
{
	struct ebb_object *object = ebb_entry_at(mm, slot)->object;

	object_hold(object);
	pool_unlock(mm);
	object_lock(object);
	return object;
}

void ebb_entry_unlock_object(struct ebb_object *object)
{
	object_unlock(object);
	ebb_object_release(object, 1);
}
