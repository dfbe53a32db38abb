/* What load.c shares with the formats. Whatever takes a `char *` cuts it up. */
#pragma once

#include "tools/replay/load.h"

#define MOST_COLUMNS 256
/* What parts words. The last is the no-break space. */
#define SEPARATORS " \t,;:|\"'()[]{}\xa0"
/* What input_decode() leaves of a character beyond Latin-1. */
#define UNDECODED "\x1a"

struct table {
	char delimiter;
	unsigned columns;
	uint8_t roles[MOST_COLUMNS];
	bool has_operation;
};

struct reader {
	const char *name;
	struct notation notation; /* with what the format and the header add to it */
	struct recording recording;
	struct table table;
	const char *line, *rest; /* of the input, which stays as it is */
	char *words;             /* a copy of the line, less any comment */
	size_t line_number, lines_used, notes;
	size_t first_width; /* how many bare numbers the first line that was used has */
};

/* One access, which may cover several pages. `number` is in the notation's unit. */
struct access {
	uint64_t space, number;
	uint64_t bytes; /* 0 counts as 1 */
	bool is_write;
};

/* Tells the user of a doubt about the current line. */
void reader_note(struct reader *reader, const char *doubt);

/* These return NULL, or else what is wrong. */
const char *reader_add(struct reader *reader, struct access access);
const char *plain_read(struct reader *reader, char *line);
const char *table_start(struct reader *reader, char *header);
const char *table_read(struct reader *reader, char *line);
const char *dinero_read(struct reader *reader, char *line);
const char *oracle_read(struct reader *reader, const char *records, size_t length);

bool is_header(char *line);

/* These take NULL for a word that is missing, as word_take() returns at the end. */
char *word_take(char **rest);
bool word_is_among(const char *word, const char *names); /* with a space after each; in any case */
bool word_number(const char *word, bool is_hexadecimal, uint64_t *number);
char word_operation(const char *word); /* 'R', 'W' or 0 */
/* What is wrong with a word that is no number, if more can be said than `otherwise`. */
const char *word_fault(const char *word, const char *otherwise);
