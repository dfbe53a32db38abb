/*
 * The storage of the pool. An entry is one compressed page. Entries lie end to end in logs, and run
 * on from one frame into the next, so that nothing is lost to size classes. A frame is freed when
 * its last entry dies.
 *
 * Dead entries leave holes, which compaction closes without upsetting the order of age: it moves
 * the entries one by one from the head of the open log to the tail of the compacted one. When none
 * is left the two change names. So, coldest first, the pool reads:
 *
 *   [ outbound ] [ compacted <-- ] [ <-- open ] <-- new entries
 *
 * Callers hold the pool's lock, unless a comment says otherwise.
 */
#ifndef MM_POOL_ENTRY_LOG_H
#define MM_POOL_ENTRY_LOG_H

#include "../object/object.h"
#include "compressor.h"

struct entry {
	struct ebb_object *object; /* NULL once it is dead */
	page_index_t index;
	uint32_t stamp;          /* when it was stored or last loaded, by the eviction clock */
	swap_slot_t destination; /* while it is being written to a device */
	uint16_t size;           /* of the compressed data that follows */
	uint8_t payer;           /* see object/account.h */
	uint8_t codec : 3;
	uint8_t content : 2;
	uint8_t is_densest : 1; /* recompressing would gain nothing */
	uint8_t is_copy : 1;    /* was kept when its page was loaded */
};

enum log_name {
	LOG_OUTBOUND, /* entries that only wait for company on their way to a device */
	LOG_COMPACTED,
	LOG_OPEN,
	LOG_COUNT,
};

struct entry_log {
	struct queue frames; /* oldest first */
	uint32_t room;       /* bytes left in the newest frame */
};

struct entry_logs {
	struct entry_log logs[LOG_COUNT];
	bool flipped; /* the compacted and the open log are in each other's place */
	uint32_t frames, entries;
	uint32_t recompressible[CONTENT_COUNT][CODEC_COUNT]; /* entries */
	uint64_t live_bytes;
	uint32_t oldest_stamp; /* the rent stamp of the oldest frame that is not outbound */
};

void ebb_entry_logs_init(struct ebb *mm);

/* Whether the pool could have a frame now. Needs no lock. */
bool ebb_pool_can_grow(struct ebb *mm);
/* Needs no lock. */
uint32_t ebb_entry_log_frames(struct ebb *mm, enum log_name name);
/* Whether holes take enough of the frames to be worth compaction; or even a thread's waking. */
bool ebb_entry_logs_are_holed(struct ebb *mm, bool badly);

/* Adds an entry at a log's tail. Returns NO_SLOT if that needs a frame and there is none. */
swap_slot_t ebb_entry_append(struct ebb *mm, enum log_name name, const struct entry *entry,
                             struct compressed data, uint32_t rent_stamp);
void ebb_entry_kill(struct ebb *mm, swap_slot_t slot);
/* Moves it to the tail of LOG_COMPACTED. Returns NO_SLOT if that needs a frame and there is none.
 */
swap_slot_t ebb_entry_move(struct ebb *mm, swap_slot_t slot);
void ebb_entries_hand_over(struct ebb *mm, uint8_t from, uint8_t to);

struct entry *ebb_entry_at(struct ebb *mm, swap_slot_t slot);
struct compressed ebb_entry_data(struct ebb *mm, swap_slot_t slot);
/* Since when it has paid rent: see sizing.h. The entries that start in one frame share a stamp. */
uint32_t ebb_entry_rent_stamp(struct ebb *mm, swap_slot_t slot);

/* The live entries of a log, oldest first. Both return NO_SLOT at its end. */
swap_slot_t ebb_entry_first(struct ebb *mm, enum log_name name);
swap_slot_t ebb_entry_next(struct ebb *mm, swap_slot_t slot);
/* The entry that compaction is to move next, to LOG_COMPACTED; or NO_SLOT. */
swap_slot_t ebb_entry_to_compact(struct ebb *mm);

/*
 * For work on an entry that was found under the pool's lock: swaps that lock for the entry's
 * object's. The entry may die in between. Those that the object still has then stay as they are.
 */
struct ebb_object *ebb_entry_lock_object(struct ebb *mm, swap_slot_t slot);
void ebb_entry_unlock_object(struct ebb_object *object);

#endif
