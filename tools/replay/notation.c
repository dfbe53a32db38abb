#include "tools/replay/notation.h"

#include <ctype.h>
#include <string.h>

#include "tools/replay/allocate.h"
#include "tools/replay/header.h"

#define MOST_TITLE_LINES 20
#define QUOTED_LENGTH    60
#define SHORTEST_STRING  4
/* Lines with fewer numbers than this could be the rows of a table as well as a wrapped string. */
#define SHORTEST_STRING_LINE 8
/* In hexadecimal, at least one number in this many has a letter. A rarer one may be a slip. */
#define LETTER_RARITY 4

#define EXPECTED_REFERENCE "expected R or W and a page number"

struct line {
	struct span span;
	size_t number; /* from 1; 0 for no line */
};

/* How many words of each kind a line has. */
struct census {
	size_t numbers, operations, others;
};

struct reader {
	const char *name;
	const struct notation *notation;
	struct listing *listing;
	size_t capacity;
	struct header header; /* its unit is unknown until there is one */

	struct line line;
	struct line first_title;
	struct line first_doubtful_title;
	size_t titles;

	size_t lines_used;
	struct line widest; /* has the most numbers without an operation */
	size_t widest_count;

	struct line first_with_letters;
	size_t with_letters, with_digits_only;
};

static void report(const struct reader *reader, struct line line, const char *why)
{
	warnx("%s:%zu: %s: '%.*s'", reader->name, line.number, why,
	      (int)(line.span.length < QUOTED_LENGTH ? line.span.length : QUOTED_LENGTH),
	      line.span.text);
}

static bool refuse(const struct reader *reader, struct line line, const char *why)
{
	report(reader, line, why);
	return false;
}

static bool has_enough(const struct reader *reader)
{
	return reader->notation->first && reader->listing->length == reader->notation->first;
}

static void add(struct reader *reader, const struct word *word, enum operation operation)
{
	struct listing *listing = reader->listing;

	if (has_enough(reader))
		return;
	if (listing->length == reader->capacity) {
		reader->capacity = 2 * reader->capacity + 1024;
		listing->references = reallocate(listing->references, reader->capacity,
		                                 sizeof(*listing->references));
	}
	listing->references[listing->length++] = (struct listed_reference){
		word->number, operation == WRITE, word->spelling == DIGITS};
	reader->with_digits_only += word->spelling == DIGITS;
	if (word->spelling == HEX_LETTERS && reader->with_letters++ == 0)
		reader->first_with_letters = reader->line;
}

static struct census take_census(struct span rest)
{
	struct census census = {0};

	for (struct word word; word_take(&rest, &word);) {
		census.numbers += word.spelling != NO_NUMBER;
		census.operations += word.operation != NO_OPERATION;
		census.others += !word.spelling && !word.operation;
	}
	return census;
}

/* Valgrind's lackey writes "I  04001090,3" or " S 1ffefffd78,8": an address, and a size. */
static bool read_lackey(struct reader *reader, struct span line)
{
	struct word operation, address, size;

	if (!word_take(&line, &operation) || operation.span.length != 1 ||
	    !strchr("ILSM", operation.span.text[0]) || line.text[0] != ' ' ||
	    !word_take(&line, &address) || !address.spelling || line.text[0] != ',' ||
	    !word_only(line, &size) || size.spelling != DIGITS)
		return false;
	address.number = strtoull(address.span.text, NULL, 16);
	address.spelling = HEX_PREFIX;
	add(reader, &address, operation.operation);
	reader->listing->unit = UNIT_BYTES;
	return true;
}

static bool read_row(struct reader *reader, struct span line)
{
	struct word word;

	if (!header_read_row(&reader->header, line, &word))
		return false;
	add(reader, &word, word.operation);
	return true;
}

static bool read_column(struct reader *reader, struct span line)
{
	enum operation operation = NO_OPERATION;
	struct word word, chosen = {0};

	for (unsigned column = 1; word_take(&line, &word); column++) {
		operation = operation ?: word.operation;
		if (column == reader->notation->column)
			chosen = word;
	}
	if (chosen.spelling)
		add(reader, &chosen, operation);
	return chosen.spelling;
}

/* Leaves out a label such as "Reference string:". What follows "Frames:" or "Time:" is no string.
 */
static struct span without_label(struct span line)
{
	size_t length = strcspn(line.text, ":=0123456789\n");

	if (length >= line.length || isdigit(line.text[length]))
		return line;

	struct span label = {line.text, length};
	struct span rest = {line.text + length + 1, line.length - length - 1};

	return take_census(label).operations || take_census(rest).numbers < SHORTEST_STRING ? line
	                                                                                    : rest;
}

/* Reads numbers that each have an operation, before or after them, or of which none has. */
static bool read_words(struct reader *reader, struct span line)
{
	struct census census = take_census(line);
	struct span operations = line;

	if (census.others || !census.numbers ||
	    (census.operations && census.operations != census.numbers))
		return false;
	if (!census.operations && census.numbers > reader->widest_count) {
		reader->widest = reader->line;
		reader->widest_count = census.numbers;
	}
	for (struct word word; word_take(&line, &word);) {
		struct word partner = {0};

		while (word.spelling && census.operations && !partner.operation)
			word_take(&operations, &partner);
		if (word.spelling)
			add(reader, &word, partner.operation);
	}
	return true;
}

