#include "hunt.h"

#include "../object/batch.h"
#include "../object/reverse_map.h"
#include "../swap/area.h"
#include "evict.h"
#include "floor.h"
#include "laundry.h"
#include "policy.h"

/* Frames that the hand takes at a time. */
#define HANDFUL 16

/* A page's use count halves at each idle visit, from this at most, and it goes at 1. */
#define MOST_USES 4

/*
 * While a loop recycles its own frames, the hand looks at one page for so many evictions. Stale
 * pages then give way in time, and a loop of up to three times the ceiling keeps what it has.
 */
#define LOOP_EVICTIONS_PER_LOOK 2

/* Each time that the hand has gone round in vain, it spares less. */
enum lap {
	LAP_WITHOUT_CREDIT = 2, /* past uses count for nothing */
	LAP_WITHOUT_MERCY,      /* nor do present ones, nor floors */
	LAP_COUNT,
};

/* One call of ebb_hunt_evict(). */
struct pursuit {
	struct hunt *hunt;
	uint32_t wanted;
	uint32_t travelled; /* by the hand, in frames */
	uint32_t youth; /* a page that was seen this few evictions ago has had no time to be used */
};

static bool is_ours(const struct hunt *hunt, const struct page *page)
{
	return group_has(hunt->group, page_payer(hunt->mm, page));
}

static void pick(struct batch *batch, frame_number_t frame)
{
	ebb_batch_pick_frames(batch, page_domain(batch->mm, &batch->mm->pages[frame]), frame, 1,
	                      QUEUE_SHELTERED, QUEUE_CACHE);
}

static bool swap_has_room(struct ebb *mm)
{
	return relaxed_load(mm->swap->writable) > 0;
}

/* Whether an evicted page is clean, or can be expected to become so. */
static bool is_leaving(const struct page *page)
{
	struct ebb *mm = page->object->mm;

	switch (page_queue(page)) {
	case QUEUE_LAUNDRY:
		return swap_has_room(mm) || policy(mm)->absorbs;
	case QUEUE_STRANDED:
		return swap_has_room(mm);
	case QUEUE_WRITE_BACK:
		return page->object->pager->can_put(page->object);
	default:
		return page_evicted(page);
	}
}

static bool follow(struct hunt *hunt, const struct page *page)
{
	if (hunt->count == MOST_LEAVING || !is_leaving(page))
		return false;
	hunt->leaving[hunt->count++] = page_number(hunt->mm, page);
	return true;
}

static bool is_followed(const struct hunt *hunt, const struct page *page)
{
	for (uint32_t i = 0; i < hunt->count; i++)
		if (hunt->leaving[i] == page_number(hunt->mm, page))
			return true;
	return false;
}

static enum lap lap_of(const struct pursuit *pursuit)
{
	return pursuit->travelled / pursuit->hunt->mm->frames;
}

static bool is_young(const struct pursuit *pursuit, const struct page *page)
{
	return eviction_clock(pursuit->hunt->mm) - page->stamp < pursuit->youth;
}

static void score(struct pursuit *pursuit, bool has_caught)
{
	pursuit->wanted = excess32(pursuit->wanted, has_caught);
}

/* The page moves at once, not with its batch, so that it cannot be taken again as a neighbour. */
static void take(struct pursuit *pursuit, struct page *page)
{
	struct ebb *mm = pursuit->hunt->mm;
	const struct group *group = pursuit->hunt->group;

	if (ebb_page_serves_outsider(page, group)) {
		ebb_page_charge(mm, page, group_number(mm, group->parent));
		score(pursuit, true);
	} else {
		ebb_queue_move(mm, page, ebb_page_evict(page));
		score(pursuit, follow(pursuit->hunt, page));
	}
}

static bool may_take(const struct pursuit *pursuit, const struct page *page)
{
	return page_in_service(page) && is_ours(pursuit->hunt, page) && !page->pins &&
	       (lap_of(pursuit) >= LAP_WITHOUT_MERCY || !ebb_floor_covers(page));
}

