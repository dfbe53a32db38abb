/* Reads a page trace from text. */
#include "tools/replay/trace.h"

#include <ctype.h>
#include <err.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tools/replay/allocate.h"

#define SEPARATORS      " \t\r\n,"
#define BYTE_ORDER_MARK "\xef\xbb\xbf"

/* A gap wider than this is no stride, and shrinks to it. */
#define WIDEST_GAP     65536
#define MOST_PAGE_SPAN (1u << 28)

struct raw_reference {
	uint64_t page;
	bool is_write;
};

static bool parse_page(const char *word, uint64_t *page)
{
	bool is_hexadecimal = word[0] == '0' && tolower((unsigned char)word[1]) == 'x';
	char *end;

	errno = 0;
	*page = strtoull(word, &end, is_hexadecimal ? 16 : 10);
	return isdigit((unsigned char)word[0]) && !*end && !errno;
}

/* Whether the line is one page number and at most one R or W. */
static bool parse_reference(char *line, struct raw_reference *reference)
{
	unsigned pages = 0;
	unsigned kinds = 0;

	reference->is_write = false;
	for (char *word = strtok(line, SEPARATORS); word; word = strtok(NULL, SEPARATORS)) {
		if (!strcasecmp(word, "r") || !strcasecmp(word, "w")) {
			reference->is_write = !strcasecmp(word, "w");
			kinds++;
		} else if (parse_page(word, &reference->page)) {
			pages++;
		} else {
			return false;
		}
	}
	return pages == 1 && kinds <= 1;
}

/* The part of a line that counts: empty for a blank line or a comment. */
static char *strip(char *line)
{
	if (!strncmp(line, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)))
		line += strlen(BYTE_ORDER_MARK);
	line[strcspn(line, "#")] = '\0';
	return line + strspn(line, SEPARATORS);
}

static struct raw_reference *read_references(FILE *file, const char *name, size_t *count)
{
	struct raw_reference *references = NULL;
	size_t capacity = 0;
	char *line = NULL;
	size_t line_capacity = 0;
	ssize_t length;

	*count = 0;
	for (size_t number = 1; (length = getline(&line, &line_capacity, file)) > 0; number++) {
		if (memchr(line, '\0', length))
			errx(1, "%s:%zu: not plain text (compressed, or UTF-16?)", name, number);

		char *text = strip(line);

		if (!*text)
			continue;
		if (*count == capacity) {
			capacity = 2 * capacity + 1024;
			references = reallocate(references, capacity, sizeof(*references));
		}
		if (!parse_reference(text, &references[(*count)++]))
			errx(1, "%s:%zu: expected R or W and a page number", name, number);
	}
	if (ferror(file))
		err(1, "%s", name);
	free(line);
	return references;
}

static int compare_pages(const void *left, const void *right)
{
	uint64_t a = *(const uint64_t *)left;
	uint64_t b = *(const uint64_t *)right;

	return (a > b) - (a < b);
}

/* The pages that are referenced, each once, in ascending order. */
static uint64_t *distinct_pages(const struct raw_reference *raw, size_t length, size_t *count)
{
	uint64_t *pages = allocate(length, sizeof(*pages));

	for (size_t i = 0; i < length; i++)
		pages[i] = raw[i].page;
	qsort(pages, length, sizeof(*pages), compare_pages);
	*count = 1;
	for (size_t i = 1; i < length; i++)
		if (pages[i] != pages[*count - 1])
			pages[(*count)++] = pages[i];
	return pages;
}

/* New numbers for ascending pages, from zero and with wide gaps closed. */
static uint32_t *renumber(const uint64_t *pages, size_t count, const char *name)
{
	uint32_t *numbers = allocate(count, sizeof(*numbers));

	for (size_t i = 1; i < count; i++) {
		uint64_t gap = pages[i] - pages[i - 1];

		numbers[i] = numbers[i - 1] + (gap < WIDEST_GAP ? gap : WIDEST_GAP);
		if (numbers[i] >= MOST_PAGE_SPAN)
			errx(1, "%s: the pages span over 1 TiB (are they byte addresses?)", name);
	}
	return numbers;
}

struct trace trace_read(FILE *file, const char *name)
{
	struct trace trace;
	struct raw_reference *raw = read_references(file, name, &trace.length);

	if (!trace.length)
		errx(1, "%s: the trace has no references", name);

	uint64_t *pages = distinct_pages(raw, trace.length, &trace.distinct_pages);
	uint32_t *numbers = renumber(pages, trace.distinct_pages, name);

	trace.page_span = (size_t)numbers[trace.distinct_pages - 1] + 1;
	trace.references = allocate(trace.length, sizeof(*trace.references));
	for (size_t i = 0; i < trace.length; i++) {
		const uint64_t *page = bsearch(&raw[i].page, pages, trace.distinct_pages,
		                               sizeof(*pages), compare_pages);

		trace.references[i] = (struct reference){numbers[page - pages], raw[i].is_write};
	}
	free(numbers);
	free(pages);
	free(raw);
	return trace;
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