static bool read_references(struct reader *reader, struct span line)
{
	if (reader->header.columns > 1)
		return read_row(reader, line);
	if (reader->notation->column && reader->notation->column != EVERY_COLUMN)
		return read_column(reader, line);
	return read_lackey(reader, line) || read_words(reader, without_label(line));
}

static bool refuse_line(const struct reader *reader, struct line line)
{
	if (!reader->header.unit && take_census(line.span).numbers > 1)
		return refuse(reader, line,
		              EXPECTED_REFERENCE
		              "; a header or --column can say which number that is");
	return refuse(reader, line, EXPECTED_REFERENCE);
}

/* Whether the text ends between an operation and its number, as when the recording was stopped. */
static bool stops_short(struct span line)
{
	struct word word;

	return strcmp(line.text + line.length, "\n") == 0 && word_only(line, &word) &&
	       word.operation;
}

/* Only a header below can show that a line with a digit or an operation is a title. */
static bool note_title(struct reader *reader)
{
	struct span line = reader->line.span;
	bool has_digit = strcspn(line.text, "0123456789\n") < line.length;

	if (reader->titles++ == 0)
		reader->first_title = reader->line;
	if (!reader->first_doubtful_title.number && (has_digit || take_census(line).operations))
		reader->first_doubtful_title = reader->line;
	return reader->titles <= MOST_TITLE_LINES || refuse_line(reader, reader->first_title);
}

/* Takes a line that holds no reference for a header or a title, if it can be one. */
static bool pass_over(struct reader *reader)
{
	bool is_above = reader->listing->length == 0;

	/* A header may come again where files have been joined. */
	if (!reader->notation->column && (is_above || reader->header.unit) &&
	    header_parse(reader->line.span, &reader->header)) {
		reader->listing->unit = reader->header.unit;
		reader->first_doubtful_title.number = 0;
		reader->titles = 0;
		return true;
	}
	if (is_above && !reader->header.unit)
		return note_title(reader);
	if (!stops_short(reader->line.span))
		return refuse_line(reader, reader->line);
	report(reader, reader->line, "leaving out the unfinished last line");
	return true;
}

/* Valgrind marks its own remarks with ==PID== or --PID--, and tables have rules such as |---|. */
static bool is_remark(struct span line)
{
	return (strspn(line.text, "=-") == 2 && isdigit(line.text[2])) ||
	       strspn(line.text, " \t,;:|\"'[]{}=-+`") >= line.length;
}

static bool read_line(struct reader *reader)
{
	if (is_remark(reader->line.span))
		return true;
	if (!read_references(reader, reader->line.span))
		return pass_over(reader);
	reader->lines_used++;
	return !reader->first_doubtful_title.number ||
	       refuse_line(reader, reader->first_doubtful_title);
}

/* Digits that were read as decimal, as the hexadecimal number that they also spell. */
static bool respell(uint64_t *number)
{
	uint64_t rest = *number;

	*number = 0;
	for (unsigned shift = 0; shift < 64; shift += 4, rest /= 10)
		*number |= rest % 10 << shift;
	return rest == 0;
}

/* Numbers without 0x are all decimal or all hexadecimal. */
static bool settle_base(struct reader *reader)
{
	struct listing *listing = reader->listing;
	size_t bare = reader->with_letters + reader->with_digits_only;

	listing->is_bare_hexadecimal = reader->notation->is_hexadecimal || reader->with_letters;
	if (!listing->is_bare_hexadecimal)
		return true;
	if (!reader->notation->is_hexadecimal && LETTER_RARITY * reader->with_letters < bare)
		return refuse(reader, reader->first_with_letters,
		              "a letter among decimal numbers; if all are hexadecimal, give --hex");
	for (size_t i = 0; i < listing->length; i++) {
		if (listing->references[i].is_digits && !respell(&listing->references[i].number)) {
			warnx("%s: reference %zu has more than 64 bits", reader->name, i + 1);
			return false;
		}
	}
	return true;
}

static bool finish(struct reader *reader)
{
	if (reader->listing->length == 0 && reader->titles)
		return refuse_line(reader, reader->first_title);
	if (reader->lines_used > 1 && reader->widest_count > 1 &&
	    reader->widest_count < SHORTEST_STRING_LINE && !reader->notation->column)
		return refuse(reader, reader->widest,
		              "several numbers in a line; say which is the page, with a header or "
		              "--column N, or give --column all");
	if (reader->titles)
		report(reader, reader->first_title, "taking this line for a title");
	reader->listing->unit = reader->notation->unit ?: reader->listing->unit;
	return settle_base(reader);
}

bool notation_read(const char *text, const char *name, const struct notation *notation,
                   struct listing *listing)
{
	struct reader reader = {.name = name, .notation = notation, .listing = listing};

	*listing = (struct listing){0};
	for (; *text && !has_enough(&reader); text = strchr(text, '\n') + 1) {
		text += strspn(text, " ");
		reader.line = (struct line){{text, strcspn(text, "#\n")}, reader.line.number + 1};
		if (!read_line(&reader))
			return false;
	}
	return finish(&reader);
}