/* Says whether the page has been used since the last look, and if so tells the policy. */
static bool keep_if_used(struct page *page)
{
	struct ebb *mm = page->object->mm;

	if (!ebb_page_test_and_clear_referenced(page))
		return false;
	if (page_queue(page) != QUEUE_SHELTERED)
		ebb_queue_move(mm, page, ebb_page_keep(page));
	relaxed_store(page->stamp, eviction_clock(mm));
	return true;
}

static bool is_idle_neighbour(const struct pursuit *pursuit, struct page *page)
{
	return page && may_take(pursuit, page) && page->use <= 1 && !is_young(pursuit, page) &&
	       !page_is(page, PAGE_REFERENCED) && !(ebb_mappings_clear(page, 0) & EBB_ACCESSED);
}

static void take_neighbours(struct pursuit *pursuit, const struct page *victim, int32_t step)
{
	const struct view *view = ebb_page_view(victim);

	for (page_index_t index = victim->index + (uint32_t)step;
	     pursuit->wanted && index < MAX_INDEX; index += (uint32_t)step) {
		struct page *page = view_page(view, index);

		if (!is_idle_neighbour(pursuit, page))
			return;
		take(pursuit, page);
	}
}

/* Spends some of what an idle page has earned, and says whether there was any. */
static bool has_credit(const struct pursuit *pursuit, struct page *page)
{
	if (page->use <= 1)
		return page_is(page, PAGE_AHEAD) && is_young(pursuit, page);
	relaxed_store(page->use, min32(page->use, MOST_USES) / 2);
	return true;
}

static place_t look(struct batch *batch, struct page *page)
{
	struct pursuit *pursuit = batch->context;
	struct hunt *hunt = pursuit->hunt;

	/* The page daemon may have evicted it for the machine's sake. */
	if (page_evicted(page) && is_ours(hunt, page) && !is_followed(hunt, page))
		score(pursuit, follow(hunt, page));
	if (!may_take(pursuit, page) ||
	    (lap_of(pursuit) < LAP_WITHOUT_MERCY && keep_if_used(page)) ||
	    (lap_of(pursuit) < LAP_WITHOUT_CREDIT && has_credit(pursuit, page)))
		return STAY;
	take(pursuit, page);
	take_neighbours(pursuit, page, -1);
	take_neighbours(pursuit, page, 1);
	return STAY;
}

/* Moves the hand to the group's next frame, and past it. NO_FRAME if it came to the end first. */
static frame_number_t advance(struct pursuit *pursuit)
{
	struct hunt *hunt = pursuit->hunt;
	frame_number_t frame = ebb_group_next_frame(hunt->mm, hunt->group, hunt->hand);
	bool is_at_end = frame == hunt->mm->frames;

	pursuit->travelled += frame - hunt->hand + !is_at_end;
	hunt->hand = is_at_end ? 0 : frame + 1;
	return is_at_end ? NO_FRAME : frame;
}

static void move_hand(struct pursuit *pursuit, uint32_t looks)
{
	struct batch batch;

	batch_init(&batch, pursuit->hunt->mm, pursuit);
	while (looks && pursuit->wanted && lap_of(pursuit) < LAP_COUNT) {
		uint32_t handful = min32(min32(looks, pursuit->wanted), HANDFUL);
		frame_number_t frame;

		for (; handful && (frame = advance(pursuit)) != NO_FRAME; handful--, looks--)
			pick(&batch, frame);
		ebb_batch_visit(&batch, look);
	}
}

static place_t take_if_unused(struct batch *batch, struct page *page)
{
	struct pursuit *pursuit = batch->context;

	if (pursuit->wanted && may_take(pursuit, page) && !keep_if_used(page))
		take(pursuit, page);
	return STAY;
}

/* Takes the group's pages from the end of a queue, until it comes to none. Returns how many. */
static uint32_t take_newest(struct pursuit *pursuit, enum queue_id queue)
{
	uint32_t at_first = pursuit->wanted;
	struct batch batch;

	batch_init(&batch, pursuit->hunt->mm, pursuit);
	for_each_domain(domain, batch.mm) {
		for (uint32_t before = 0; pursuit->wanted && pursuit->wanted != before;) {
			before = pursuit->wanted;
			ebb_batch_pick(&batch, domain, queue, false, BATCH_SIZE);
			ebb_batch_visit(&batch, take_if_unused);
		}
	}
	return at_first - pursuit->wanted;
}

