/*
 * The invariants, checked while the system runs. Each structure is checked under its own lock;
 * what spans them all, the count of slots, only if nothing has changed meanwhile.
 */
#include "../limit/state.h"
#include "../object/account.h"
#include "../object/batch.h"
#include "../object/pool_hooks.h"
#include "../object/resident.h"
#include "../object/reverse_map.h"
#include "../object/zero_page.h"
#include "../space/region_tree.h"
#include "../support/log.h"
#include "../swap/area.h"

#define MAX_REPORTS 10

struct check {
	struct ebb *mm;
	void (*report)(void *context, const char *problem);
	void *context;
	unsigned problems;
	uint32_t slots; /* found in records */
	uint32_t subslots;
};

__attribute__((format(printf, 3, 4))) static void expect(struct check *check, bool condition,
                                                         const char *format, ...)
{
	char line[LINE_SIZE];
	va_list arguments;

	if (condition || check->problems++ >= MAX_REPORTS)
		return;
	va_start(arguments, format);
	ebb_vformat(line, format, arguments);
	va_end(arguments);
	check->report(check->context, line);
}

static void expect_of(struct check *check, const struct page *page, bool condition,
                      const char *problem)
{
	if (!condition)
		expect(check, false, "frame %u (queue %u, flags %u) %s",
		       (unsigned)page_number(check->mm, page), page_queue(page),
		       relaxed_load(page->flags), problem);
}

static void check_queue(struct check *check, const struct queue *queue, enum queue_id id,
                        const struct domain *domain, const struct set *set)
{
	struct ebb *mm = check->mm;
	frame_number_t previous = NO_FRAME;
	uint32_t length = 0;

	for (frame_number_t at = queue->head; at < mm->frames && length <= mm->frames; length++) {
		const struct page *page = &mm->pages[at];
		bool is_free = id == QUEUE_FREE || id == QUEUE_SPARE;

		expect_of(check, page, page->prev == previous, "has a broken link");
		expect_of(check, page,
		          page_queue(page) == id &&
		                  (set ? set_of(mm, page) == set : page_domain(mm, page) == domain),
		          "is on the wrong queue");
		expect_of(check, page, !relaxed_load(page->object) == is_free,
		          is_free ? "is free but has an object" : "is queued without an object");
		expect_of(check, page, !is_free || !page_payer(mm, page), "is free but charged");
		previous = at;
		at = page->next;
	}
	expect(check, length == queue->length && previous == queue->tail,
	       "queue %u of domain %u has %u pages but counts %u", id, domain->number,
	       (unsigned)length, (unsigned)queue->length);
}

static void check_domain(struct check *check, const struct domain *domain)
{
	uint32_t claiming[QUEUE_ARRIVING + 1] = {0};

	for (uint32_t i = 0; i < domain->frames; i++)
		claiming[page_queue(&check->mm->pages[domain->first_frame + i])]++;
	expect(check, !claiming[QUEUE_ARRIVING], "a page has lost its way to the active queue");
	for (enum queue_id id = QUEUE_FREE; id < QUEUE_COUNT; id++) {
		if (!queue_is_linked_in_set(id))
			check_queue(check, &domain->set.queues[id], id, domain, NULL);
		expect(check, claiming[id] == queue_length(domain, id),
		       "%u pages claim to be on queue %u, which has %u", (unsigned)claiming[id], id,
		       (unsigned)queue_length(domain, id));
	}
}

static void check_set(struct check *check, const struct set *set)
{
	struct ebb *mm = check->mm;
	uint32_t claiming[QUEUE_ARRIVING + 1] = {0}, frames = 0;

	for (frame_number_t at = 0; at < mm->frames; at++) {
		if (set_of(mm, &mm->pages[at]) == set) {
			claiming[page_queue(&mm->pages[at])]++;
			frames++;
		}
	}
	expect(check, !set->number || frames == set->charged,
	       "a group miscounts the frames that it pays for");
	for (enum queue_id id = QUEUE_FREE; id < QUEUE_COUNT; id++) {
		if (queue_is_linked_in_set(id))
			check_queue(check, &set->queues[id], id, set->domain, set);
		expect(check,
		       claiming[id] == set->queues[id].length ||
		               !(set->number || queue_is_linked_in_set(id)),
		       "a set miscounts its pages on queue %u", id);
	}
}

static void check_queues(struct check *check)
{
	struct ebb *mm = check->mm;

	ebb_queues_freeze(mm);
	for_each_domain(domain, mm) {
		check_domain(check, domain);
		check_set(check, &domain->set);
	}
	for_each_member(group, machine_set(mm))
		if (group->number)
			check_set(check, group);
	for (unsigned i = 0; i < mm->cpu_count; i++)
		check_queue(check, &mm->cpus[i].spares, QUEUE_SPARE, mm->cpus[i].domain, NULL);
	ebb_queues_thaw(mm);
}

