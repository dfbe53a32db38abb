/* The traces of <ebb/trace.h>: pages get numbers, and events wait in a ring for the host. */
#include "../object/inspect_hooks.h"
#include "../object/translation.h"

#define RING_EVENTS 240
/* Users of pages wait at this many, which leaves room for discards: those cannot wait. */
#define RING_CROWDED 160
#define PATIENCE_NS  (30 * SECOND_NS)

/* Any instruction can get all its pages in the shortest interval. */
#define SHORTEST_INTERVAL 32
/* An interval is longer by this fraction of all the references before it. */
#define INTERVAL_GROWTH 128
/* With at least this many intervals to a pass over memory, a policy can tell old from new. */
#define INTERVALS_PER_PASS 4

#define EXTENT_PAGES 4096

/* An aligned stretch of a view, whose pages have consecutive numbers. */
struct extent {
	struct tree_node node; /* the key is the view */
	page_index_t first;
	uint64_t number;
	page_index_t last_used; /* with `last_event` and `last_interval`, to leave out repeats */
	enum ebb_trace_kind last_event;
	uint64_t last_interval;
};

struct trace {
	struct mutex lock;
	struct event changed;
	uint32_t
		id; /* that of its spaces. Those of an earlier trace drop theirs when they see it */
	bool is_recording, has_reader, is_abandoned;

	struct tree extents;
	uint64_t next_number;
	uint64_t references, interval_end;

	unsigned head, count;
	uint64_t crowded_ns; /* since when */
	struct ebb_trace_event ring[RING_EVENTS];
};

_Static_assert(sizeof(struct trace) <= EBB_PAGE_SIZE, "it is one block of the heap");

/* The view's first extent, or its next after `previous`; or NULL. */
static struct extent *next_extent(const struct trace *trace, const struct view *view,
                                  const struct extent *previous)
{
	struct tree_node *node = previous ? ebb_tree_next(&previous->node, 0)
	                                  : ebb_tree_find(&trace->extents, (uintptr_t)view);

	return node && node->key == (uintptr_t)view ? container_of(node, struct extent, node)
	                                            : NULL;
}

static struct extent *find_extent(const struct trace *trace, const struct view *view,
                                  page_index_t index)
{
	struct extent *extent = NULL;

	while ((extent = next_extent(trace, view, extent)) && index - extent->first >= EXTENT_PAGES)
		continue;
	return extent;
}

static void add_extent(struct trace *trace, struct extent *extent, const struct view *view,
                       page_index_t index)
{
	*extent = (struct extent){.first = index - index % EXTENT_PAGES,
	                          .number = trace->next_number};
	trace->next_number += EXTENT_PAGES;
	ebb_tree_insert(&trace->extents, &extent->node, (uintptr_t)view, 0);
}

static void free_extent(struct ebb *mm, struct tree_node *node)
{
	ebb_tree_remove(&mm->trace->extents, node);
	ebb_free(mm, container_of(node, struct extent, node));
}

static void add_event(struct ebb *mm, struct ebb_trace_event event)
{
	struct trace *trace = mm->trace;

	trace->ring[(trace->head + trace->count++) % RING_EVENTS] = event;
	if (trace->count == RING_CROWDED) {
		trace->crowded_ns = now_ns(mm);
		ebb_event_signal(mm, &trace->changed);
	}
}

static void add_reference(struct ebb *mm, struct extent *extent, page_index_t index,
                          enum ebb_trace_kind kind)
{
	struct trace *trace = mm->trace;
	uint64_t page = extent->number + index % EXTENT_PAGES;

	/* Many small read()s or write()s of a page are one use. */
	if (extent->last_interval == trace->interval_end && extent->last_used == index &&
	    extent->last_event == kind)
		return;
	extent->last_interval = trace->interval_end;
	extent->last_used = index;
	extent->last_event = kind;
	add_event(mm, (struct ebb_trace_event){page, 1, kind});
	trace->references++;
}