bool ebb_hunt_evict(struct hunt *hunt, uint32_t wanted)
{
	struct pursuit pursuit = {.hunt = hunt, .wanted = wanted, .youth = 2 * wanted};

	take_newest(&pursuit, QUEUE_READ_ONCE);
	move_hand(&pursuit, pursuit.wanted / LOOP_EVICTIONS_PER_LOOK);
	take_newest(&pursuit, QUEUE_PASSED);
	move_hand(&pursuit, UINT32_MAX);
	return !pursuit.wanted;
}

static place_t free_or_follow(struct batch *batch, struct page *page)
{
	struct hunt *hunt = batch->context;

	if (!is_ours(hunt, page))
		return STAY;
	if (page_queue(page) == QUEUE_CACHE) {
		hunt->has_freed_anonymous |= !object_is_file(page->object);
		return ebb_page_reclaim(page);
	}
	if (follow(hunt, page) && page_queue(page) == QUEUE_WRITE_BACK &&
	    !page_is(page, PAGE_WRITING))
		page->object->pager->put(page);
	return STAY;
}

/* The policy would leave the laundry alone, since the machine has frames to spare. */
static void hurry_laundry(struct domain *domain)
{
	uint32_t waiting = queue_length(domain, QUEUE_LAUNDRY) +
	                   (swap_has_room(domain->mm) ? queue_length(domain, QUEUE_STRANDED) : 0);
	uint32_t more = excess32(waiting, relaxed_load(laundry_of(domain)->requested));

	if (more)
		ebb_laundry_request(domain, more);
}

/* The list is rebuilt in place: what is added to it never overtakes what is read. */
void ebb_hunt_collect(struct hunt *hunt)
{
	uint32_t count = hunt->count;
	struct batch batch;

	batch_init(&batch, hunt->mm, hunt);
	hunt->count = 0;
	for (uint32_t i = 0; i < count; i++) {
		frame_number_t frame = hunt->leaving[i];

		if (page_queue(&hunt->mm->pages[frame]) == QUEUE_WRITING)
			hunt->leaving[hunt->count++] = frame;
		else
			pick(&batch, frame);
		if (batch.count == BATCH_SIZE || i == count - 1)
			ebb_batch_visit(&batch, free_or_follow);
	}
	if (!hunt->count)
		return;
	for_each_domain(domain, hunt->mm)
		hurry_laundry(domain);
}

/* Without swap, only trying tells whether anonymous pages pack, and whether the pool has room. */
static place_t count_if_movable(struct batch *batch, struct page *page)
{
	struct pursuit *pursuit = batch->context;
	const struct ebb_object *object = page->object;
	bool has_home;

	if (!page_is(page, PAGE_DIRTY))
		has_home = true;
	else if (!object_is_file(object))
		has_home = swap_has_room(batch->mm) || pursuit->hunt->has_freed_anonymous;
	else
		has_home = object->pager->can_put(object);
	score(pursuit, has_home && !page->pins);
	return STAY;
}

bool ebb_hunt_could_free(struct hunt *hunt, uint32_t pages)
{
	struct pursuit pursuit = {.hunt = hunt, .wanted = pages};
	struct ebb *mm = hunt->mm;
	struct batch batch;

	batch_init(&batch, mm, &pursuit);
	for (frame_number_t frame = 0;
	     pursuit.wanted && (frame = ebb_group_next_frame(mm, hunt->group, frame)) < mm->frames;
	     frame++) {
		if (page_is(&mm->pages[frame], PAGE_READING))
			score(&pursuit, true);
		else
			pick(&batch, frame);
		if (batch.count == HANDFUL)
			ebb_batch_visit(&batch, count_if_movable);
	}
	ebb_batch_visit(&batch, count_if_movable);
	hunt->has_freed_anonymous = false;
	return !pursuit.wanted;
}

place_t ebb_hunt_note_passed(struct page *page)
{
	if (!object_is_file(page->object) || page->use || page_is(page, PAGE_RETURNED) ||
	    !ebb_page_has_ceiling(page))
		return STAY;
	relaxed_store(page->use, ebb_page_test_and_clear_referenced(page));
	relaxed_store(page->stamp, eviction_clock(page->object->mm));
	return QUEUE_READ_ONCE;
}
