/* The patterns: which page is referenced next, and whether it is written. */
#include "user/memload/memload.h"

/* A random number below the limit. The sequence depends on --seed alone. */
static uint32_t random_below(const struct options *options, uint32_t limit)
{
	static uint64_t drawn;
	uint64_t bits = scramble(scramble(++drawn + ((uint64_t)options->seed << 40)));

	return (bits >> 32) * limit >> 32;
}

static struct reference read_or_write(const struct options *options, uint32_t page)
{
	return (struct reference){page, random_below(options, 100) < options->write_percent};
}

static struct reference next_in_order(const struct options *options, uint64_t step)
{
	return read_or_write(options, step * options->stride % options->pages);
}

static struct reference next_uniform(const struct options *options, uint64_t step)
{
	return read_or_write(options, random_below(options, options->pages));
}

/* How many bits it takes to write a number that is not 0. */
static unsigned width(uint32_t number)
{
	return 32 - __builtin_clz(number);
}

/*
 * A rank from 1 to the number of pages, with a probability in proportion to 1 / rank. All octaves
 * weigh about the same, so pick one, pick a rank in it, and thin out its higher ranks.
 */
static uint32_t zipf_rank(const struct options *options)
{
	for (;;) {
		uint32_t octave = 1U << random_below(options, width(options->pages));
		uint32_t rank = octave + random_below(options, octave);

		if (rank <= options->pages && random_below(options, rank) < octave)
			return rank;
	}
}

/* Shuffles the pages without a table: each step is one to one on numbers of that many bits. */
static uint32_t scatter(uint32_t page, uint32_t pages)
{
	unsigned bits = width(pages);
	uint32_t mask = UINT32_MAX >> (32 - bits);

	do {
		for (int round = 0; round < 3; round++) {
			page = (page * 0x9e3779b1 + 1) & mask;
			page ^= page >> (bits + 1) / 2;
		}
	} while (page >= pages);
	return page;
}

static struct reference next_zipf(const struct options *options, uint64_t step)
{
	return read_or_write(options, scatter(zipf_rank(options) - 1, options->pages));
}

static struct reference next_hotscan(const struct options *options, uint64_t step)
{
	uint32_t third = options->pages / 3;

	if (step % 2 == 0)
		return read_or_write(options, random_below(options, third));
	return (struct reference){third + step / 2 * options->stride % (options->pages - third),
	                          false};
}

static struct reference next_shift(const struct options *options, uint64_t step)
{
	uint32_t third = options->pages / 3;
	uint64_t moves = step / (4 * (uint64_t)options->pages);

	return read_or_write(options, moves % 3 * third + random_below(options, third));
}

/* clang-format off */
const struct load loads[] = {
	{.name = "verify", .summary = "write every byte, then check every byte", .kind = LOAD_VERIFY},
	{.name = "touch",  .summary = "map, touch each page once, unmap",        .kind = LOAD_TOUCH},
	/*                                                            references, write %, stride */
	{"loop",    "write in order, round and round",      LOAD_PATTERN,  98304, 100, 1, next_in_order},
	{"reread",  "read in order, round and round",       LOAD_PATTERN,  98304,   0, 1, next_in_order},
	{"zipf",    "a few pages often, most seldom",       LOAD_PATTERN, 400000,  25, 1, next_zipf},
	{"uniform", "any page alike",                       LOAD_PATTERN,  60000,  25, 1, next_uniform},
	{"hotscan", "a hot third, and a scan of the rest",  LOAD_PATTERN, 200000,  25, 1, next_hotscan},
	{"shift",   "at random in a third that moves on",   LOAD_PATTERN, 524288,  25, 1, next_shift},
	{"stride",  "every seventh page, wrapping",         LOAD_PATTERN,  65536,  25, 7, next_in_order},
	{0},
};
/* clang-format on */

struct reference load_reference(const struct options *options, uint64_t step)
{
	struct reference reference = options->load->next(options, step);

	if (options->downward)
		reference.page = options->pages - 1 - reference.page;
	return reference;
}