/* Returns how many pages the space has. */
static size_t unmap_all(struct ebb_space *space)
{
	struct footprint footprint = {0};

	for_each_item(struct region, region, &space->regions) {
		for (ebb_vaddr_t at = region->start; at < region->end;) {
			ebb_region_lock(region);
			at = ebb_translations_take(region, at, region->end, EBB_MAPPED);
			ebb_region_unlock(region);
		}
		for (unsigned layer = 0; layer < LAYER_COUNT; layer++) {
			const struct view *view = region->layers[layer].view;

			if (view && !view->space)
				footprint_add_view(&footprint, view, region_pages(region));
		}
	}
	return footprint.resident + footprint.swapped + relaxed_load(space->resident) +
	       relaxed_load(space->swapped);
}

/* A space whose regions are being changed keeps its translations for one more interval. */
static void start_interval(struct ebb *mm, uint32_t id)
{
	struct trace *trace = mm->trace;
	size_t pages = 0;

	ebb_mutex_lock(mm, &mm->spaces->lock);
	for_each_item(struct ebb_space, space, &mm->spaces->all) {
		if (relaxed_load(space->trace) == id && ebb_read_try(&space->lock)) {
			pages += unmap_all(space);
			ebb_read_untry(mm, &space->lock);
		}
	}
	ebb_mutex_unlock(mm, &mm->spaces->lock);

	ebb_mutex_lock(mm, &trace->lock);
	trace->interval_end =
		trace->references + SHORTEST_INTERVAL +
		min64(trace->references / INTERVAL_GROWTH, pages / INTERVALS_PER_PASS);
	ebb_mutex_unlock(mm, &trace->lock);
}

static void stop(struct ebb *mm)
{
	relaxed_store(mm->trace->is_recording, false);
	while (mm->trace->extents.root)
		free_extent(mm, mm->trace->extents.root);
	ebb_event_signal(mm, &mm->trace->changed);
}

/* Drops the lock meanwhile. Returns false if the thread has been cancelled. */
static bool await_change(struct ebb *mm, bool cancellable)
{
	struct trace *trace = mm->trace;
	uint32_t seen = event_read(&trace->changed);
	bool goes_on;

	ebb_mutex_unlock(mm, &trace->lock);
	goes_on = ebb_event_wait(mm, &trace->changed, seen, PATIENCE_NS, cancellable);
	ebb_mutex_lock(mm, &trace->lock);
	return goes_on;
}

/* Returns false if the space has dropped out of the trace, or its thread is cancelled. */
static bool await_room(struct ebb_space *space)
{
	struct ebb *mm = space->mm;
	struct trace *trace = mm->trace;

	while (trace->is_recording && relaxed_load(space->trace) == trace->id) {
		if (trace->count < RING_CROWDED)
			return true;
		trace->is_abandoned = now_ns(mm) - trace->crowded_ns >= PATIENCE_NS;
		if (trace->is_abandoned)
			stop(mm);
		else if (!await_change(mm, true))
			return false;
	}
	relaxed_store(space->trace, 0);
	return false;
}

static void used(struct ebb_space *space, const struct view *view, page_index_t index,
                 bool is_write)
{
	struct ebb *mm = space->mm;
	struct trace *trace = mm->trace;
	struct extent *extent = NULL, *spare = NULL;
	uint32_t id = relaxed_load(space->trace);
	bool ends_interval;

	ebb_mutex_lock(mm, &trace->lock);
	while (await_room(space) && !(extent = find_extent(trace, view, index))) {
		if (spare) {
			add_extent(trace, spare, view, index);
			spare = NULL;
			continue;
		}
		ebb_mutex_unlock(mm, &trace->lock);
		spare = ebb_alloc(mm, sizeof(*spare), EBB_WAIT);
		if (!spare)
			return;
		ebb_mutex_lock(mm, &trace->lock);
	}
	if (extent)
		add_reference(mm, extent, index, is_write ? EBB_TRACE_WRITE : EBB_TRACE_READ);
	ends_interval = extent && trace->references >= trace->interval_end;
	if (ends_interval)
		trace->interval_end = UINT64_MAX;
	ebb_mutex_unlock(mm, &trace->lock);
	ebb_free(mm, spare);
	if (ends_interval)
		start_interval(mm, id);
}

