#include "tools/replay/load.h"

#include <ctype.h>
#include <ebb/types.h>
#include <fnmatch.h>
#include <string.h>
#include <sys/param.h>

#include "tools/replay/allocate.h"
#include "tools/replay/input.h"
#include "tools/replay/progress.h"
#include "tools/replay/reader.h"

#define MOST_REFERENCES (MOST_INPUT_BYTES / 4)
#define MOST_TITLES     20
#define MOST_NOTES      5
/* Linkers put a program here or higher, so a larger number may well be an address. */
#define LOWEST_PROGRAM 0x400000

enum {
	PLAIN,
	TABLE,
	LACKEY
};

/* A first line that does what --unit page does. The kernel's `trace` writes it. */
#define PAGES_LINE "# unit: page"

static const struct format {
	const char *name;
	const char *(*read)(struct reader *reader, char *line); /* NULL if it is not text */
	const char *files;                                      /* the names that state it */
	enum unit unit;
	const char *header;
} formats[] = {
	[PLAIN] = {"plain", .read = plain_read},
	[TABLE] = {"table", .read = table_read},
	[LACKEY] = {"lackey", table_read, NULL, UNIT_BYTES, "op address(hex) size"},
	{"dinero", dinero_read, "*.din?(.*)", UNIT_BYTES, NULL},
	{"arc", table_read, "*.lis?(.*)", UNIT_PAGES, "block npages time time"},
	{"msr", table_read, "*.msr?(.*)", UNIT_BYTES, "time,hostname,disk,type,offset,size,time"},
	{"oracleGeneral", NULL, "*.oracleGeneral?(.*)", UNIT_OBJECTS, NULL},
	{0},
};

static void report(const struct reader *reader, const char *what)
{
	char quoted[61] = "";

	for (size_t i = 0; i + 1 < sizeof(quoted) && !strchr("\r\n", reader->line[i]); i++)
		quoted[i] = (char)(isprint(reader->line[i]) || isblank(reader->line[i])
		                           ? reader->line[i]
		                           : '?');
	progress_clear();
	if (*quoted)
		warnx("%s:%zu: %s: '%s'", reader->name, reader->line_number, what, quoted);
	else
		warnx("%s: %s", reader->name, what);
}

void reader_note(struct reader *reader, const char *doubt)
{
	if (reader->notes++ < MOST_NOTES)
		report(reader, doubt);
}

const char *reader_add(struct reader *reader, struct access access)
{
	size_t length = trace_uses(&reader->recording.trace);
	uint64_t last_byte = access.bytes ? access.bytes - 1 : 0;

	if (reader->notation.unit == UNIT_OBJECTS) {
		access.space = access.number;
		access.number = 0;
	} else if (reader->notation.unit == UNIT_BYTES) {
		if (last_byte > UINT64_MAX - access.number)
			return "the access runs past the last address";
		last_byte += access.number % EBB_PAGE_SIZE;
		access.number /= EBB_PAGE_SIZE;
	}

	uint64_t pages = MIN(last_byte / EBB_PAGE_SIZE + 1, reader->notation.first - length);

	if (pages > MOST_REFERENCES - length)
		return "too many references; --first N takes the start";
	for (uint64_t i = 0; i < pages; i++)
		recording_add(&reader->recording, access.space, access.number + i, access.is_write);
	return NULL;
}

static bool has_only(const char *text, const char *characters)
{
	return !text[strspn(text, characters)];
}

/* Moves to the next line that is neither a comment nor empty, as ";;" and "|---|" are too. */
static bool next_line(struct reader *reader)
{
	while (*reader->rest) {
		const char *line = reader->line = reader->rest + strspn(reader->rest, " ");
		size_t length = strcspn(line, "\r\n");
		char *words = memcpy(reader->words, line, length);

		reader->rest =
			line + length + (strncmp(line + length, "\r\n", 2) ? !!line[length] : 2);
		reader->line_number++;
		while (length && strchr(SEPARATORS, line[length - 1]))
			length--;
		words[length] = '\0';

		char *hash = words + strcspn(words, "#\"");

		if (*hash == '#' && (hash == words || isblank(hash[-1])) &&
		    strchr(" \t", hash[strspn(hash, "#")]))
			*hash = '\0';
		/* Valgrind marks its own remarks with ==PID== or --PID--. */
		if (isalnum(*words) ||
		    (!has_only(words, SEPARATORS "=-+`") &&
		     fnmatch("[=-][=-][0-9]*[=-][=-]?( *)", words, FNM_EXTMATCH)))
			return true;
	}
	return false;
}

/* That which an option or the file's suffix states, if any. */
static const struct format *stated_format(const char *name, const struct notation *notation)
{
	const char *stated = notation->format ?: notation->header ? "table" : NULL;

	for (const struct format *format = formats; format->name; format++)
		if (stated ? !strcasecmp(stated, format->name)
		           : !fnmatch(format->files ?: "", basename(name),
		                      FNM_EXTMATCH | FNM_CASEFOLD))
			return format;
	return NULL;
}

static bool is_lackey(struct reader ahead)
{
	return next_line(&ahead) &&
	       sscanf(ahead.words, "%*1[ILSM]%*[ ]%*[0-9a-f],%1[0-9]", (char[2]){0}) == 1;
}

/* The number of the header's line, if one stands above the references. */
static size_t find_header(struct reader ahead)
{
	for (unsigned titles = 0; titles < MOST_TITLES && next_line(&ahead); titles++) {
		if (has_only(ahead.words, SEPARATORS "0123456789RWrw"))
			break;
		if (is_header(ahead.words))
			return ahead.line_number;
	}
	return 0;
}

