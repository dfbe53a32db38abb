/* Fills four times as much memory as libebb has, through plain pointers, and checks every word. */
#include <err.h>
#include <inttypes.h>
#include <stdio.h>

#include "port.h"

#define PAGES (4 * FRAMES)
#define WORDS (PAGES * EBB_PAGE_SIZE / sizeof(uint64_t))

static uint64_t pattern(size_t word)
{
	return (word + 1) * UINT64_C(0x9e3779b97f4a7c15);
}

int main(void)
{
	struct ebb *mm = port_create();
	struct ebb_mapping mapping = {.length = PAGES * EBB_PAGE_SIZE,
	                              .access = EBB_READ | EBB_WRITE};
	ebb_vaddr_t vaddr = 0;
	struct ebb_stats stats;

	if (ebb_map(port_create_space(mm), &vaddr, &mapping))
		errx(1, "cannot map %d pages", PAGES);

	volatile uint64_t *words = (uint64_t *)vaddr;

	for (size_t i = 0; i < WORDS; i++)
		words[i] = pattern(i);
	for (size_t i = 0; i < WORDS; i++)
		words[i] = ~words[i];
	for (size_t i = 0; i < WORDS; i++)
		if (words[i] != ~pattern(i))
			errx(1, "word %zu is wrong", i);

	ebb_stats(mm, &stats);
	printf("verified %d pages in %d frames: %" PRIu64 " page-outs, %" PRIu64 " page-ins\n",
	       PAGES, FRAMES, stats.page_outs, stats.page_ins);
	return 0;
}