/* The first view but `except` that has some content, found without the help of sharing.h. */
static const struct view *first_sharer(const struct ebb_object *object, page_index_t index,
                                       struct record content, const struct view *except)
{
	for_each_item(struct view, view, &object->views)
		if ((!except || view != except) && same_content(view_record(view, index), content))
			return view;
	return NULL;
}

static void check_mapping(struct check *check, const struct rmap *rmap, const struct page *page)
{
	unsigned state = ebb_mapping_state(rmap, page);
	struct record *record = view_record(rmap->view, page->index);
	bool borrowed;

	if (!state)
		return;
	expect_of(check, page, page_is(page, PAGE_MAPPED) && !page_evicted(page),
	          "is mapped and should not be");
	expect_of(check, page, record_page(check->mm, record) == page,
	          "is mapped by a space that does not have it");
	borrowed = !rmap->region->shared && record &&
	           (object_maps_as_file(page->object) ||
	            first_sharer(page->object, page->index, *record, rmap->view));
	expect_of(check, page,
	          !(state & EBB_WRITE) ||
	                  !(borrowed || page_is(page, object_busy_flags(page->object))),
	          "is writable while it is shared or being written");
	expect_of(check, page,
	          !record || leaf_may_map(record_leaf(record, page->index), page->index),
	          "is mapped by a sharer that the reverse map would pass over");
	expect_of(check, page, rmap->region->maps_pages, "is mapped by a region that maps none");
	expect_of(check, page,
	          !(state & EBB_WRITE) || !object_is_file(page->object) ||
	                  page_is(page, PAGE_DIRTY),
	          "is a file's, and writable while it is clean");
}

static void check_state(struct check *check, const struct page *page)
{
	enum queue_id queue =
		page_queue(page) == QUEUE_UNSWAPPABLE ? QUEUE_LAUNDRY : page_queue(page);

	expect_of(check, page, !page_is(page, PAGE_ORPHAN), "is an orphan with a record");
	expect_of(check, page, (queue == QUEUE_NONE) == page_is(page, PAGE_LOCKED | PAGE_READING),
	          "is wired without a reason, or the reverse");
	expect_of(check, page, !page_evicted(page) || queue == ebb_page_exit_queue(page),
	          "is evicted to a queue that does not suit it");
	expect_of(check, page, !page_is(page, PAGE_LOCKED) || ebb_page_in_locked_region(page, NULL),
	          "is locked by no region");
	expect_of(check, page, !page_is(page, PAGE_DIRTY) || !page_is(page, PAGE_HAS_SLOT),
	          "is dirty and has a slot");
}

static void check_page(struct check *check, struct ebb_object *object, page_index_t index,
                       const struct record *record)
{
	const struct page *page = record_page(check->mm, record);

	if (relaxed_load(page->object) != object || page->index != index) {
		expect_of(check, page, false, "is named by a record of another page");
		return;
	}
	check_state(check, page);
	expect_of(check, page, page_is(page, PAGE_HAS_SLOT) == (record->slot != NO_SLOT),
	          "disagrees with its record on having a slot");
	expect_of(check, page, ebb_page_record(page), "names a holder that does not have it");
	for_each_item(struct view, view, &object->views)
		for_each_rmap(rmap, view, index, index + 1)
			check_mapping(check, rmap, page);
}

static void check_sharers(struct check *check, struct record *record, page_index_t index,
                          const struct view *first)
{
	struct leaf *own = record_leaf(record, index);
	bool is_found = false;

	expect(check, !__builtin_memcmp(view_record(first, index), record, sizeof(*record)),
	       "the records of shared page %u differ", (unsigned)index);
	for_each_sharer(leaf, own, index, *record)
		is_found |= leaf_view(leaf) == first && leaf->shared & leaf_bit(index);
	expect(check, is_found, "the sharers of page %u do not know of each other",
	       (unsigned)index);
}

static void check_leaf(struct check *check, const struct view *view, const struct leaf *leaf)
{
	uint64_t filled = 0;

	for (unsigned i = 0; i < TABLE_FANOUT; i++)
		filled |= leaf->records[i].where ? leaf_bit(i) : 0;
	expect(check,
	       leaf_view(leaf) == view && filled == leaf->node.occupied &&
	               !((leaf->shared | leaf->node.marked) & ~filled) &&
	               !leaf->shared == link_alone(&leaf->sharers),
	       "a leaf of records disagrees with its masks");
}

static void check_mark(struct check *check, const struct view *view, const struct page *page)
{
	page_index_t index = page->index;

	expect_of(check, page,
	          !page_is(page, PAGE_DIRTY | PAGE_WRITING) ||
	                  ebb_record_next_marked(&view->table, &index, index + 1),
	          "is unwritten, but a sync would miss it");
}