/* A spreadsheet's errors start with # too, so a row is cut there only if it cannot be read. */
static const char *read_line(struct reader *reader, const struct format *format)
{
	char *words = reader->words, *hash = strchr(words, '#');

	if (!hash)
		return format->read(reader, words);
	if (reader->table.columns > 1 && !format->read(reader, words)) {
		if (hash == words)
			reader_note(reader,
			            "taking this line for a row, since no blank follows the #");
		return NULL;
	}
	reader_note(reader, "taking what follows # for a comment");
	*hash = '\0';
	return hash == words ? NULL
	                     : format->read(reader, memcpy(words, reader->line, hash - words));
}

/* With no header to end them, titles stand above the references, and have no part of one. */
static bool is_title(const struct reader *reader)
{
	const char *words = reader->words;

	return !reader->lines_used && *reader->rest && reader->notes < MOST_TITLES &&
	       !strpbrk(words, "0123456789") && !has_only(words, SEPARATORS "abcdefABCDEFRWrw") &&
	       fnmatch("[RWrw][ \t,;]*", words, 0);
}

static const char *read_lines(struct reader *reader, const struct format *format,
                              size_t header_line)
{
	const char *text = reader->rest, *header = NULL, *fault = NULL;
	size_t length = strlen(text);

	while (!fault && trace_uses(&reader->recording.trace) < reader->notation.first &&
	       next_line(reader)) {
		size_t before = reader->recording.trace.length;

		if (header_line ? reader->line_number < header_line : is_title(reader)) {
			header = reader->table.columns ? reader->line : NULL;
			reader_note(reader, "taking this line for a title");
		} else if (reader->line_number == header_line) {
			header = reader->line;
			fault = table_start(reader, reader->words);
		} else if (!*reader->rest && word_operation(reader->words)) {
			reader_note(reader, "leaving out the unfinished last line");
		} else if (!header || strncmp(header, reader->line, reader->rest - reader->line)) {
			/* A header comes again where files have been joined. */
			fault = read_line(reader, format);
		}
		reader->lines_used += reader->recording.trace.length > before;
		progress_step(reader->rest - text, length);
	}
	return fault;
}

static const char *read_input(struct reader *reader, const struct format *format,
                              struct input input)
{
	struct notation *notation = &reader->notation;

	if (!format && is_lackey(*reader))
		format = &formats[LACKEY];

	bool is_table = format ? format->read == table_read : !notation->column;
	const char *header = notation->header ?: format ? format->header : NULL;
	size_t header_line = is_table && !header ? find_header(*reader) : 0;

	format = format ?: &formats[header_line ? TABLE : PLAIN];
	if (format->unit &&
	    (notation->column || (notation->unit && notation->unit != format->unit)))
		warnx("%s: reading it as '%s', which settles its columns and unit", reader->name,
		      format->name);
	notation->unit = format->unit ?: notation->unit;
	if (!notation->unit && !strncmp(input.bytes, PAGES_LINE, strlen(PAGES_LINE)))
		notation->unit = UNIT_PAGES;
	if (!format->read)
		return oracle_read(reader, input.bytes, input.length);
	if (format->read != table_read || header_line)
		return read_lines(reader, format, header_line);
	return table_start(reader, strdupa(header ?: "")) ?: read_lines(reader, format, 0);
}

/*
 * Where nothing states the unit, numbers are pages if as addresses they would all lie in one; or
 * if they are low and come in runs, as addresses do only in a walk byte by byte.
 */
static const char *check_unit(const struct reader *reader, struct spread spread)
{
	if (reader->notation.unit || spread.highest < EBB_PAGE_SIZE)
		return NULL;
	if (spread.highest >= LOWEST_PROGRAM ||
	    4 * spread.neighbours < reader->recording.trace.page_count)
		return "are the numbers pages or byte addresses? Give --unit page or --unit byte";
	report(reader,
	       "taking the numbers for pages; if they are byte addresses, give --unit byte");
	return NULL;
}

bool trace_load(FILE *file, const char *name, const struct notation *notation, struct trace *trace)
{
	const struct format *format = stated_format(name, notation);
	struct reader reader = {.name = name, .notation = *notation, .line = ""};
	struct input input = {0};
	const char *fault = NULL;

	progress_start("reading");
	reader.notation.first = notation->first ?: SIZE_MAX;
	if (notation->format && !format)
		fault = "there is no such format; --help lists them";
	fault = fault ?: input_unpack(file, &input);
	if (!fault && (!format || format->read))
		fault = input_decode(&input, notation->encoding);
	reader.rest = input.bytes;
	reader.words = allocate(input.length + 1, 1);
	/* Without --first, a cut input is not worth reading. */
	if (!fault && (!input.is_cut || notation->first))
		fault = read_input(&reader, format, input);

	struct spread spread = recording_finish(&reader.recording);

	*trace = reader.recording.trace;
	if (!fault) {
		reader.line = "";
		if (input.is_cut && trace_uses(trace) < reader.notation.first)
			fault = "too large: the limit is 512 MiB; --first N takes the start";
		fault = fault
		                ?: trace->length ? check_unit(&reader, spread)
		                                 : "the trace has no references";
	}
	progress_clear();
	if (reader.notes > MOST_NOTES)
		warnx("%s: and %zu more such lines", name, reader.notes - MOST_NOTES);
	if (fault) {
		report(&reader, fault);
		trace_free(trace);
	}
	free(input.bytes);
	free(reader.words);
	return !fault;
}
