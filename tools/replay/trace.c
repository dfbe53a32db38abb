/* Turns a file's numbers into a trace of pages. */
#include "tools/replay/trace.h"

#include <ebb/types.h>
#include <string.h>

#include "tools/replay/allocate.h"
#include "tools/replay/text_file.h"

/* A gap wider than this is no stride, and shrinks to it. */
#define WIDEST_GAP     65536
#define MOST_PAGE_SPAN (1u << 28)

static bool read_listing(FILE *file, const char *name, const struct notation *notation,
                         struct listing *listing)
{
	struct text text;
	const char *fault = text_file_read(file, &text);
	bool is_wanted = !fault && (!text.is_cut || notation->first);
	bool is_read = is_wanted && notation_read(text.bytes, name, notation, listing);

	free(text.bytes);
	if (fault)
		warnx("%s: %s", name, fault);
	else if (!is_wanted || (is_read && text.is_cut && listing->length < notation->first))
		warnx("%s: too large: the limit is %zu MiB of text; --first N takes the start",
		      name, MOST_TEXT_BYTES >> 20);
	else if (is_read && listing->length == 0)
		warnx("%s: the trace has no references", name);
	else
		return is_read;
	return false;
}

static int compare_numbers(const void *left, const void *right)
{
	uint64_t a = *(const uint64_t *)left;
	uint64_t b = *(const uint64_t *)right;

	return (a > b) - (a < b);
}

/* The numbers that are referenced, each once, in ascending order. */
static uint64_t *distinct_numbers(const struct listing *listing, size_t *count)
{
	uint64_t *numbers = allocate(listing->length, sizeof(*numbers));

	for (size_t i = 0; i < listing->length; i++)
		numbers[i] = listing->references[i].number;
	qsort(numbers, listing->length, sizeof(*numbers), compare_numbers);
	*count = 1;
	for (size_t i = 1; i < listing->length; i++)
		if (numbers[i] != numbers[*count - 1])
			numbers[(*count)++] = numbers[i];
	return numbers;
}

/* Judges by the numbers themselves, and says so unless they are plainly pages. */
static enum unit guess_unit(const struct listing *listing, const uint64_t *numbers, size_t count,
                            const char *name)
{
	enum unit unit = unit_guess(
		&(struct evidence){numbers, count, listing->length, listing->is_bare_hexadecimal});

	if (unit == UNIT_BYTES)
		warnx("%s: taking the numbers for byte addresses; if they are pages, give "
		      "--unit page",
		      name);
	else if (unit == UNIT_UNKNOWN)
		warnx("%s: taking the numbers for pages; if they are byte addresses, give "
		      "--unit byte",
		      name);
	return unit;
}

/* Makes the listing's numbers pages, and returns those each once, in ascending order. */
static uint64_t *distinct_pages(struct listing *listing, const char *name, size_t *count)
{
	if (listing->unit != UNIT_BYTES) {
		uint64_t *numbers = distinct_numbers(listing, count);

		if (listing->unit || guess_unit(listing, numbers, *count, name) != UNIT_BYTES)
			return numbers;
		free(numbers);
	}
	for (size_t i = 0; i < listing->length; i++)
		listing->references[i].number /= EBB_PAGE_SIZE;
	return distinct_numbers(listing, count);
}

/* Gives ascending pages new numbers, from zero and with wide gaps closed, if they are few enough.
 */
static bool renumber(const uint64_t *pages, size_t count, uint32_t *numbers)
{
	for (size_t i = 1; i < count; i++) {
		uint64_t gap = pages[i] - pages[i - 1];

		numbers[i] = numbers[i - 1] + (gap < WIDEST_GAP ? gap : WIDEST_GAP);
		if (numbers[i] >= MOST_PAGE_SPAN)
			return false;
	}
	return true;
}

static bool build_trace(struct listing *listing, const char *name, struct trace *trace)
{
	size_t count;
	uint64_t *pages = distinct_pages(listing, name, &count);
	uint32_t *numbers = allocate(count, sizeof(*numbers));
	bool fits = renumber(pages, count, numbers);

	if (fits) {
		*trace = (struct trace){allocate(listing->length, sizeof(*trace->references)),
		                        listing->length, (size_t)numbers[count - 1] + 1, count};
	} else {
		warnx("%s: the pages are scattered over more than 1 TiB", name);
	}
	for (size_t i = 0; fits && i < listing->length; i++) {
		const struct listed_reference *listed = &listing->references[i];
		const uint64_t *page =
			bsearch(&listed->number, pages, count, sizeof(*pages), compare_numbers);

		trace->references[i] = (struct reference){numbers[page - pages], listed->is_write};
	}
	free(numbers);
	free(pages);
	return fits;
}

bool trace_read(FILE *file, const char *name, const struct notation *notation, struct trace *trace)
{
	struct listing listing = {0};
	bool is_read =
		read_listing(file, name, notation, &listing) && build_trace(&listing, name, trace);

	free(listing.references);
	return is_read;
}

void trace_warm(struct trace *trace)
{
	size_t stale = trace->distinct_pages;
	struct reference *references = allocate(stale + trace->length, sizeof(*references));

	for (size_t i = 0; i < stale; i++)
		references[i] = (struct reference){trace->page_span + i, true};
	memcpy(&references[stale], trace->references, trace->length * sizeof(*references));
	free(trace->references);
	*trace = (struct trace){references, stale + trace->length, trace->page_span + stale,
	                        2 * stale};
}

void trace_free(struct trace *trace)
{
	free(trace->references);
}