static void check_record(struct check *check, const struct view *view, page_index_t index,
                         struct record *record)
{
	struct ebb_object *object = view->object;
	const struct view *first = first_sharer(object, index, *record, NULL);

	if (first && first != view) {
		check_sharers(check, record, index, first);
		return;
	}
	if (record_resident(record) && object_is_file(object))
		check_mark(check, view, record_page(check->mm, record));
	if (record_resident(record))
		check_page(check, object, index, record);
	check->subslots += slot_is_packed(record->slot);
	if (slot_on_device(record->slot) && !slot_is_packed(record->slot)) {
		check->slots++;
		expect(check, ebb_slot_is_allocated(check->mm, record->slot),
		       "a record names slot %u, which is free", (unsigned)slot_page(record->slot));
	} else if (record->slot != NO_SLOT) {
		expect(check,
		       pool_hooks(check->mm) &&
		               pool_hooks(check->mm)->holds(check->mm, record->slot, object, index),
		       "a record names a packed page that is not its own");
	}
}

static void check_rmaps(struct check *check, const struct view *view)
{
	page_index_t reached = 0;

	expect(check, ebb_tree_is_sound(&view->rmaps), "a view's tree of regions is unsound");
	for_each_rmap(rmap, view, 0, MAX_INDEX) {
		expect(check,
		       rmap->view == view && rmap->node.key == rmap->first &&
		               rmap->node.value == rmap_end(rmap) &&
		               (!view->space || rmap->first >= reached),
		       "a view is wrong about a region that maps it");
		reached = rmap_end(rmap);
	}
}

static void check_view(struct check *check, const struct view *view)
{
	size_t records = 0, resident = 0, swapped = 0;
	const struct leaf *checked = NULL;
	struct record *record;

	check_rmaps(check, view);
	for (page_index_t index = 0; (record = ebb_record_next(&view->table, &index, MAX_INDEX));
	     index++) {
		if (record_leaf(record, index) != checked)
			check_leaf(check, view, record_leaf(record, index));
		checked = record_leaf(record, index);
		expect(check, !view->space || view_rmap(view, index, index + 1),
		       "private page %u has outlived its region", (unsigned)index);
		records++;
		resident += record_resident(record);
		swapped += record_swapped(record);
		check_record(check, view, index, record);
	}
	expect(check, resident == view->resident && swapped == view->swapped,
	       "a view has %u resident and %u swapped pages but counts %u and %u",
	       (unsigned)resident, (unsigned)swapped, (unsigned)view->resident,
	       (unsigned)view->swapped);
	expect(check, !object_is_anonymous_file(view->object) || records == view->object->committed,
	       "an anonymous file has %u pages but takes room for %u", (unsigned)records,
	       (unsigned)view->object->committed);
}

static size_t locked_pages_of(const struct ebb_object *object)
{
	size_t pages = 0;

	for_each_item(struct view, view, &object->views)
		for_each_rmap(rmap, view, 0, MAX_INDEX)
			pages += rmap->region->locked ? region_pages(rmap->region) : 0;
	return pages;
}

static void check_objects(struct check *check)
{
	struct ebb_object *object = NULL;

	while ((object = ebb_object_next(check->mm, object))) {
		object_lock(object);
		for_each_item(struct view, view, &object->views)
			check_view(check, view);
		expect(check, object->locked_pages == locked_pages_of(object),
		       "an object miscounts its locked regions");
		expect(check, !object->unflushed, "a TLB flush was left undone");
		object_unlock(object);
	}
}

static place_t check_ownership(struct batch *batch, struct page *page)
{
	expect_of(batch->context, page, ebb_page_record(page), "has leaked: no record names it");
	return STAY;
}

static void check_frames(struct check *check, struct set *set)
{
	uint32_t hand = 0;
	struct batch batch;

	batch_init(&batch, check->mm, check);
	do {
		ebb_batch_pick_at_hand(&batch, set, &hand, BATCH_SIZE, QUEUE_CACHE);
		ebb_batch_visit(&batch, check_ownership);
	} while (hand);
}

/* Whether the zero page may be mapped at `vaddr`; or has been unmapped since we looked. */
static bool suits_zeros(const struct ebb_space *space, ebb_vaddr_t vaddr)
{
	struct region *region = ebb_region_find(space, vaddr);
	const struct rmap *rmap;
	const struct record *record;
	bool suits;

	if (!region || region->start > vaddr || region->shared)
		return false;
	rmap = &region->layers[LAYER_ANONYMOUS];
	ebb_region_lock(region);
	record = view_record(rmap->view, rmap_index(rmap, vaddr));
	suits = (region->maps_zeros && !record_resident(record) && !record_swapped(record)) ||
	        ebb_zeros_next(space, vaddr) != vaddr;
	ebb_region_unlock(region);
	return suits;
}

