/* Tables, such as CSV, whose header says what each column holds. */
#include <ctype.h>
#include <ebb/types.h>
#include <err.h>
#include <string.h>

#include "tools/replay/reader.h"

#define LONGEST_NAME 40

/* Of the first three, and of the next three, only the first that a table has is used. */
enum role {
	PAGE,
	ADDRESS,
	OBJECT,
	OPERATION,
	WRITE_FLAG,
	VAGUE_OPERATION,
	SIZE, /* in bytes, unless it stands beside pages */
	BYTES,
	PAGE_COUNT,
	SPACE,
	TIME,
	UNKNOWN,
};

/* Less their spaces and punctuation. */
static const char *const names[UNKNOWN] = {
	[PAGE] = "page pages pagenumber pagenum pageno pageid virtualpage vpn pfn block ",
	[ADDRESS] = "address addr vaddr va virtualaddress byteaddress memoryaddress offset ",
	[OBJECT] = "object objid objectid ",
	[OPERATION] = "op operation rw readwrite access accesstype ",
	[WRITE_FLAG] = "write iswrite ",
	[VAGUE_OPERATION] = "type mode kind ",
	[SIZE] = "size length len objsize ",
	[BYTES] = "bytes nbytes sizebytes lengthbytes ",
	[PAGE_COUNT] = "npages pagecount sizepages lengthpages ",
	[SPACE] = "pid process asid hostname disk disknumber ",
	[TIME] = "time timestamp responsetime ",
};

struct column {
	enum role role;
	bool is_hexadecimal; /* as in "Address (hex)" */
	bool is_sizelike;
};

static struct column parse_column(struct span cell)
{
	char name[LONGEST_NAME + 1] = "";
	size_t length = 0;

	for (size_t i = 0; i < cell.length && length < LONGEST_NAME; i++)
		if (isalnum((unsigned char)cell.text[i]))
			name[length++] = (char)tolower(cell.text[i]);

	struct column column = {
		.is_hexadecimal = length > 3 && !strcmp(name + length - 3, "hex"),
		.is_sizelike = strstr(name, "size") || strstr(name, "length"),
	};
	struct span stem = {name, column.is_hexadecimal ? length - 3 : length};

	while (column.role < UNKNOWN && !word_is_among(stem, names[column.role]))
		column.role++;
	if (column.is_hexadecimal && column.role > OBJECT)
		column.role = UNKNOWN;
	return column;
}

static char find_delimiter(struct span header)
{
	for (const char *candidate = "\t;,|"; *candidate; candidate++)
		if (memchr(header.text, *candidate, header.length))
			return *candidate;
	return ' ';
}

static bool cell_take(struct span *rest, char delimiter, struct span *cell)
{
	const char *next = rest->text, *end = next + rest->length;
	bool is_quoted = false;

	while (delimiter == ' ' && next < end && isblank((unsigned char)*next))
		next++;
	if (next == end)
		return false;
	for (cell->text = next; next < end; next++) {
		is_quoted ^= *next == '"';
		if (!is_quoted && (*next == delimiter || (delimiter == ' ' && *next == '\t')))
			break;
	}
	*cell = word_trim((struct span){cell->text, next - cell->text});
	next += next < end;
	*rest = (struct span){next, end - next};
	return true;
}

/* The first role from `first` to `last` that some column has, or UNKNOWN. */
static enum role best_role(struct span header, enum role first, enum role last)
{
	char delimiter = find_delimiter(header);
	enum role best = UNKNOWN;

	for (struct span cell; cell_take(&header, delimiter, &cell);) {
		enum role role = parse_column(cell).role;

		if (role >= first && role <= last && role < best)
			best = role;
	}
	return best;
}

bool is_header(struct span line)
{
	/* "A page trace" is a title, not three columns. */
	return best_role(line, PAGE, OBJECT) != UNKNOWN &&
	       (find_delimiter(line) != ' ' || parse_column(line).role != UNKNOWN ||
	        best_role(line, OPERATION, TIME) != UNKNOWN);
}

