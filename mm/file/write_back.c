/* A volume's thread: which pages it writes next, and what it learns of the device. */
#include "pager.h"
#include "volume.h"

/* A file's turn ends after this many pages. Shorter turns would keep rewriting the end of a log. */
#define TURN_PAGES 1024

/* The pause before a volume that has refused all its pages is tried again. */
#define RETRY_NS SECOND_NS

/* The device's speed is an average over about this many pages or this long, whichever is less. */
#define RECENT_PAGES 2048
#define RECENT_NS    SECOND_NS

/* The file whose turn it is, held; or NULL. */
static struct ebb_object *first_file(struct ebb_volume *volume)
{
	struct ebb_object *file = NULL;

	ebb_spin_lock(volume->mm, &volume->lock);
	if (!link_alone(&volume->files)) {
		file = container_of(volume->files.next, struct ebb_object, dirty_link);
		object_hold(file);
	}
	ebb_spin_unlock(volume->mm, &volume->lock);
	return file;
}

/* The file is locked. */
static void end_turn(struct ebb_object *file)
{
	struct ebb_volume *volume = file->volume;

	volume->turn = 0;
	if (!file->dirty)
		return;
	ebb_spin_lock(volume->mm, &volume->lock);
	link_remove(&file->dirty_link);
	link_before(&volume->files, &file->dirty_link);
	ebb_spin_unlock(volume->mm, &volume->lock);
}

/* Takes the next run of a locked file. A sweep goes on where the last turn ended, and wraps round.
 */
static void take_run(struct file_transfer *transfer, struct ebb_object *file)
{
	struct ebb_volume *volume = file->volume;
	page_index_t index = file->write_index;
	unsigned taken = ebb_file_write_begin(transfer, file, &index);
	bool wraps = !taken && file->write_index;

	if (wraps) {
		index = 0;
		taken = ebb_file_write_begin(transfer, file, &index);
	}
	file->write_index = file->dirty ? index : 0;
	volume->turn += taken;
	if (!taken || wraps || !file->dirty || volume->turn >= TURN_PAGES || volume->refused)
		end_turn(file);
}

/* Small files that were written one after another are likely to be neighbours on the device. */
static bool is_small_and_new(const struct ebb_object *file, unsigned room)
{
	return file->dirty == object_end(file) && file->dirty <= room && !file->writing;
}

/* Adds a run of the first file to the transfer, if it suits. Returns whether another may follow. */
static bool add_first_file(struct ebb_volume *volume, struct file_transfer *transfer)
{
	struct ebb_object *file = first_file(volume);
	bool is_small;

	if (!file)
		return false;
	object_lock(file);
	is_small = is_small_and_new(file, EBB_MAX_CLUSTER - transfer->count);
	if (file->dirty && (is_small || !transfer->count))
		take_run(transfer, file);
	object_unlock(file);
	ebb_object_release(file, 1);

	/* After a failure each file goes alone, so that a bad one does not drag the others down. */
	return !transfer->count || (is_small && !volume->refused);
}

static void note_failure(struct ebb_volume *volume, unsigned pages)
{
	relaxed_store(volume->refused, min32(volume->refused + pages, relaxed_load(volume->dirty)));
	volume->retry_ns = now_ns(volume->mm) + RETRY_NS;
}

static void note_success(struct ebb_volume *volume, unsigned pages, uint64_t took_ns)
{
	relaxed_store(volume->refused, 0);
	if (volume->recent_pages > RECENT_PAGES || volume->recent_ns > RECENT_NS) {
		volume->recent_pages = (volume->recent_pages + 1) / 2;
		volume->recent_ns /= 2;
	}
	volume->recent_pages += pages;
	volume->recent_ns += took_ns;
	relaxed_store(
		volume->page_ns,
		max32((uint32_t)min64(volume->recent_ns / volume->recent_pages, SECOND_NS), 1));
}

/* Returns how many pages it tried to write. */
static unsigned write_once(struct ebb_volume *volume)
{
	uint32_t files = min32(relaxed_load(volume->file_count), EBB_MAX_RUNS);
	uint64_t start_ns = now_ns(volume->mm);
	struct file_transfer transfer;

	transfer.count = 0;
	while (files-- && add_first_file(volume, &transfer))
		continue;
	if (!transfer.count)
		return 0;
	if (ebb_file_write_finish(&transfer, false))
		note_failure(volume, transfer.count);
	else
		note_success(volume, transfer.count, now_ns(volume->mm) - start_ns);
	return transfer.count;
}

/* A round that takes nothing ends the hurry that it knew of: nobody is to wait for it in vain. */
static void note_round(struct ebb_volume *volume, unsigned pages, uint64_t goal)
{
	ebb_spin_lock(volume->mm, &volume->lock);
	relaxed_store(volume->taken, pages ? volume->taken + pages : max64(volume->taken, goal));
	ebb_spin_unlock(volume->mm, &volume->lock);
	ebb_event_signal(volume->mm, &volume->written);
}

uint64_t ebb_volume_step(struct ebb_volume *volume)
{
	uint64_t goal = relaxed_load(volume->goal), now;
	unsigned pages;

	if (volume->taken >= goal && ebb_volume_fullness(volume) < FULL / 2)
		return EBB_FOREVER;
	now = now_ns(volume->mm);
	if (volume_is_failing(volume) && now < volume->retry_ns) {
		note_round(volume, 0, goal);
		return volume->retry_ns - now;
	}
	pages = write_once(volume);
	note_round(volume, pages, goal);

	/* If it found nothing, the dirty pages are in the hands of a sync, whose end wakes it. */
	return pages ? 0 : EBB_FOREVER;
}

void ebb_volume_run(struct ebb_volume *volume)
{
	for (;;) {
		uint32_t seen = event_read(&volume->wake);
		uint64_t delay_ns;

		if (relaxed_load(volume->mm->stopping))
			return;
		delay_ns = ebb_volume_step(volume);
		if (delay_ns)
			ebb_event_wait(volume->mm, &volume->wake, seen, delay_ns, false);
	}
}
