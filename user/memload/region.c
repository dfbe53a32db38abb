/*
 * The memory under test, and what it must hold.
 *
 * Every word is a function of the seed, the round, its page and its place, so a page that comes
 * back from the wrong slot cannot pass. A page's first word also counts the writes to it, so
 * neither can an older copy of the right page.
 */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "user/memload/memload.h"

#define WORDS_PER_PAGE (PAGE_SIZE / sizeof(uint64_t))

static struct {
	const struct options *options;
	volatile uint64_t (*pages)[WORDS_PER_PAGE];
	uint8_t *writes;           /* to each page since it was filled, modulo 256 */
	uint64_t key;              /* of the seed and the round */
	uint32_t last_random_word; /* the rest of a page repeats this one, and so compresses */
	uint64_t mask;             /* 0 for --zeros */
} region;

static void *map_or_exit(uint64_t bytes)
{
	void *memory = MAP_FAILED;

	errno = ENOMEM;
	if (bytes <= SIZE_MAX)
		memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1,
		              0);
	if (memory == MAP_FAILED) {
		fprintf(stderr, "memload: cannot map %llu KiB: %s\n",
		        (unsigned long long)bytes / 1024, strerror(errno));
		exit(1);
	}
	return memory;
}

void region_map(const struct options *options)
{
	region.options = options;
	region.last_random_word = WORDS_PER_PAGE / options->packing - 1;
	region.mask = options->zeros ? 0 : UINT64_MAX;
	if (options->trace)
		return;
	region.pages = map_or_exit((uint64_t)options->pages * PAGE_SIZE);
	region.writes = map_or_exit(options->pages);
}

void region_unmap(void)
{
	if (region.options->trace)
		return;
	munmap((void *)region.pages, (size_t)region.options->pages * PAGE_SIZE);
	munmap(region.writes, region.options->pages);
}

const void *region_address(void)
{
	return (const void *)region.pages;
}

/* With --trace, prints the access and returns true: it is not to be made. */
static bool traced(char access, uint32_t page)
{
	if (region.options->trace)
		printf("%c %lu\n", access, (unsigned long)page);
	return region.options->trace;
}

static uint64_t filled_word(uint32_t page, uint32_t word)
{
	if (word > region.last_random_word)
		word = region.last_random_word;
	return scramble(region.key + (uint64_t)page * WORDS_PER_PAGE + word) & region.mask;
}

static uint64_t first_word(uint32_t page)
{
	return (filled_word(page, 0) + region.writes[page]) & region.mask;
}

static void report_and_exit(uint32_t page, uint32_t word, uint64_t found, uint64_t expected)
{
	fprintf(stderr, "memload: WRONG DATA in page %lu at %p: %016llx, expected %016llx\n",
	        (unsigned long)page, (void *)&region.pages[page][word], (unsigned long long)found,
	        (unsigned long long)expected);
	exit(1);
}

static inline void check(uint32_t page, uint32_t word, uint64_t expected)
{
	uint64_t found = region.pages[page][word];

	if (found != expected)
		report_and_exit(page, word, found, expected);
}

void region_fill(uint32_t page, uint32_t round)
{
	if (traced('W', page))
		return;
	region.key = scramble(((uint64_t)region.options->seed << 32 | round) + 1);
	region.writes[page] = 0;

	/* What filled_word() needs is copied, or each volatile store would have it read again. */
	volatile uint64_t *words = region.pages[page];
	const uint64_t start = region.key + (uint64_t)page * WORDS_PER_PAGE, mask = region.mask;
	const uint32_t last_random_word = region.last_random_word;
	uint64_t value = 0;

	for (uint32_t word = 0; word <= last_random_word; word++)
		words[word] = value = scramble(start + word) & mask;
	for (uint32_t word = last_random_word + 1; word < WORDS_PER_PAGE; word++)
		words[word] = value;
}

void region_verify(uint32_t page)
{
	if (traced('R', page))
		return;
	check(page, 0, first_word(page));
	for (uint32_t word = 1; word < WORDS_PER_PAGE; word++)
		check(page, word, filled_word(page, word));
}

void region_reference(struct reference reference)
{
	static uint32_t word;
	uint32_t page = reference.page;

	if (traced(reference.write ? 'W' : 'R', page))
		return;

	word = word % (WORDS_PER_PAGE - 1) + 1;
	check(page, 0, first_word(page));
	check(page, word, filled_word(page, word));
	if (reference.write) {
		region.writes[page]++;
		region.pages[page][0] = first_word(page);
	}
}

void region_touch(uint32_t page)
{
	if (traced('W', page))
		return;
	region.pages[page][0] = region.mask;
	check(page, 1 + page % (WORDS_PER_PAGE - 1), 0);
}
