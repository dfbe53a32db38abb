/*
 * LRU and Belady's optimum are one algorithm: each reference gives its page a rank, and the
 * resident page of the highest rank is evicted. Resident pages are kept in a heap by rank.
 */
#include "tools/replay/baseline.h"

#include "tools/replay/allocate.h"
#include "tools/replay/progress.h"

struct page_state {
	uint32_t heap_position; /* from 1; 0 if the page is not resident */
	struct disk_copy copy;
};

struct heap_entry {
	size_t rank;
	uint32_t page;
};

struct memory {
	struct page_state *pages;
	struct heap_entry *heap;
	size_t frames;
	size_t resident;
	struct traffic traffic;
};

static void place(struct memory *memory, size_t position, struct heap_entry entry)
{
	memory->heap[position] = entry;
	memory->pages[entry.page].heap_position = position;
}

/* Put `entry` in the heap, starting from the vacant `position`. */
static void sift(struct memory *memory, size_t position, struct heap_entry entry)
{
	const struct heap_entry *heap = memory->heap;

	for (; position > 1 && heap[position / 2].rank < entry.rank; position /= 2)
		place(memory, position, heap[position / 2]);

	for (size_t child = 2 * position; child <= memory->resident; child = 2 * position) {
		if (child < memory->resident && heap[child + 1].rank > heap[child].rank)
			child++;
		if (heap[child].rank <= entry.rank)
			break;
		place(memory, position, heap[child]);
		position = child;
	}
	place(memory, position, entry);
}

/* A vacant heap position, made by an eviction if every frame is taken. */
static size_t make_room(struct memory *memory)
{
	if (memory->resident < memory->frames)
		return ++memory->resident;

	struct page_state *victim = &memory->pages[memory->heap[1].page];

	count_eviction(&memory->traffic, &victim->copy);
	victim->heap_position = 0;
	return 1;
}

static void refer(struct memory *memory, struct reference reference, size_t rank)
{
	struct page_state *page = &memory->pages[reference.page];
	size_t position = page->heap_position;

	if (!position) {
		position = make_room(memory);
		count_miss(&memory->traffic, &page->copy);
	}
	page->copy.is_stale |= reference.is_write;
	sift(memory, position, (struct heap_entry){rank, reference.page});
}

static void release(struct memory *memory, uint32_t number, bool is_file)
{
	size_t position = memory->pages[number].heap_position;

	if (position)
		sift(memory, position, memory->heap[memory->resident--]);
	memory->pages[number] = (struct page_state){.copy.exists = is_file};
}

/* Replay with a rank for each reference, and free the ranks. */
static struct traffic replay_ranked(const struct trace *trace, size_t frames, size_t *ranks)
{
	struct memory memory = {
		.pages = allocate(trace->page_count, sizeof(*memory.pages)),
		.heap = allocate(trace->page_count + 1, sizeof(*memory.heap)),
		.frames = frames,
	};

	for (size_t i = 0; i < trace->page_count; i++)
		memory.pages[i].copy.exists = trace->pages[i].is_file;
	for (size_t i = 0; i < trace->length; i++) {
		struct reference reference = trace->references[i];

		if (reference.is_free)
			release(&memory, reference.page, trace->pages[reference.page].is_file);
		else
			refer(&memory, reference, ranks[i]);
		progress_step(i, trace->length);
	}
	free(memory.pages);
	free(memory.heap);
	free(ranks);
	return memory.traffic;
}

struct traffic replay_lru(const struct trace *trace, size_t frames)
{
	size_t *ranks = allocate(trace->length, sizeof(*ranks));

	for (size_t i = 0; i < trace->length; i++)
		ranks[i] = trace->length - i;
	return replay_ranked(trace, frames, ranks);
}

struct traffic replay_optimum(const struct trace *trace, size_t frames)
{
	size_t *ranks = allocate(trace->length, sizeof(*ranks));
	size_t *next_use = allocate(trace->page_count, sizeof(*next_use));

	for (size_t i = trace->length; i-- > 0;) {
		size_t *next = &next_use[trace->references[i].page];

		ranks[i] = *next ? *next : SIZE_MAX;
		*next = trace->references[i].is_free ? 0 : i;
	}
	free(next_use);
	return replay_ranked(trace, frames, ranks);
}
