#include "throttle.h"

#include "volume.h"

/* Shorter pauses are saved up, since a sleep costs time too. */
#define SHORTEST_PAUSE_NS (2 * MILLISECOND_NS)

/* Room can also come from a sync, or from a file that is removed, and neither wakes a writer. */
#define POLL_NS (50 * MILLISECOND_NS)

/* Whether all the dirty files together, were they like this one, would take little of the limit. */
static bool is_light(const struct ebb_object *file)
{
	const struct ebb_volume *volume = file->volume;
	uint64_t files = (uint64_t)relaxed_load(volume->file_count) + 1;

	return files * (file->dirty + 1) <= relaxed_load(volume->limit) / 4 &&
	       files <= volume->config.max_dirty_files / 2 &&
	       relaxed_load(volume->dirty) < ebb_volume_hard_limit(volume);
}

bool ebb_throttle_applies(const struct ebb_object *file)
{
	return ebb_volume_fullness(file->volume) >= FULL * 3 / 4 && !is_light(file);
}

/*
 * Books the volume's next moment for dirtying a page, and returns it. Writers take these in turn,
 * so together they keep to the pace, and each waits for at most one page of each of the others.
 */
static uint64_t book_turn(struct ebb_volume *volume, uint64_t now)
{
	uint32_t room = max32(excess32(FULL, ebb_volume_fullness(volume)), FULL / 64);
	uint64_t turn_ns;

	ebb_spin_lock(volume->mm, &volume->lock);
	turn_ns = max64(volume->pace_ns, now);
	volume->pace_ns = turn_ns + (uint64_t)relaxed_load(volume->page_ns) * (FULL / 8) / room;
	ebb_spin_unlock(volume->mm, &volume->lock);
	return turn_ns < now + SHORTEST_PAUSE_NS ? now : turn_ns;
}

static bool is_at_hard_limit(struct ebb_object *file)
{
	const struct ebb_volume *volume = file->volume;

	return relaxed_load(volume->dirty) >= ebb_volume_hard_limit(volume) ||
	       (relaxed_load(volume->file_count) >= volume->config.max_dirty_files &&
	        ebb_file_is_clean(file));
}

int ebb_throttle(struct ebb_object *file)
{
	struct ebb_volume *volume = file->volume;
	uint64_t now = now_ns(file->mm);

	for (uint64_t turn_ns = book_turn(volume, now);; now = now_ns(file->mm)) {
		uint32_t seen = event_read(&volume->written);

		if (now >= turn_ns && !is_at_hard_limit(file))
			return 0;
		if (now >= turn_ns && volume_is_failing(volume))
			return -EBB_EIO;
		if (!ebb_event_wait(file->mm, &volume->written, seen,
		                    now < turn_ns ? turn_ns - now : POLL_NS, true))
			return -EBB_EINTR;
	}
}
