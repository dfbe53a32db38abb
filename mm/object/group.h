/*
 * Groups: spaces that share the limits of <ebb/limit.h>, and the pages that are charged to them.
 *
 * A group is known by its number, and 0 is nobody. A byte for each frame, beside the descriptors,
 * names the group that pays for it. The groups lie in a fixed table, so a number or a pointer that
 * has gone stale is harmless, and faults need no lock to follow one. Who is in which group changes
 * under the lock of the list of spaces.
 *
 * reclaim/ceiling.h and reclaim/floor.h enforce the limits.
 */
#ifndef MM_OBJECT_GROUP_H
#define MM_OBJECT_GROUP_H

#include "address_space.h"
#include "resident.h"

struct group {
	struct group *parent; /* the group that it lies in, or NULL */
	uint64_t family;      /* a bit for its own number, and for each group inside it */
	unsigned users;       /* spaces and groups that lie directly in it; 0 if it is vacant */
	const struct ebb_space *leader; /* or NULL; only compared */
	uint32_t max, min;              /* in pages; 0 for none */

	/* What is charged to this very group. */
	uint32_t resident;
	size_t packed_bytes;

	/* For reclaim/ceiling.h. */
	struct hunt *hunt;
	uint32_t tables;   /* frames of sparse records that it pays for, inner groups' included */
	bool is_pressed;   /* it has run low on room since the daemon last looked */
	uint32_t leaving;  /* pages that have been evicted, and will soon be free */
	uint32_t waiters;  /* threads */
	uint32_t despairs; /* how often it has had nobody to kill */

	struct shelter unmapped; /* for reclaim/floor.h: the pages of read() and write() */
};

_Static_assert(EBB_MAX_GROUPS < 64, "a family has a bit for each");

struct groups {
	struct group all[EBB_MAX_GROUPS + 1];
	bool were_used;       /* until then, no frame has a payer */
	struct spinlock lock; /* for changes to `payers` and to each group's `resident` */
	uint8_t *payers;      /* by frame; 8-aligned, and padded to a multiple of 8 */

	/* For reclaim/ceiling.h. */
	struct event relieved;
	bool expects_frames; /* some group has pages leaving */

	/* For reclaim/floor.h. */
	uint32_t floors;     /* their sum */
	uint32_t counted_at; /* by the eviction clock */
};

static inline size_t payers_bytes(uint32_t frames)
{
	return ((size_t)frames + 7) / 8 * 8;
}

void ebb_groups_init(struct ebb *mm, uint8_t *payers);

#define for_each_group(each, instance)                                                             \
	for (struct group * (each) = &(instance)->groups->all[1];                                  \
	     (each) <= &(instance)->groups->all[EBB_MAX_GROUPS]; (each)++)

/* Declares `each`, and visits a group, which may be NULL, and those that it lies in. */
#define for_each_enclosing(each, innermost)                                                        \
	for (struct group * (each) = (innermost); (each); (each) = relaxed_load((each)->parent))

static inline uint8_t group_number(const struct ebb *mm, const struct group *group)
{
	return group ? (uint8_t)(group - mm->groups->all) : 0;
}

static inline struct group *group_numbered(const struct ebb *mm, uint8_t number)
{
	return number ? &mm->groups->all[number] : NULL;
}

/* Whether the group with that number is `group`, or lies in it. */
static inline bool group_has(const struct group *group, uint8_t number)
{
	return relaxed_load(group->family) >> number & 1;
}

/* The number of a space's group. `space` may be NULL. */
static inline uint8_t space_payer(const struct ebb_space *space)
{
	return space ? relaxed_load(space->group) : 0;
}

static inline struct group *space_group(const struct ebb_space *space)
{
	return group_numbered(space->mm, space_payer(space));
}

static inline uint8_t page_payer(const struct ebb *mm, const struct page *page)
{
	return relaxed_load(mm->groups->were_used)
	               ? relaxed_load(mm->groups->payers[page_number(mm, page)])
	               : 0;
}

static inline struct group *page_group(const struct ebb *mm, const struct page *page)
{
	return group_numbered(mm, page_payer(mm, page));
}

/* In pages, for a group and those inside it. */
struct usage {
	uint32_t resident, packed;
};

struct usage ebb_group_usage(const struct ebb *mm, const struct group *group);

/* Charges a page to another group, or with 0 to nobody. The caller holds its object's lock. */
void ebb_page_charge(struct ebb *mm, const struct page *page, uint8_t payer);
/*
 * Passes all that a vacant group's last members have left behind to `heir`, which may be NULL for
 * nobody. The caller holds no object's lock.
 */
void ebb_group_hand_over(struct ebb *mm, struct group *group, const struct group *heir);
/* The first frame from `first` on that a group pays for, or else the number of frames. */
frame_number_t ebb_group_next_frame(const struct ebb *mm, const struct group *group,
                                    frame_number_t first);

/* The compressed pool has that many bytes more, or fewer, of a group's pages. */
static inline void group_count_packed(struct ebb *mm, uint8_t payer, ptrdiff_t bytes)
{
	if (payer)
		relaxed_add(mm->groups->all[payer].packed_bytes, (size_t)bytes);
}

/* While swap has room, a group's packed pages may take this share of its ceiling. */
#define PACKED_SHARE 3

/* For the rest, the caller holds the object's lock. */

bool ebb_page_has_ceiling(const struct page *page);
bool ebb_page_has_had_its_share_of_the_pool(const struct page *page);

/* Whether a space outside the group has the page mapped, or shares it through fork(). */
bool ebb_page_serves_outsider(const struct page *page, const struct group *group);

/* What comes into the region's shared memory or file from now on is for its space to pay for. */
static inline void region_note_payer(const struct region *region)
{
	const struct view *view = region->layers[LAYER_FILE].view;

	(view ? view : region->layers[LAYER_ANONYMOUS].view)->object->payer =
		space_payer(region->space);
}

/*
 * A member of the group numbered `user` uses the page in a way that no hunt could find out. If it
 * is an outsider, the charge passes to the nearest group that is round both, if any.
 */
static inline void page_note_user(const struct page *page, uint8_t user)
{
	struct ebb *mm = page->object->mm;
	const struct group *payer = page_group(mm, page), *common = payer;

	while (common && !group_has(common, user))
		common = relaxed_load(common->parent);
	if (common != payer)
		ebb_page_charge(mm, page, group_number(mm, common));
}

/* A read() or write() uses the page, for the object's `payer`. */
static inline void page_note_reader(const struct page *page)
{
	page_note_user(page, page->object->payer);
}

/* Wires a page for a locked region. No hunt sees it then, so an outsider's lock is noted now. */
static inline void region_wire_page(const struct region *region, struct page *page)
{
	page_note_user(page, space_payer(region->space));
	ebb_page_wire(page);
}

#endif
