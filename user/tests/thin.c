/*
 * thin PAGES: fills a heap with data that packs, frees two pages in three, takes as many again for
 * noise, and checks both. It never holds more than PAGES.
 */
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

#define PAGE_WORDS 512

/* Writes or checks a page that starts with so many words of noise. */
static void visit(uint64_t *page, size_t words, bool writes)
{
	uint64_t state = (uintptr_t)page;

	for (size_t i = 0; i < words; i++) {
		state = state * 6364136223846793005U + 1442695040888963407U;
		if (writes)
			page[i] = state ^ state >> 32;
		if (page[i] != (state ^ state >> 32)) {
			puts("thin: WRONG DATA");
			exit(1);
		}
	}
}

/* From a tenth of a page to seven tenths. */
static size_t noise_of(size_t page)
{
	return PAGE_WORDS * (1 + page % 7) / 10;
}

int main(int argc, char **argv)
{
	size_t pages = argc == 2 ? strtoul(argv[1], NULL, 10) / 3 * 3 : 0, again = pages / 3 * 2;
	uint64_t(*heap)[PAGE_WORDS] =
		mmap(NULL, (pages + again) * sizeof(*heap), PROT_READ | PROT_WRITE,
	             MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	if (heap == MAP_FAILED) {
		puts("usage: thin PAGES");
		return 2;
	}
	for (size_t page = 0; page < pages; page++)
		visit(heap[page], noise_of(page), true);
	for (size_t page = 0; page < pages; page += 3)
		madvise(heap[page + 1], 2 * sizeof(*heap), MADV_DONTNEED);
	for (size_t page = pages; page < pages + again; page++)
		visit(heap[page], PAGE_WORDS, true);

	for (size_t page = 0; page < pages; page += 3)
		visit(heap[page], noise_of(page), false);
	for (size_t page = pages; page < pages + again; page++)
		visit(heap[page], PAGE_WORDS, false);
	return 0;
}
