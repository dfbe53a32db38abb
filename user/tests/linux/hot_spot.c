/*
 * Writes 12 MiB once, says so, and from then on uses only the first of them. Every other megabyte
 * is noise, which does not pack.
 */
#include "semantics.h"

#define MEGABYTE 256 /* pages */

int main(void)
{
	volatile char *memory = map_pages(12 * MEGABYTE, MAP_PRIVATE);
	uint64_t noise = 1;

	for (size_t word = 0; word < 12 * MEGABYTE * PAGE / sizeof(noise); word++) {
		noise = noise * 6364136223846793005U + 1;
		((volatile uint64_t *)memory)[word] =
			word * sizeof(noise) / PAGE / MEGABYTE % 2 ? noise : word / 64;
	}
	dprintf(STDOUT_FILENO, "filled\n");
	for (;; sleep_ms(10))
		for (size_t page = 0; page < MEGABYTE; page++)
			memory[page * PAGE]++;
}
