/* Tables, such as CSV, whose header says what each column holds. */
#include <ctype.h>
#include <ebb/types.h>
#include <err.h>
#include <string.h>

#include "tools/replay/reader.h"

/* Of the first three, of the next three and of the three after, a row's first is used. */
enum role {
	PAGE,
	ADDRESS,
	OBJECT,
	OPERATION,
	WRITE_FLAG,
	TYPE,
	BYTES,
	PAGE_COUNT,
	SIZE, /* in bytes, but unclear beside pages */
	SPACE,
	TIME,
	UNKNOWN,
	UNCLEAR_SIZE,
};

/* Less their spaces and punctuation. */
static const char *const names[UNKNOWN] = {
	[PAGE] = "page pages pagenumber pagenum pageno pageid virtualpage vpn pfn block ",
	[ADDRESS] = "address addr vaddr va virtualaddress byteaddress memoryaddress offset ",
	[OBJECT] = "object objid objectid ",
	[OPERATION] = "op operation rw readwrite access accesstype ",
	[WRITE_FLAG] = "write iswrite ",
	[TYPE] = "type mode kind ",
	[BYTES] = "bytes nbytes sizebytes lengthbytes ",
	[PAGE_COUNT] = "npages pagecount sizepages lengthpages ",
	[SIZE] = "size length len objsize ",
	[SPACE] = "pid process asid hostname disk disknumber ",
	[TIME] = "time timestamp responsetime ",
};

/* "Address (hex)" and the like set `is_hexadecimal`. */
static enum role role_of(const char *cell, bool *is_hexadecimal)
{
	char name[40] = "", *end = name;

	for (; *cell && end < name + sizeof(name) - 1; cell++)
		if (isalnum(*cell))
			*end++ = (char)tolower(*cell);
	*is_hexadecimal = end > name + 3 && !strcmp(end - 3, "hex");
	end[*is_hexadecimal ? -3 : 0] = '\0';
	for (enum role role = PAGE; role <= (*is_hexadecimal ? OBJECT : TIME); role++)
		if (word_is_among(name, names[role]))
			return role;
	return strstr(name, "size") || strstr(name, "length") ? UNCLEAR_SIZE : UNKNOWN;
}

/* Blanks part columns only where nothing else does, and the line is not one name. */
static char delimiter_of(const char *header)
{
	for (const char *candidate = "\t;,|"; *candidate; candidate++)
		if (strchr(header, *candidate))
			return *candidate;
	return role_of(header, &(bool){0}) <= OBJECT ? ',' : ' ';
}

/* Without quotes and blanks round it. Beyond the end of the row, cells are empty. */
static char *cell_take(char **rest, char delimiter)
{
	const char *stops = delimiter == ' ' ? "\" \t," : (char[]){'"', delimiter, '\0'};
	char *cell = *rest + (delimiter == ' ' ? strspn(*rest, " \t,") : 0), *end = cell;

	while (*(end += strcspn(end, stops)) == '"')
		if (*(end = strchrnul(end + 1, '"')))
			end++;
	*rest = end + (*end != '\0');
	while (end > cell && !isalnum(end[-1]) && strchr(SEPARATORS, end[-1]))
		end--;
	*end = '\0';
	return cell + strspn(cell, SEPARATORS);
}

/* "A page trace" is a title, not three columns. */
bool is_header(char *line)
{
	char delimiter = delimiter_of(line);
	bool has_number = false, has_other = delimiter != ' ';

	while (*line) {
		enum role role = role_of(cell_take(&line, delimiter), &(bool){0});

		has_number |= role <= OBJECT;
		has_other |= role > OBJECT && role < UNKNOWN;
	}
	return has_number && has_other;
}

const char *table_start(struct reader *reader, char *header)
{
	struct table *table = &reader->table;
	bool has[UNCLEAR_SIZE + 1] = {0}, is_hexadecimal[UNCLEAR_SIZE + 1] = {0}, says_hex;

	for (table->delimiter = delimiter_of(header); *header && table->columns < MOST_COLUMNS;) {
		const char *cell = cell_take(&header, table->delimiter);
		enum role role = table->roles[table->columns++] = role_of(cell, &says_hex);

		if (has[role] && role < SPACE)
			return "two columns say the same";
		if (role == UNKNOWN && *cell && !reader->notation.header)
			warnx("%s: column '%s' is not used", reader->name, cell);
		has[role] = true;
		is_hexadecimal[role] = says_hex;
	}

	enum role number = has[PAGE] ? PAGE : has[ADDRESS] ? ADDRESS : OBJECT;

	table->has_operation = has[OPERATION] || has[WRITE_FLAG] || has[TYPE];
	reader->notation.is_hexadecimal |= is_hexadecimal[number];
	reader->notation.unit = reader->notation.unit ?: UNIT_PAGES + number;
	if (has[UNCLEAR_SIZE] || (has[SIZE] && reader->notation.unit == UNIT_PAGES))
		return "a size, but in what unit? Call it 'bytes' or 'npages'";
	return has[number] ? NULL : "the header names no column 'page', 'address' or 'object'";
}

const char *table_read(struct reader *reader, char *line)
{
	const char *cells[UNKNOWN + 1] = {0};
	struct access access = {0};

	/* A lone "Pages" may stand above a reference string. */
	if (reader->table.columns == 1)
		return plain_read(reader, line);
	/* A header that is not the file's own need not be parted as its rows are. */
	if (!reader->lines_used && reader->table.delimiter != ' ' &&
	    !strchr(line, reader->table.delimiter))
		reader->table.delimiter = delimiter_of(line);
	for (unsigned i = 0; i < reader->table.columns; i++) {
		enum role role = reader->table.roles[i];
		const char *cell = cells[role] = cell_take(&line, reader->table.delimiter);

		/* FNV-1a's prime makes a number of any name. */
		for (size_t at = 0; role == SPACE && (!at || cell[at - 1]); at++)
			access.space = (access.space ^ tolower(cell[at])) * UINT64_C(0x100000001b3);
		if (role == SPACE &&
		    (strchr("#" UNDECODED, *cell) || word_is_among(cell, "nan n/a inf ")))
			return "expected a number or a name as the process or the disk";
		if (!*cell && reader->table.delimiter == ' ')
			return "fewer cells than there are columns";
		if (role == UNKNOWN && !reader->table.has_operation && word_operation(cell) == 'W')
			return "a write in a column that is not used; call the column 'op'";
	}

	const char *number = cells[PAGE] ?: cells[ADDRESS] ?: cells[OBJECT];
	const char *kind = cells[OPERATION] ?: cells[WRITE_FLAG] ?: cells[TYPE] ?: "R";
	const char *size = cells[BYTES] ?: cells[PAGE_COUNT] ?: cells[SIZE];
	uint64_t scale = size == cells[PAGE_COUNT] ? EBB_PAGE_SIZE : 1;

	if (kind == cells[WRITE_FLAG] && word_is_among(kind, "1 true yes 0 false no "))
		kind = word_is_among(kind, "1 true yes ") ? "W" : "R";
	access.is_write = word_operation(kind) == 'W';
	if (*line && word_take(&line))
		return "more cells than there are columns";
	if (!access.is_write && !word_operation(kind))
		return "expected R or W as the kind of access, or 1 or 0 under 'write'";
	if (!word_number(number, reader->notation.is_hexadecimal, &access.number))
		return word_fault(number, "expected a whole number as the page or the address");
	if (size && (!word_number(size, false, &access.bytes) ||
	             __builtin_mul_overflow(access.bytes, scale, &access.bytes)))
		return "expected a size";
	return reader_add(reader, access);
}