static void discard(const struct view *view, page_index_t first, page_index_t end)
{
	struct ebb *mm = view->object->mm;
	struct trace *trace = mm->trace;
	page_index_t start = first;
	bool has_pages;

	if (!relaxed_load(trace->is_recording))
		return;
	has_pages = ebb_record_next(&view->table, &start, end);
	ebb_mutex_lock(mm, &trace->lock);
	for (struct extent *next = next_extent(trace, view, NULL), *extent; (extent = next);) {
		uint32_t from = excess32(start, extent->first);
		uint32_t to = min32(excess32(end, extent->first), EXTENT_PAGES);

		next = next_extent(trace, view, extent);
		if (has_pages && from < to && trace->count < RING_EVENTS) {
			add_event(mm, (struct ebb_trace_event){extent->number + from, to - from,
			                                       EBB_TRACE_FREE});
			extent->last_event = EBB_TRACE_FREE;
		}
		/* The view may be at its end, and another get its address. */
		if (first == 0 && end == MAX_INDEX)
			free_extent(mm, &extent->node);
	}
	ebb_mutex_unlock(mm, &trace->lock);
}

/* The first trace makes the state, which then stays. */
static int plug_in(struct ebb *mm)
{
	static const struct trace_hooks hooks = {.used = used, .discard = discard};
	struct trace *trace = ebb_alloc(mm, sizeof(*trace), EBB_WAIT | EBB_ZERO), *none = NULL;

	if (!trace)
		return -EBB_ENOMEM;
	trace->lock.rank = RANK_INSPECTION;
	if (!__atomic_compare_exchange_n(&mm->trace, &none, trace, false, __ATOMIC_ACQ_REL,
	                                 __ATOMIC_ACQUIRE))
		ebb_free(mm, trace);
	part_plug_in(mm, PART_TRACE, &hooks.part);
	return 0;
}

int ebb_trace_start(struct ebb *mm)
{
	int error = trace_hooks(mm) ? 0 : plug_in(mm);
	struct trace *trace = mm->trace;

	if (error)
		return error;
	ebb_mutex_lock(mm, &trace->lock);
	if (trace->has_reader) {
		error = -EBB_EBUSY;
	} else {
		relaxed_add(trace->id, 1);
		relaxed_store(trace->is_recording, true);
		trace->has_reader = true;
		trace->is_abandoned = false;
		trace->next_number = trace->references = 0;
		trace->interval_end = SHORTEST_INTERVAL;
	}
	ebb_mutex_unlock(mm, &trace->lock);
	return error;
}

void ebb_trace_join(struct ebb_space *space, const struct ebb_space *parent)
{
	relaxed_store(space->trace,
	              parent ? relaxed_load(parent->trace) : relaxed_load(space->mm->trace->id));
}

int ebb_trace_read(struct ebb *mm, struct ebb_trace_event *events, unsigned capacity)
{
	struct trace *trace = mm->trace;
	int count = 0;

	ebb_mutex_lock(mm, &trace->lock);
	while (trace->is_recording && trace->count < RING_CROWDED)
		await_change(mm, false);
	for (; (unsigned)count < capacity && trace->count; trace->count--) {
		events[count++] = trace->ring[trace->head];
		trace->head = (trace->head + 1) % RING_EVENTS;
	}
	trace->has_reader = count > 0;
	if (!count && trace->is_abandoned)
		count = -EBB_EBUSY;
	ebb_mutex_unlock(mm, &trace->lock);
	ebb_event_signal(mm, &trace->changed);
	return count;
}

void ebb_trace_stop(struct ebb *mm)
{
	ebb_mutex_lock(mm, &mm->trace->lock);
	stop(mm);
	ebb_mutex_unlock(mm, &mm->trace->lock);
}
