#include "set.h"

#include "../support/upcalls.h"
#include "domain.h"

static void init_set(struct ebb *mm, struct set *set, struct domain *domain, unsigned index)
{
	set->mm = mm;
	set->domain = domain;
	set->index = (uint8_t)index;
	for (unsigned queue = 0; queue < QUEUE_COUNT; queue++)
		set->queues[queue] = EMPTY_QUEUE;
}

void ebb_sets_init(struct ebb *mm)
{
	mm->groups->lock.rank = RANK_GROUPS;
	for (unsigned i = 0; i < mm->domain_count; i++) {
		init_set(mm, &mm->domains[i].set, &mm->domains[i], i);
		mm->domains[i].set.members = 1;
	}
	for (unsigned i = 0; i < EBB_MAX_GROUPS; i++) {
		init_set(mm, &mm->groups->all[i], mm->domains, EBB_MAX_DOMAINS + i);
		mm->groups->all[i].number = (uint8_t)(i + 1);
		mm->groups->all[i].frames = EBB_LEAST_CEILING;
	}
}

uint32_t ebb_set_total(const struct set *set, enum queue_id first, enum queue_id last)
{
	uint32_t total = 0;

	if (!set->number)
		return queues_length(set->domain, first, last);
	for_each_member(member, set)
		total += set_length(member, first, last);
	return total;
}

struct usage ebb_group_usage(const struct set *group)
{
	uint64_t wired_bytes = 0, packed_bytes = 0;
	uint32_t charged = 0;

	for_each_member(member, group) {
		charged += relaxed_load(member->charged);
		wired_bytes += relaxed_load(member->wired_bytes);
		packed_bytes += relaxed_load(member->packed_bytes);
	}
	return (struct usage){charged + (uint32_t)(wired_bytes / EBB_PAGE_SIZE),
	                      (uint32_t)pages_in(packed_bytes)};
}

uint32_t ebb_group_wired(const struct set *group)
{
	uint64_t bytes = 0;

	for_each_member(member, group)
		bytes += relaxed_load(member->wired_bytes);
	return (uint32_t)(bytes / EBB_PAGE_SIZE);
}

/*
 * Entries leave the pool only when they are used. So those beyond the share of a ceiling that has
 * been lowered do not count, or a group could be killed with swap to spare.
 */
int32_t ebb_group_room(const struct set *group)
{
	uint32_t max = relaxed_load(group->max);
	struct usage usage;

	if (!max)
		return INT32_MAX;
	usage = ebb_group_usage(group);
	if (usage.packed > max / PACKED_SHARE && ebb_upcall_swap_has_room(group->mm))
		usage.packed = max / PACKED_SHARE;
	return (int32_t)(max - usage.resident - usage.packed);
}

uint32_t ebb_group_free(const struct set *group)
{
	int32_t room = ebb_group_room(group);

	return room > 0 ? min32((uint32_t)room, relaxed_load(group->frames)) : 0;
}

uint32_t ebb_set_available(const struct set *set)
{
	if (!set->number)
		return domain_available(set->domain);
	return excess32(set_free(set) + ebb_set_total(set, QUEUE_CACHE, QUEUE_CACHE),
	                set_overdraft(set));
}

/* A small group in a large machine has few of the frames, so this skips eight at a time. */
frame_number_t ebb_next_frame_of(const struct ebb *mm, uint64_t groups, frame_number_t first)
{
	typedef uint64_t __attribute__((may_alias)) eight_payers;
	const uint8_t *payers = mm->groups->payers;

	for (frame_number_t frame = first; frame < mm->frames;) {
		if (frame % 8 == 0 && !relaxed_load(*(const eight_payers *)&payers[frame]))
			frame += 8;
		else if (groups >> relaxed_load(payers[frame]) & 1)
			return frame;
		else
			frame++;
	}
	return mm->frames;
}
