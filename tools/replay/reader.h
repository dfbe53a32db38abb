/* What load.c shares with the formats. */
#pragma once

#include "tools/replay/load.h"
#include "tools/replay/word.h"

/* Those that are given once, for the first line that they apply to. */
enum note {
	NOTE_TITLE,
	NOTE_COMMENT,
	NOTE_HASH_ROW,
	NOTE_UNFINISHED,
	NOTE_OTHER_WORDS,
	NOTE_WRAPPED,
	NOTES
};

#define MOST_COLUMNS 256

struct table {
	char delimiter;
	unsigned columns;
	uint8_t roles[MOST_COLUMNS];
	bool has_operation;
	bool is_hexadecimal;
};

struct reader {
	const char *name;
	const struct notation *notation;
	struct recording recording;
	enum unit unit;
	bool is_full; /* no more references are wanted */

	struct span line;
	size_t line_number;
	struct {
		struct span line;
		size_t line_number, count;
	} notes[NOTES];

	struct table table;
	size_t lines_used;
	bool is_string; /* the first line that was used has several bare numbers */
	bool may_wrap;  /* so many that it is no row of a table */
};

/* One access, which may cover several pages. `number` is in the reader's unit. */
struct access {
	uint64_t space, number;
	uint64_t bytes; /* 0 counts as 1 */
	bool is_write;
};

void reader_note(struct reader *reader, enum note note);

/* These return NULL, or else what is wrong; and have then added no reference. */
const char *reader_add(struct reader *reader, struct access access);

const char *plain_read(struct reader *reader, struct span line);
const char *table_read(struct reader *reader, struct span line);
const char *lackey_read(struct reader *reader, struct span line);
const char *dinero_read(struct reader *reader, struct span line);
const char *arc_read(struct reader *reader, struct span line);
const char *oracle_read(struct reader *reader, struct span record);

#define ORACLE_RECORD_BYTES 24
#define MSR_HEADER          "Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime"

/* Whether a line holds only numbers and kinds of access. */
bool is_plain(struct span line);
/* Whether only Valgrind would have written it. */
bool is_lackey(struct span line);
/* Whether it names a table's columns. */
bool is_header(struct span line);

/* Takes a header's columns for those of the rows. Returns false after a message. */
bool table_start(struct reader *reader, struct span header);
