/* A trace that is a table, whose header names the columns. */
#pragma once

#include "tools/replay/unit.h"
#include "tools/replay/word.h"

struct header {
	char delimiter;
	unsigned columns;
	unsigned number_column;    /* from 1 */
	unsigned operation_column; /* 0 if there is none that we know by name */
	bool is_flag;              /* that column says whether the reference writes */
	enum unit unit;
};

/* Returns whether the line names a column of pages or of addresses, and only then sets `header`. */
bool header_parse(struct span line, struct header *header);

/* Reads a row's number and operation into `reference`. Returns false if either is not there. */
bool header_read_row(const struct header *header, struct span line, struct word *reference);
