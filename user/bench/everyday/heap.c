#include "user/bench/everyday/heap.h"

#include <stdlib.h>
#include <sys/mman.h>

/* The first word of a page also counts the page's changes, so that a stale copy is noticed. */
static uint64_t expected(const struct heap *heap, size_t page, size_t word)
{
	uint64_t filled = scramble(heap->seed + page * PAGE_WORDS + word);

	return word == 0 ? filled + heap->changes[page] : filled;
}

static void check_word(const struct heap *heap, size_t page, size_t word)
{
	CHECK(heap->words[page * PAGE_WORDS + word] == expected(heap, page, word));
}

struct heap heap_reserve(size_t pages)
{
	struct heap heap = {
		.pages = pages,
		.words = map_pages(pages, MAP_PRIVATE),
		.changes = calloc(pages, sizeof(*heap.changes)),
		.seed = random_below(SIZE_MAX) + scramble(pages),
	};

	CHECK(heap.changes);
	return heap;
}

void heap_fill(struct heap *heap, size_t page)
{
	for (size_t word = 0; word < PAGE_WORDS; word++)
		heap->words[page * PAGE_WORDS + word] = expected(heap, page, word);
}

struct heap heap_create(size_t pages)
{
	struct heap heap = heap_reserve(pages);

	for (size_t page = 0; page < pages; page++)
		heap_fill(&heap, page);
	return heap;
}

void heap_destroy(struct heap *heap)
{
	CHECK(munmap(heap->words, heap->pages * PAGE_BYTES) == 0);
	free(heap->changes);
}

void heap_read(const struct heap *heap, size_t page)
{
	check_word(heap, page, 0);
	check_word(heap, page, PAGE_WORDS - 1);
}

void heap_change(struct heap *heap, size_t page)
{
	heap_read(heap, page);
	heap->changes[page]++;
	heap->words[page * PAGE_WORDS] = expected(heap, page, 0);
}

void heap_churn(struct heap *heap, size_t references)
{
	while (references-- > 0)
		heap_change(heap, random_below(heap->pages));
}

void heap_verify(const struct heap *heap)
{
	for (size_t page = 0; page < heap->pages; page++) {
		for (size_t word = 0; word < PAGE_WORDS; word++)
			check_word(heap, page, word);
	}
}
