#include "tools/replay/trace.h"

#include <string.h>
#include <sys/param.h>

#include "tools/replay/allocate.h"

/* A gap wider than this is no stride, and shrinks to it; or further, until the span fits. */
#define WIDEST_GAP     65536
#define MOST_PAGE_SPAN (1u << 28)

#define GOLDEN_RATIO UINT64_C(0x9e3779b97f4a7c15)

/* What the trace's file calls a page. */
struct name {
	uint64_t space, number;
	uint32_t page;
	bool is_used, is_file, is_freed;
};

static int compare_names(const void *left, const void *right)
{
	const struct name *a = left, *b = right;

	if (a->space != b->space)
		return a->space < b->space ? -1 : 1;
	return (a->number > b->number) - (a->number < b->number);
}

/* The slot that holds a name, or else the empty one that would. */
static struct name *slot_of(const struct recording *recording, const struct name *name)
{
	size_t slot = (name->space * GOLDEN_RATIO + name->number) * GOLDEN_RATIO >> 32;

	for (;; slot++) {
		struct name *other = &recording->names[slot & (recording->slots - 1)];

		if (!other->is_used || !compare_names(name, other))
			return other;
	}
}

static void grow_names(struct recording *recording)
{
	struct recording old = *recording;

	recording->slots = old.slots ? 2 * old.slots : 16;
	recording->names = allocate(recording->slots, sizeof(*recording->names));
	for (size_t i = 0; i < old.slots; i++)
		if (old.names[i].is_used)
			*slot_of(recording, &old.names[i]) = old.names[i];
	free(old.names);
}

static void append(struct recording *recording, struct reference reference)
{
	struct trace *trace = &recording->trace;

	if (trace->length == recording->capacity) {
		recording->capacity = 2 * recording->capacity + 1024;
		trace->references = reallocate(trace->references, recording->capacity,
		                               sizeof(*trace->references));
	}
	trace->references[trace->length++] = reference;
}

void recording_add(struct recording *recording, uint64_t space, uint64_t number, bool is_write)
{
	struct trace *trace = &recording->trace;

	if (2 * trace->page_count == recording->slots)
		grow_names(recording);

	struct name name = {space, number, trace->page_count, .is_used = true,
	                    .is_file = !is_write};
	struct name *slot = slot_of(recording, &name);

	if (!slot->is_used) {
		*slot = name;
		trace->page_count++;
	}
	if (slot->is_freed && !slot->is_file) {
		trace->rebirths++;
		is_write = true;
	}
	slot->is_freed = false;
	append(recording, (struct reference){slot->page, .is_write = is_write});
}

void recording_free(struct recording *recording, uint64_t number)
{
	struct name *slot =
		recording->slots ? slot_of(recording, &(struct name){.number = number}) : NULL;

	if (!slot || !slot->is_used || slot->is_freed)
		return;
	slot->is_freed = true;
	recording->trace.frees++;
	append(recording, (struct reference){slot->page, .is_free = true});
}

static uint64_t gap_below(const struct name *names, size_t i)
{
	if (i == 0)
		return 0;
	return names[i].space == names[i - 1].space ? names[i].number - names[i - 1].number : 1;
}

/* Returns false if the span would be too wide. */
static bool lay_out(struct trace *trace, const struct name *names, uint64_t widest_gap)
{
	uint64_t position = 0, heap_pages = 0;

	for (size_t i = 0; i < trace->page_count; i++) {
		bool is_file = names[i].is_file;

		position += MIN(gap_below(names, i), widest_gap);
		/* The file has no holes for the heap's pages, or readahead would fetch those. */
		trace->pages[names[i].page] =
			(struct trace_page){position - (is_file ? heap_pages : 0), is_file};
		heap_pages += !is_file;
	}
	trace->heap_span = position + 1;
	trace->file_span = heap_pages < trace->page_count ? trace->heap_span - heap_pages : 0;
	return position < MOST_PAGE_SPAN;
}

struct spread recording_finish(struct recording *recording)
{
	struct trace *trace = &recording->trace;
	struct name *names = recording->names;
	struct spread spread = {0};
	size_t count = 0;

	for (size_t i = 0; i < recording->slots; i++)
		if (names[i].is_used)
			names[count++] = names[i];
	if (count)
		qsort(names, count, sizeof(*names), compare_names);
	for (size_t i = 0; i < count; i++) {
		spread.highest = MAX(spread.highest, names[i].number);
		spread.neighbours += gap_below(names, i) == 1;
	}
	trace->pages = allocate(count, sizeof(*trace->pages));
	for (uint64_t gap = WIDEST_GAP; !lay_out(trace, names, gap);)
		gap /= 2;
	free(names);
	return spread;
}

uint64_t trace_faults(const struct trace *trace, const struct traffic *traffic)
{
	uint64_t faults = traffic->page_ins + traffic->unpacked + trace->rebirths;

	for (size_t i = 0; i < trace->page_count; i++)
		faults += !trace->pages[i].is_file;
	return faults;
}

void trace_warm(struct trace *trace)
{
	size_t stale = trace->page_count;
	struct reference *references = allocate(stale + trace->length, sizeof(*references));

	trace->pages = reallocate(trace->pages, 2 * stale, sizeof(*trace->pages));
	for (size_t i = 0; i < stale; i++) {
		references[i] = (struct reference){trace->page_count, .is_write = true};
		trace->pages[trace->page_count++] = (struct trace_page){trace->heap_span++, false};
	}
	memcpy(&references[stale], trace->references, trace->length * sizeof(*references));
	free(trace->references);
	trace->references = references;
	trace->length += stale;
}

void trace_free(struct trace *trace)
{
	free(trace->references);
	free(trace->pages);
}
