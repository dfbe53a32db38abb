/* What a volume knows: which of its files are dirty, and how much may be. */
#include "volume.h"

#include "../reclaim/laundry.h"
#include "../support/counters.h"

/* No more is dirty than the device can write in this time, which is then the most that a sync
 * takes. */
#define HORIZON_NS (5 * SECOND_NS)

/* However little room there is: enough to fill one request while another is being written. */
#define LEAST_CLUSTERS 4

#define REVIEW_PERIOD 16 /* pages dirtied */

/* A limit stays a fifth below the hard limit, since writers are slowed at one but stopped at the
 * other. */
static uint32_t below(uint32_t hard_limit)
{
	return hard_limit - hard_limit / 5;
}

static uint32_t volume_count(struct ebb *mm)
{
	return max32(relaxed_load(mm->volumes->count), 1);
}

/* A quarter of RAM, and half of it for all volumes together. */
uint32_t ebb_volume_hard_limit(const struct ebb_volume *volume)
{
	return volume->mm->frames / max32(2 * volume_count(volume->mm), 4);
}

/*
 * Dirty pages must not push out a program's memory. So they get only a share of the frames that are
 * free or hold files already, and another share is left to clean pages, which can be dropped.
 */
static uint32_t share_of_room(struct ebb *mm)
{
	uint64_t room = counter_sum(mm, file);

	for_each_domain(domain, mm)
		room += queue_length(domain, QUEUE_FREE);
	return (uint32_t)min64(room, mm->frames) / (volume_count(mm) + 1);
}

static void update_limit(struct ebb_volume *volume)
{
	struct ebb *mm = volume->mm;
	uint64_t limit = min64(share_of_room(mm), HORIZON_NS / relaxed_load(volume->page_ns));

	relaxed_store(volume->limit,
	              clamp32((uint32_t)limit, LEAST_CLUSTERS * mm->domains[0].cluster,
	                      below(ebb_volume_hard_limit(volume))));
}

static bool will_write(struct ebb *mm)
{
	for_each_volume(volume, mm)
		if ((relaxed_load(volume->dirty) || relaxed_load(volume->writes)) &&
		    !volume_is_failing(volume))
			return true;
	return false;
}

static void prod(struct ebb *mm, bool write_all)
{
	for_each_volume(volume, mm) {
		if (write_all && relaxed_load(volume->dirty))
			ebb_volume_hurry(volume);
		else
			ebb_volume_review(volume);
	}
}

static void stop(struct ebb *mm)
{
	for_each_volume(volume, mm)
		ebb_event_signal(mm, &volume->wake);
}

static const struct file_hooks hooks = {{.stop = stop}, will_write, prod};

struct ebb_volume *ebb_volume_create(struct ebb *mm, const struct ebb_volume_config *config)
{
	uint32_t count = relaxed_load(mm->volumes->count);
	struct ebb_volume *volume = &mm->volumes->all[count];

	if (count == EBB_MAX_VOLUMES)
		return NULL;
	*volume = (struct ebb_volume){
		.mm = mm, .config = *config, .page_ns = CARD_WRITE_PAGE_NS, .lock.rank = RANK_LEAF};
	if (!config->max_dirty_files)
		volume->config.max_dirty_files = UINT32_MAX;
	link_init(&volume->files);
	update_limit(volume);
	__atomic_store_n(&mm->volumes->count, count + 1, __ATOMIC_RELEASE);
	part_plug_in(mm, PART_FILES, &hooks.part);
	return volume;
}

uint32_t ebb_volume_fullness(const struct ebb_volume *volume)
{
	uint64_t pages = relaxed_load(volume->dirty), files = relaxed_load(volume->file_count);

	return (uint32_t)max64(pages * FULL / relaxed_load(volume->limit),
	                       files * FULL / below(volume->config.max_dirty_files));
}

void ebb_volume_review(struct ebb_volume *volume)
{
	update_limit(volume);
	if (ebb_volume_fullness(volume) >= FULL / 2)
		ebb_event_signal(volume->mm, &volume->wake);
}

static void list_file(struct ebb_object *file, int change)
{
	struct ebb_volume *volume = file->volume;

	ebb_spin_lock(file->mm, &volume->lock);
	if (change > 0)
		link_before(&volume->files, &file->dirty_link);
	else
		link_remove(&file->dirty_link);
	relaxed_add(volume->file_count, change);
	ebb_spin_unlock(file->mm, &volume->lock);
	file->write_index = 0;
}

void ebb_volume_count_dirty(struct ebb_object *file, int change)
{
	uint32_t dirty = relaxed_add(file->volume->dirty, change);
	bool is_first = change > 0 && file->dirty == 1;

	if (is_first || !file->dirty)
		list_file(file, change);
	if (is_first || (change > 0 && dirty % REVIEW_PERIOD == 0))
		ebb_volume_review(file->volume);
}

uint64_t ebb_volume_hurry(struct ebb_volume *volume)
{
	uint64_t goal;

	ebb_spin_lock(volume->mm, &volume->lock);
	goal = max64(volume->goal, volume->taken + relaxed_load(volume->dirty));
	relaxed_store(volume->goal, goal);
	ebb_spin_unlock(volume->mm, &volume->lock);
	ebb_event_signal(volume->mm, &volume->wake);
	return goal;
}

void ebb_volume_clean(struct ebb_volume *volume)
{
	uint64_t goal = relaxed_load(volume->dirty) ? ebb_volume_hurry(volume) : 0;

	for (;;) {
		uint32_t seen = event_read(&volume->written);

		if (relaxed_load(volume->taken) >= goal)
			return;
		ebb_event_wait(volume->mm, &volume->written, seen, EBB_FOREVER, false);
	}
}