static void check_zeros(struct check *check, const struct ebb_space *space)
{
	for (ebb_vaddr_t at = 0; (at = ebb_zeros_next(space, at)) != UINTPTR_MAX;
	     at += EBB_PAGE_SIZE)
		expect(check, suits_zeros(space, at),
		       "the zero page is mapped where it must not be");
}

static void check_space(struct check *check, struct ebb_space *space)
{
	ebb_vaddr_t reached = 0;
	size_t regions = 0, mapped = 0, locked = 0;

	for_each_item(struct region, region, &space->regions) {
		expect(check,
		       region->start >= max64(reached, space->layout.start) &&
		               region->start < region->end && region->end <= space->layout.end &&
		               ebb_region_find(space, region->start) == region,
		       "a space's regions are out of order");
		expect(check, region->node.value == region->start - reached,
		       "a space is wrong about the width of a gap");
		reached = region->end;
		regions++;
		mapped += region_pages(region);
		locked += region->locked ? region_pages(region) : 0;
	}
	expect(check, ebb_tree_is_sound(&space->tree), "a space's tree of regions is unsound");
	expect(check,
	       regions == space->region_count && mapped == space->mapped && locked == space->locked,
	       "a space miscounts its regions");
}

/* A child that is being forked is in its group, but not yet on the list. */
static void check_groups(struct check *check)
{
	struct ebb *mm = check->mm;
	unsigned users[EBB_MAX_GROUPS + 1] = {0};
	uint32_t floors = 0;

	for_each_item(struct ebb_space, space, &mm->spaces->all)
		users[space_payer(space)]++;
	for_each_member(member, machine_set(mm)) {
		users[group_number(member->parent)]++;
		floors += member->min;
		for_each_enclosing(group, member)
			expect(check, set_has(group, member->number),
			       "a group does not know of one inside it");
	}
	for (unsigned number = 1; number <= EBB_MAX_GROUPS; number++) {
		const struct set *group = group_numbered(mm, number);
		unsigned counted = mm->limits->users[number];

		expect(check,
		       counted >= users[number] &&
		               (counted || !(group->max || group->min || group->members)),
		       "a group miscounts its users, or has outlived them");
		expect(check,
		       counted ||
		               !(relaxed_load(group->charged) || relaxed_load(group->wired_bytes) ||
		                 relaxed_load(group->packed_bytes)),
		       "a charge has outlived its group");
	}
	expect(check, floors == mm->limits->floors, "the sum of the floors is wrong");
}

static void check_spaces(struct check *check)
{
	struct ebb *mm = check->mm;

	ebb_mutex_lock(mm, &mm->spaces->lock);
	for_each_item(struct ebb_space, space, &mm->spaces->all) {
		if (ebb_read_try(&space->lock)) {
			check_space(check, space);
			check_zeros(check, space);
			ebb_read_untry(mm, &space->lock);
		}
	}
	if (mm->has_groups)
		check_groups(check);
	ebb_mutex_unlock(mm, &mm->spaces->lock);
}

struct slot_count {
	uint32_t used, unrecorded, changes;
	uint32_t packed_slots, subslots;
};

static struct slot_count count_slots(struct ebb *mm)
{
	struct slot_count slots;

	ebb_spin_lock(mm, &mm->swap->lock);
	slots = (struct slot_count){mm->swap->used, mm->swap->unrecorded, mm->swap->changes,
	                            mm->swap->packed_slots, mm->swap->packed_pages};
	ebb_spin_unlock(mm, &mm->swap->lock);
	return slots;
}

unsigned ebb_check(struct ebb *mm, void (*report)(void *context, const char *problem),
                   void *context)
{
	struct check check = {.mm = mm, .report = report, .context = context};
	struct slot_count before = count_slots(mm);

	check_queues(&check);
	check_spaces(&check);
	check_objects(&check);
	for_each_domain(domain, mm)
		check_frames(&check, &domain->set);
	for_each_member(group, machine_set(mm))
		if (group->number)
			check_frames(&check, group);
	if (count_slots(mm).changes != before.changes || before.unrecorded)
		return check.problems;
	expect(&check, check.slots + before.packed_slots == before.used,
	       "%u slots are in use but records name %u", (unsigned)before.used,
	       (unsigned)(check.slots + before.packed_slots));
	expect(&check, check.subslots == before.subslots,
	       "packed slots hold %u pages but records name %u", (unsigned)before.subslots,
	       (unsigned)check.subslots);
	expect(&check, before.packed_slots <= check.subslots, "%u packed pages hold %u slots",
	       (unsigned)check.subslots, (unsigned)before.packed_slots);
	return check.problems;
}
