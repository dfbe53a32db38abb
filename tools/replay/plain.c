/* The plain format: numbers, of which each or none has a kind of access before or after it. */
#include <ctype.h>

#include "tools/replay/reader.h"

/* Lines with fewer numbers than this could be the rows of a table as well as a wrapped string. */
#define SHORTEST_WRAPPED 8

#define MOST_FREED 4096

/* If `word` is a kind of access, or starts with one as W12 does, moves on and returns it. */
static char take_operation(char **word, char **rest)
{
	bool is_prefix = *word && isdigit((*word)[1]);
	char operation = word_operation(is_prefix ? (char[]){**word, 0} : *word);

	if (operation)
		*word = is_prefix ? *word + 1 : word_take(rest);
	return operation;
}

static const char *read_column(struct reader *reader, char *line)
{
	struct access access = {0};
	unsigned words = 0, operations = 0;
	const char *number = NULL;

	for (const char *word; (word = word_take(&line));) {
		number = ++words == reader->notation.column ? word : number;
		operations += word_operation(word) != 0;
		access.is_write |= word_operation(word) == 'W';
	}
	if (!word_number(number, reader->notation.is_hexadecimal, &access.number))
		return word_fault(number, "that column holds no number");
	if (words > operations + 1 && !reader->lines_used)
		reader_note(reader,
		            "ignoring the other fields; --header can name a size or a kind");
	return operations > 1 ? "several kinds of access" : reader_add(reader, access);
}

/* The rest of "F 4096 16", which frees 16 pages from page 4096 on. */
static const char *read_free(struct reader *reader, char *line)
{
	uint64_t first, count;

	if (!word_number(word_take(&line), false, &first) ||
	    !word_number(word_take(&line), false, &count) || count > MOST_FREED || word_take(&line))
		return "expected F, a page, and how many pages to free: at most 4096";
	while (count--)
		recording_free(&reader->recording, first++);
	return NULL;
}

const char *plain_read(struct reader *reader, char *line)
{
	size_t numbers = 0, bare = 0;
	const char *fault = NULL;

	if (reader->notation.column && reader->notation.column != EVERY_COLUMN)
		return read_column(reader, line);
	if (line[0] == 'F' && line[1] == ' ' && !reader->notation.is_hexadecimal &&
	    reader->notation.unit != UNIT_BYTES)
		return read_free(reader, line + 1);
	for (char *word = word_take(&line); word && !fault; numbers++) {
		char operation = take_operation(&word, &line);
		uint64_t number;

		if (!word_number(word, reader->notation.is_hexadecimal, &number))
			return word_fault(word,
			                  "expected R or W and a page number; or give --format");
		word = word_take(&line);
		if (!operation && !(operation = take_operation(&word, &line)))
			bare++;
		fault = reader_add(reader,
		                   (struct access){0, number, .is_write = operation == 'W'});
	}
	if (bare && bare < numbers)
		return "several fields; name them with --header, or give --format";
	/* A reference string has one line, or starts with a long one. */
	if (!reader->lines_used || reader->notation.column)
		reader->first_width = bare;
	else if (reader->first_width < SHORTEST_WRAPPED && (reader->first_width > 1 || bare > 1))
		return "several numbers to a line; give --format or --header, or --column all";
	else if (reader->first_width > 1 && reader->lines_used == 1)
		reader_note(reader, "taking every number for a reference, and none for a column");
	return fault;
}