static const char *add_column(struct reader *reader, struct column column)
{
	struct table *table = &reader->table;
	bool is_size = column.role >= SIZE && column.role <= PAGE_COUNT;

	if (table->columns == MOST_COLUMNS)
		return "is one too many";
	if (column.role == UNKNOWN ? column.is_sizelike
	                           : column.role == SIZE && reader->unit == UNIT_PAGES)
		return "is a size, but in what unit? Call it 'bytes' or 'npages'";
	for (unsigned i = 0; i < table->columns && column.role < SPACE; i++)
		if (table->roles[i] == column.role ||
		    (is_size && table->roles[i] >= SIZE && table->roles[i] <= PAGE_COUNT))
			return "says what an earlier one does";
	table->is_hexadecimal |= column.role <= OBJECT && column.is_hexadecimal;
	table->roles[table->columns++] = column.role;
	return NULL;
}

bool table_start(struct reader *reader, struct span header)
{
	static const enum unit units[] = {UNIT_PAGES, UNIT_BYTES, UNIT_OBJECTS};
	enum role number = best_role(header, PAGE, OBJECT);
	enum role operation = best_role(header, OPERATION, VAGUE_OPERATION);

	if (number == UNKNOWN) {
		warnx("%s: the header names no column 'page', 'address' or 'object'", reader->name);
		return false;
	}
	reader->unit = reader->unit ?: units[number];
	reader->table = (struct table){
		.delimiter = find_delimiter(header),
		.has_operation = operation != UNKNOWN,
		.is_hexadecimal = reader->notation->is_hexadecimal,
	};
	for (struct span cell; cell_take(&header, reader->table.delimiter, &cell);) {
		struct column column = parse_column(cell);

		if (column.role < SIZE && column.role != number && column.role != operation)
			column.role = UNKNOWN;

		const char *fault = add_column(reader, column);

		if (fault || (column.role == UNKNOWN && cell.length && !reader->notation->header))
			warnx("%s: column %u, '%.*s', %s", reader->name,
			      reader->table.columns + !!fault, (int)cell.length, cell.text,
			      fault ?: "is not used");
		if (fault)
			return false;
	}
	return true;
}

static const char *read_cell(const struct table *table, enum role role, struct span cell,
                             struct access *access)
{
	switch (role) {
	case PAGE ... OBJECT:
		if (word_number(cell, table->is_hexadecimal ? 16 : 10, &access->number))
			return NULL;
		return "expected a page or an address; --hex allows hexadecimal without 0x";
	case OPERATION:
	case VAGUE_OPERATION:
		access->is_write = word_operation(cell) == WRITE;
		return word_operation(cell) ? NULL : "expected R or W as the kind of access";
	case WRITE_FLAG:
		access->is_write = word_is_among(cell, "1 true yes w ");
		if (access->is_write || word_is_among(cell, "0 false no r "))
			return NULL;
		return "expected 1 or 0 for a write or a read";
	case SIZE ... PAGE_COUNT:
		if (word_number(cell, 10, &access->bytes) &&
		    !__builtin_mul_overflow(access->bytes, role == PAGE_COUNT ? EBB_PAGE_SIZE : 1,
		                            &access->bytes))
			return NULL;
		return "expected a size";
	case SPACE:
		/* FNV-1a's prime makes a number of any name. */
		for (size_t i = 0; i <= cell.length; i++)
			access->space = (access->space ^ (i < cell.length ? cell.text[i] : ',')) *
			                UINT64_C(0x100000001b3);
		return NULL;
	default:
		if (table->has_operation || word_operation(cell) != WRITE)
			return NULL;
		return "a write in a column that is not used; call the column 'op'";
	}
}

const char *table_read(struct reader *reader, struct span line)
{
	const struct table *table = &reader->table;
	struct access access = {0};
	struct span cell;

	/* A lone "Pages" may stand above a reference string. */
	if (table->columns == 1 && !table->is_hexadecimal)
		return plain_read(reader, line);
	for (unsigned column = 0; column < table->columns; column++) {
		if (!cell_take(&line, table->delimiter, &cell))
			cell = (struct span){"", 0};

		const char *fault = read_cell(table, table->roles[column], cell, &access);

		if (fault)
			return fault;
	}
	if (word_trim(line).length)
		return "more cells than the header has";
	return reader_add(reader, access);
}
