/* The plain format: numbers, of which each or none has a kind of access before or after it. */
#include <ctype.h>

#include "tools/replay/reader.h"

/* Lines with fewer numbers than this could be the rows of a table as well as a wrapped string. */
#define SHORTEST_STRING_LINE 8

struct token {
	bool is_number;
	uint64_t number;
	enum operation operation;
};

struct census {
	size_t numbers, operations, others;
	struct token last; /* the last number, and the last operation */
};

/* A word may be both, as W12 is. */
static struct token classify(struct span word, unsigned base)
{
	struct token token = {0};

	token.is_number = word_number(word, base, &token.number);
	if (token.is_number)
		return token;
	token.operation = word_operation(word);
	if (!token.operation && word.length > 1 && isdigit((unsigned char)word.text[1]) &&
	    word_number((struct span){word.text + 1, word.length - 1}, base, &token.number)) {
		token.operation = word_operation((struct span){word.text, 1});
		token.is_number = token.operation;
	}
	return token;
}

static struct census take_census(struct span line, unsigned base)
{
	struct census census = {0};

	for (struct span word; word_take(&line, &word);) {
		struct token token = classify(word, base);

		census.numbers += token.is_number;
		census.operations += token.operation != NO_OPERATION;
		census.others += !token.is_number && !token.operation;
		census.last.number = token.is_number ? token.number : census.last.number;
		census.last.operation = token.operation ?: census.last.operation;
	}
	return census;
}

bool is_plain(struct span line)
{
	struct census census = take_census(line, 10);

	return census.numbers && !census.others;
}

static const char *add(struct reader *reader, uint64_t number, enum operation operation)
{
	return reader_add(reader,
	                  (struct access){.number = number, .is_write = operation == WRITE});
}

static const char *read_column(struct reader *reader, struct span line, unsigned base)
{
	struct census census = take_census(line, base);
	struct span word = {0};

	for (unsigned column = 0; column < reader->notation->column; column++)
		word_take(&line, &word);

	struct token token = classify(word, base);

	if (!token.is_number)
		return "that column holds no number; --hex allows hexadecimal without 0x";
	if (census.operations > 1)
		return "several kinds of access; --header can name the columns";
	if (census.numbers + census.others > 1)
		reader_note(reader, NOTE_OTHER_WORDS);
	return add(reader, token.number, census.last.operation);
}

/* A reference string has one line, or starts with a long one. */
static bool may_be_row(struct reader *reader, size_t bare_numbers)
{
	if (!reader->lines_used) {
		reader->is_string = bare_numbers > 1;
		reader->may_wrap = bare_numbers >= SHORTEST_STRING_LINE;
		return false;
	}
	if (reader->may_wrap)
		reader_note(reader, NOTE_WRAPPED);
	return !reader->may_wrap && (reader->is_string || bare_numbers > 1);
}

static const char *read_string(struct reader *reader, struct span line, unsigned base)
{
	struct span operations = line;
	const char *fault = NULL;

	for (struct span word; !fault && word_take(&line, &word);) {
		struct token token = classify(word, base), partner = {0};

		while (token.is_number && !partner.operation && word_take(&operations, &word))
			partner = classify(word, base);
		if (token.is_number)
			fault = add(reader, token.number, partner.operation);
	}
	return fault;
}

const char *plain_read(struct reader *reader, struct span line)
{
	unsigned base = reader->notation->is_hexadecimal ? 16 : 10;
	unsigned column = reader->notation->column;

	if (column && column != EVERY_COLUMN)
		return read_column(reader, line, base);

	struct census census = take_census(line, base);

	if (census.others && !take_census(line, 16).others)
		return "a letter in a decimal number; if all are hexadecimal, give --hex";
	if (census.numbers > 1 &&
	    (census.others || (census.operations && census.operations != census.numbers)))
		return "several fields; name them with --header, or give --format";
	if (census.others || !census.numbers || census.operations > census.numbers)
		return "expected R or W and a page number";
	if (!column && may_be_row(reader, census.operations ? 0 : census.numbers))
		return "several numbers to a line; name them with --header, or give --format, or "
		       "--column all if each is a reference";
	if (census.numbers == 1)
		return add(reader, census.last.number, census.last.operation);
	return read_string(reader, line, base);
}
