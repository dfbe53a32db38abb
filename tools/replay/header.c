#include "tools/replay/header.h"

#include <ctype.h>
#include <string.h>

#define LONGEST_NAME 32

/* Names of columns, less their spaces and punctuation. */
static const char *const pages[] = {"page",   "pages",  "pagenumber",  "pagenum",
                                    "pageno", "pageid", "virtualpage", "vpn",
                                    "pfn",    "block",  NULL};
static const char *const addresses[] = {"address",        "addr",        "vaddr",         "va",
                                        "virtualaddress", "byteaddress", "memoryaddress", NULL};
static const char *const operations[] = {"op",     "operation",  "rw", "readwrite",
                                         "access", "accesstype", NULL};
static const char *const vague_operations[] = {"type", "mode", "kind", NULL};
static const char *const flags[] = {"write", "iswrite", NULL};

static const char *const yes[] = {"1", "true", "yes", NULL};
static const char *const no[] = {"0", "false", "no", NULL};

/* A cell's letters and digits, up to any remark in brackets. */
static struct span name_of(struct span cell, char letters[LONGEST_NAME])
{
	size_t length = 0;

	for (size_t i = 0; i < cell.length && length < LONGEST_NAME && cell.text[i] != '('; i++)
		if (isalnum(cell.text[i]))
			letters[length++] = cell.text[i];
	return (struct span){letters, length};
}

static char find_delimiter(struct span line)
{
	for (const char *candidate = "\t;,|"; *candidate; candidate++)
		if (memchr(line.text, *candidate, line.length))
			return *candidate;
	return ' ';
}

/* Pages are preferred to addresses, and a plain name for the operation to a vague one. */
static void note_column(struct header *header, unsigned column, struct span name)
{
	if (header->unit != UNIT_PAGES && span_is_among(name, pages)) {
		header->number_column = column;
		header->unit = UNIT_PAGES;
	} else if (!header->unit && span_is_among(name, addresses)) {
		header->number_column = column;
		header->unit = UNIT_BYTES;
	} else if (span_is_among(name, operations) || span_is_among(name, flags) ||
	           (!header->operation_column && span_is_among(name, vague_operations))) {
		header->operation_column = column;
		header->is_flag = span_is_among(name, flags);
	}
}

bool header_parse(struct span line, struct header *header)
{
	struct header found = {.delimiter = find_delimiter(line)};
	char letters[LONGEST_NAME];

	for (struct span cell; cell_take(&line, found.delimiter, &cell);)
		note_column(&found, ++found.columns, name_of(cell, letters));

	/* "A page trace" is a title, not three columns. */
	if (!found.unit || (found.delimiter == ' ' && found.columns > 1 && !found.operation_column))
		return false;
	*header = found;
	return true;
}

static enum operation flag_value(struct span flag)
{
	return span_is_among(flag, yes) ? WRITE : span_is_among(flag, no) ? READ : NO_OPERATION;
}

bool header_read_row(const struct header *header, struct span line, struct word *reference)
{
	enum operation operation = NO_OPERATION;
	struct span cell;
	struct word word;

	*reference = (struct word){0};
	for (unsigned column = 1; cell_take(&line, header->delimiter, &cell); column++) {
		if (!word_only(cell, &word))
			continue;
		if (column > header->columns)
			return false;
		if (column == header->number_column)
			*reference = word;
		else if (column == header->operation_column)
			operation = word.operation
			                    ?: header->is_flag ? flag_value(word.span)
			                                       : NO_OPERATION;
		else if (!header->operation_column && !word.spelling)
			operation = operation ?: word.operation;
	}
	reference->operation = operation ?: reference->operation;
	return reference->spelling && (reference->operation || !header->operation_column);
}
