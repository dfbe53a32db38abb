/* Makes, sums and packs the contents of simulated pages. */
#include "tests/host/mm/sim/content.h"

#include <string.h>

#define PAGE_WORDS (EBB_PAGE_SIZE / sizeof(uint64_t))

/* Checking each word of these loops would take most of the tests' time. */
#define UNSANITIZED __attribute__((no_sanitize("address", "undefined", "thread")))

/* SplitMix64. */
UNSANITIZED uint64_t random_next(uint64_t *state)
{
	uint64_t value = *state += 0x9e3779b97f4a7c15;

	value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9;
	value = (value ^ value >> 27) * 0x94d049bb133111eb;
	return value ^ value >> 31;
}

size_t random_below(uint64_t *state, size_t limit)
{
	return random_next(state) % limit;
}

UNSANITIZED void content_fill(void *page, uint64_t seed, size_t noise_bytes)
{
	uint64_t words[PAGE_WORDS];
	uint64_t state = random_next(&seed);

	for (size_t i = 0; i < PAGE_WORDS; i++)
		words[i] = i * sizeof(*words) < noise_bytes ? random_next(&state) : 0;
	memcpy(page, words, EBB_PAGE_SIZE);
}

void content_zero(void *page)
{
	memset(page, 0, EBB_PAGE_SIZE);
}

void content_copy(void *to, const void *from)
{
	memcpy(to, from, EBB_PAGE_SIZE);
}

UNSANITIZED uint32_t content_checksum(const void *page)
{
	const uint64_t *words = page;
	uint64_t sum = 0;

	for (size_t i = 0; i < PAGE_WORDS; i++)
		sum += words[i] * (2 * i + 1);
	return (uint32_t)random_next(&sum);
}

UNSANITIZED size_t content_compress(void *context, unsigned domain, const void *page, void *packed,
                                    size_t capacity)
{
	const uint64_t *words = page;
	size_t kept = PAGE_WORDS;

	while (kept > 1 && !words[kept - 1])
		kept--;
	if (kept * sizeof(*words) > capacity)
		return 0;
	memcpy(packed, page, kept * sizeof(*words));
	return kept * sizeof(*words);
}

bool content_decompress(void *context, const void *packed, size_t size, void *page)
{
	if (size > EBB_PAGE_SIZE)
		return false;
	memcpy(page, packed, size);
	memset((uint8_t *)page + size, 0, EBB_PAGE_SIZE - size);
	return true;
}
