/*
 * A program uses runs of neighbouring pages, again and again. Its addresses are large, mostly
 * aligned, and lie at uneven distances. No one of these signs is enough, since pages that are
 * visited in steps of 8 are aligned too.
 */
#include "tools/replay/unit.h"

#include <ebb/types.h>

#define LOWEST_ADDRESS   (UINT64_C(1) << 16) /* at which Linux maps anything */
#define PAGES_IN_32_BITS (UINT64_C(1) << 20)
#define PAGES_IN_48_BITS (UINT64_C(1) << 36)
#define WORD_BYTES       4
#define FEWEST_TO_JUDGE  8

static size_t count_multiples(const struct evidence *evidence, uint64_t factor)
{
	size_t count = 0;

	for (size_t i = 0; i < evidence->count; i++)
		count += evidence->numbers[i] % factor == 0;
	return count;
}

static uint64_t narrowest_gap(const struct evidence *evidence)
{
	uint64_t narrowest = UINT64_MAX;

	for (size_t i = 1; i < evidence->count; i++)
		if (evidence->numbers[i] - evidence->numbers[i - 1] < narrowest)
			narrowest = evidence->numbers[i] - evidence->numbers[i - 1];
	return narrowest;
}

/* Whether half or more of the gaps between neighbouring numbers are no wider than this. */
static bool gaps_are_within(const struct evidence *evidence, uint64_t width)
{
	size_t count = 0;

	for (size_t i = 1; i < evidence->count; i++)
		count += evidence->numbers[i] - evidence->numbers[i - 1] <= width;
	return 2 * count >= evidence->count - 1;
}

static bool look_like_addresses(const struct evidence *evidence, bool are_huge)
{
	size_t count = evidence->count;
	bool are_aligned = 4 * count_multiples(evidence, WORD_BYTES) >= 3 * count;
	bool are_uneven = !gaps_are_within(evidence, narrowest_gap(evidence));
	bool seldom_repeat = 10 * count >= 9 * evidence->references;
	bool share_pages = gaps_are_within(evidence, EBB_PAGE_SIZE);

	if (count < FEWEST_TO_JUDGE)
		return false;
	return count_multiples(evidence, EBB_PAGE_SIZE) == count ||
	       are_huge + are_aligned + are_uneven >= 2 ||
	       (are_uneven && seldom_repeat && share_pages);
}

enum unit unit_guess(const struct evidence *evidence)
{
	uint64_t highest = evidence->numbers[evidence->count - 1];
	bool are_huge = highest >= PAGES_IN_48_BITS;

	if (highest < LOWEST_ADDRESS)
		return UNIT_PAGES;
	if (evidence->is_bare_hexadecimal && highest >= PAGES_IN_32_BITS &&
	    !gaps_are_within(evidence, 1))
		return UNIT_BYTES;
	if (gaps_are_within(evidence, WORD_BYTES - 1))
		return are_huge ? UNIT_UNKNOWN : UNIT_PAGES;
	return look_like_addresses(evidence, are_huge) ? UNIT_BYTES : UNIT_UNKNOWN;
}
