/*
 * S3-FIFO, after Yang, Zhang, Qiu, Yue and Vinayak, "FIFO queues are all you need for cache
 * eviction", SOSP 2023. A new page joins a small queue, and moves on to the main one only if it is
 * hit twice there. Otherwise it leaves a ghost, which admits it to the main queue if it returns.
 */
#include "tools/replay/allocate.h"
#include "tools/replay/baseline.h"
#include "tools/replay/progress.h"

#define SMALL_SHARE  10
#define HITS_TO_STAY 2
#define MOST_HITS    3

enum place {
	NOWHERE,
	SMALL,
	MAIN,
	GHOST,
	PLACES
};

/* The queues are rings through `pages`, whose entries past the trace's own are their heads. */
struct page_state {
	size_t next, previous;
	enum place place;
	unsigned hits;
	struct disk_copy copy;
};

struct memory {
	struct page_state *pages;
	size_t first_head;
	size_t lengths[PLACES];
	size_t frames, main_frames;
	struct traffic traffic;
};

static void move(struct memory *memory, size_t number, enum place place)
{
	struct page_state *pages = memory->pages, *page = &pages[number];
	size_t head = memory->first_head + place;

	if (page->place != NOWHERE) {
		pages[page->previous].next = page->next;
		pages[page->next].previous = page->previous;
		memory->lengths[page->place]--;
	}
	page->place = place;
	if (place != NOWHERE) {
		page->next = head;
		page->previous = pages[head].previous;
		pages[page->previous].next = number;
		pages[head].previous = number;
		memory->lengths[place]++;
	}
}

static size_t oldest(const struct memory *memory, enum place place)
{
	return memory->pages[memory->first_head + place].next;
}

/* Looks at the oldest page of one queue, which may free its frame. */
static void advance(struct memory *memory)
{
	bool is_small = memory->lengths[SMALL] && memory->lengths[MAIN] <= memory->main_frames;
	size_t number = oldest(memory, is_small ? SMALL : MAIN);
	struct page_state *page = &memory->pages[number];
	bool stays = page->hits >= (is_small ? HITS_TO_STAY : 1);

	page->hits = stays && !is_small ? page->hits - 1 : 0;
	move(memory, number, stays ? MAIN : is_small ? GHOST : NOWHERE);
	if (!stays)
		count_eviction(&memory->traffic, &page->copy);
}

static void miss(struct memory *memory, size_t number)
{
	enum place place = memory->pages[number].place == GHOST ? MAIN : SMALL;

	move(memory, number, NOWHERE);
	while (memory->lengths[SMALL] + memory->lengths[MAIN] == memory->frames)
		advance(memory);
	if (memory->lengths[GHOST] > memory->main_frames)
		move(memory, oldest(memory, GHOST), NOWHERE);
	move(memory, number, place);
	count_miss(&memory->traffic, &memory->pages[number].copy);
}

struct traffic replay_s3_fifo(const struct trace *trace, size_t frames)
{
	struct memory memory = {
		.pages = allocate(trace->page_count + PLACES, sizeof(*memory.pages)),
		.first_head = trace->page_count,
		.frames = frames,
		.main_frames = frames - frames / SMALL_SHARE,
	};

	for (size_t head = memory.first_head; head < memory.first_head + PLACES; head++)
		memory.pages[head] = (struct page_state){.next = head, .previous = head};
	for (size_t i = 0; i < trace->page_count; i++)
		memory.pages[i].copy.exists = trace->pages[i].is_file;
	for (size_t i = 0; i < trace->length; i++) {
		uint32_t number = trace->references[i].page;
		struct page_state *page = &memory.pages[number];

		if (trace->references[i].is_free) {
			move(&memory, number, NOWHERE);
			*page = (struct page_state){.copy.exists = trace->pages[number].is_file};
		} else if (page->place == SMALL || page->place == MAIN) {
			page->hits += page->hits < MOST_HITS;
		} else {
			miss(&memory, number);
		}
		page->copy.is_stale |= trace->references[i].is_write;
		progress_step(i, trace->length);
	}
	free(memory.pages);
	return memory.traffic;
}
