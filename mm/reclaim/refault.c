#include "refault.h"

#include "../object/object.h"
#include "../object/pool_hooks.h"
#include "miss_curve.h"

/* A shadow entry has, from the top: whether the page was streamed, the note, and the time. */
#define TIME_BITS       27
#define TIME_MASK       ((1u << TIME_BITS) - 1)
#define SHADOW_STREAMED (1u << (TIME_BITS + NOTE_BITS))

/* Longer times, in multiples of the set's frames, are all alike. */
#define LONGEST_TURNOVERS 16

#define AGE_MEMORY    7
#define CHANCE_MEMORY 2
#define WASTE_MEMORY  8
#define PARDON_MEMORY 12 /* other reads lower the waste too, so that readahead is tried again */

void ebb_history_note_scan(struct set *set, struct victims victims, struct harvest harvest)
{
	unsigned kept = harvest.examined - harvest.clean - harvest.dirty;

	if (harvest.examined && !victims.are_spent)
		mean_add(&history_of(set)->second_chances, SHARE_ALL / harvest.examined * kept,
		         CHANCE_MEMORY);
}

void ebb_history_note_page_in(const struct page *page)
{
	struct history *history = history_of(set_of(page->object->mm, page));

	mean_add(&history->waste[object_is_file(page->object)], 0,
	         page_is(page, PAGE_AHEAD) ? WASTE_MEMORY : PARDON_MEMORY);
}

uint32_t ebb_shadow_make(struct page *page)
{
	struct ebb *mm = page->object->mm;
	const struct set *set = set_of(mm, page);
	uint32_t *waste = &history_of(set)->waste[object_is_file(page->object)];
	uint32_t stamp = relaxed_load(page->stamp);
	unsigned (*evicted)(struct page * page) = policy(mm)->evicted;
	uint32_t shadow = (evicted ? evicted(page) : 0) << TIME_BITS | (stamp & TIME_MASK);

	if (page_is(page, PAGE_AHEAD))
		relaxed_store(*waste,
		              min32(relaxed_load(*waste) + (SHARE_ALL >> WASTE_MEMORY), SHARE_ALL));
	if (page_is(page, PAGE_STREAMED))
		return shadow | SHADOW_STREAMED;
	mean_add(&history_of(set)->eviction_age,
	         min32(set_clock(set) - stamp, set_home_frames(set)), AGE_MEMORY);
	return shadow;
}

uint32_t ebb_shadow_age(const struct set *set, uint32_t shadow)
{
	return (set_clock(set) - shadow) & TIME_MASK;
}

void ebb_refault_note(struct page *page, uint32_t shadow, int heading)
{
	struct ebb *mm = page->object->mm;
	const struct set *set = set_of(mm, page);
	const struct policy *in_use = policy(mm);
	struct history *history = history_of(set);
	struct refault refault = {
		.interval = min32(ebb_shadow_age(set, shadow),
	                          LONGEST_TURNOVERS * set_home_frames(set)),
		.note = (shadow & ~SHADOW_STREAMED) >> TIME_BITS,
		.was_streamed = shadow & SHADOW_STREAMED,
		.heading = heading,
	};
	uint32_t distance = excess32(
		refault.interval, refault.was_streamed ? 0 : relaxed_load(history->eviction_age));

	page_set(page, PAGE_REFAULTED);
	if (in_use->refaulted)
		in_use->refaulted(page, &refault);
	ebb_miss_curve_note(page, distance);
	if (pool_hooks(mm) && !in_use->writes_everything)
		pool_hooks(mm)->refault(page, &refault, distance);
}
