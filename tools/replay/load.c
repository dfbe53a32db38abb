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

#define MOST_TITLE_LINES 20
#define QUOTED_LENGTH    60
/* Linkers put a program here or higher, so a larger number may well be an address. */
#define LOWEST_PROGRAM 0x400000

#define PACKED "?(.gz|.xz|.zst|.bz2)"

enum {
	PLAIN,
	TABLE,
	LACKEY
};

static const struct format {
	const char *name;
	const char *(*read)(struct reader *reader, struct span line);
	const char *pattern; /* of the file names that state it */
	enum unit unit;      /* if the format fixes it */
	const char *header;
	size_t record_bytes; /* 0 for text */
} formats[] = {
	[PLAIN] = {.name = "plain", plain_read},
	[TABLE] = {.name = "table", table_read},
	[LACKEY] = {.name = "lackey", lackey_read, .unit = UNIT_BYTES},
	{.name = "dinero", dinero_read, "*.din" PACKED, .unit = UNIT_BYTES},
	{.name = "arc", arc_read, "*.lis" PACKED, .unit = UNIT_PAGES},
	{.name = "msr", table_read, "*.msr" PACKED, .unit = UNIT_BYTES, .header = MSR_HEADER},
	{.name = "oracleGeneral",
         oracle_read,
         "*.oracleGeneral?(.bin)" PACKED,
         .unit = UNIT_OBJECTS,
         .record_bytes = ORACLE_RECORD_BYTES},
	{0},
};

static const char *const notes[NOTES] = {
	[NOTE_TITLE] = "taking this line for a title",
	[NOTE_COMMENT] = "taking what follows # for a comment",
	[NOTE_HASH_ROW] = "taking this line for a row, since no blank follows the #",
	[NOTE_UNFINISHED] = "leaving out the unfinished last line",
	[NOTE_OTHER_WORDS] = "ignoring the other fields; --header can name a size or a kind",
	[NOTE_WRAPPED] = "taking every number for a reference; if they are columns, give --header",
};

static void report(const char *name, size_t line_number, struct span line, const char *what)
{
	char quoted[QUOTED_LENGTH + 1] = "";

	for (size_t i = 0; i < MIN(line.length, QUOTED_LENGTH); i++) {
		unsigned char character = line.text[i];

		quoted[i] = (char)(isprint(character) || character == '\t' ? character : '?');
	}
	progress_clear();
	warnx("%s:%zu: %s: '%s'", name, line_number, what, quoted);
}

static const struct format *format_named(const char *name)
{
	for (const struct format *format = formats; format->name; format++)
		if (!strcasecmp(name, format->name))
			return format;
	return NULL;
}

/* That which an option or the file's suffix states, if any. */
static const struct format *stated_format(const char *name, const struct notation *notation)
{
	if (notation->format || notation->header)
		return notation->format ? format_named(notation->format) : &formats[TABLE];
	for (const struct format *format = formats; format->name; format++)
		if (format->pattern && !fnmatch(format->pattern, name, FNM_EXTMATCH | FNM_CASEFOLD))
			return format;
	return NULL;
}

static bool starts_comment(const char *text)
{
	return text[0] == '#' && strchr(" \t\r\n", text[strspn(text, "#")]);
}

/* Moves to the next line that is neither a comment nor empty, as ";;" and "|---|" are too. */
static bool next_line(struct reader *reader, const char **rest)
{
	while (**rest) {
		const char *start = *rest + strspn(*rest, " ");
		const char *end = start + strcspn(start, "\r\n");

		*rest = end + (end[0] == '\r' && end[1] == '\n' ? 2 : end[0] != '\0');
		reader->line = (struct span){start, end - start};
		reader->line_number++;
		if (isalnum((unsigned char)*start) ||
		    (start + strspn(start, " \t,;:|\"[]=-+") < end &&
		     !starts_comment(start + strspn(start, "\t"))))
			return true;
	}
	return false;
}

/* Moves to the header and returns true, if one stands above the references. */
static bool find_header(struct reader *reader, const char **rest)
{
	struct reader ahead = *reader;
	const char *text = *rest;

	while (ahead.notes[NOTE_TITLE].count < MOST_TITLE_LINES && next_line(&ahead, &text) &&
	       !is_plain(ahead.line)) {
		if (is_header(ahead.line)) {
			*reader = ahead;
			*rest = text;
			return true;
		}
		reader_note(&ahead, NOTE_TITLE);
	}
	return false;
}

/* That which the first lines state. */
static const struct format *format_of_text(struct reader ahead, const char *text)
{
	struct reader first = ahead;

	if (next_line(&first, &(const char *){text}) && is_lackey(first.line))
		return &formats[LACKEY];
	return &formats[!ahead.notation->column && find_header(&ahead, &text) ? TABLE : PLAIN];
}

/* A spreadsheet's errors start with # too, so a line is cut there only if it cannot be read. */
static const char *read_line(struct reader *reader, const struct format *format)
{
	struct span line = reader->line;
	const char *hash = memchr(line.text, '#', line.length);
	bool has_comment =
		hash && isblank((unsigned char)hash[-(hash > line.text)]) && starts_comment(hash);

	if (has_comment && !memchr(line.text, '"', hash - line.text))
		return format->read(reader, (struct span){line.text, hash - line.text});

	const char *fault = format->read(reader, line);

	if (!fault && hash == line.text)
		reader_note(reader, NOTE_HASH_ROW);
	if (!fault || !hash)
		return fault;
	if (!starts_comment(hash))
		reader_note(reader, NOTE_COMMENT);
	line.length = hash - line.text;
	return line.length ? format->read(reader, line) : NULL;
}

/* Whether a line that holds no reference can be left out. */
static bool pass_over(struct reader *reader, struct span header, const char *rest)
{
	struct span line = reader->line;

	/* A header comes again where files have been joined. */
	if (header.length)
		return line.length == header.length && !memcmp(line.text, header.text, line.length);
	if (!reader->lines_used && strcspn(line.text, "0123456789") >= line.length && *rest &&
	    !word_number(word_trim(line), 16, &(uint64_t){0}) &&
	    reader->notes[NOTE_TITLE].count < MOST_TITLE_LINES)
		reader_note(reader, NOTE_TITLE);
	else if (!*rest && word_operation(word_trim(line)))
		reader_note(reader, NOTE_UNFINISHED);
	else
		return false;
	return true;
}

static bool read_text(struct reader *reader, const struct format *format, struct input *input)
{
	const char *rest = input->bytes, *given = reader->notation->header ?: format->header;
	struct span header = {given, given ? strlen(given) : 0};

	if (format->read == table_read) {
		if (!given && find_header(reader, &rest))
			header = reader->line;
		if (!table_start(reader, header.length ? header : (struct span){"", 0}))
			return false;
	}
	/* The last line of a cut text may stop in the middle of a number. */
	while (!reader->is_full && next_line(reader, &rest) && (*rest || !input->is_cut)) {
		size_t before = reader->recording.trace.length;
		const char *fault = read_line(reader, format);

		if (fault && !pass_over(reader, header, rest)) {
			report(reader->name, reader->line_number, reader->line, fault);
			return false;
		}
		if (reader->recording.trace.length > before &&
		    ++reader->lines_used % PROGRESS_STEP == 0)
			progress_show(rest - input->bytes, input->length);
	}
	return true;
}

static bool read_records(struct reader *reader, const struct format *format, struct input *input)
{
	size_t size = format->record_bytes;
	size_t count = input->is_cut ? input->length / size : howmany(input->length, size);

	for (size_t i = 0; i < count && !reader->is_full; i++) {
		struct span record = {input->bytes + i * size, MIN(size, input->length - i * size)};
		const char *fault = format->read(reader, record);

		if (fault) {
			progress_clear();
			warnx("%s: record %zu: %s", reader->name, i + 1, fault);
			return false;
		}
		progress_step(i, count);
	}
	return true;
}

static bool read_input(struct reader *reader, struct input *input)
{
	const struct notation *notation = reader->notation;
	const struct format *format = stated_format(reader->name, notation);

	if (notation->format && !format) {
		warnx("there is no format '%s'; --help lists them", notation->format);
		return false;
	}
	if (!(format && format->record_bytes) &&
	    !input_decode(input, reader->name, notation->encoding))
		return false;
	format = format ?: format_of_text(*reader, input->bytes);
	reader->unit = format->unit ?: notation->unit;
	if ((notation->column && format->read != plain_read) ||
	    (notation->unit && notation->unit != reader->unit))
		warnx("%s: reading it as '%s', which settles its columns and unit; --format plain "
		      "overrides that",
		      reader->name, format->name);
	return (format->record_bytes ? read_records : read_text)(reader, format, input);
}

static void report_notes(const struct reader *reader)
{
	progress_clear();
	for (enum note note = 0; note < NOTES; note++) {
		size_t count = reader->notes[note].count;

		if (count)
			report(reader->name, reader->notes[note].line_number,
			       reader->notes[note].line, notes[note]);
		if (count > 1)
			warnx("%s: likewise for %zu more", reader->name, count - 1);
	}
}

/*
 * Where nothing states the unit, numbers are pages if as addresses they would all lie in one; or
 * if they are low and come in runs, as addresses do only in a walk byte by byte.
 */
static bool settle_unit(const struct reader *reader, struct spread spread)
{
	if (reader->unit || spread.highest < EBB_PAGE_SIZE)
		return true;
	if (spread.highest >= LOWEST_PROGRAM ||
	    4 * spread.neighbours < reader->recording.trace.page_count) {
		warnx("%s: are the numbers pages or byte addresses? Give --unit page or --unit "
		      "byte",
		      reader->name);
		return false;
	}
	warnx("%s: taking the numbers for pages; if they are byte addresses, give --unit byte",
	      reader->name);
	return true;
}

static bool is_whole(const struct reader *reader, const struct input *input)
{
	if (input->is_cut && !reader->is_full)
		warnx("%s: too large: the limit is %zu MiB; --first N takes the start",
		      reader->name, MOST_INPUT_BYTES >> 20);
	else if (!reader->recording.trace.length)
		warnx("%s: the trace has no references", reader->name);
	else
		return true;
	return false;
}

bool trace_load(FILE *file, const char *name, const struct notation *notation, struct trace *trace)
{
	struct reader reader = {.name = name, .notation = notation};
	struct input input;

	progress_start("reading");

	/* Without --first, a cut input is not worth reading. */
	bool is_read = input_unpack(file, name, &input) &&
	               ((input.is_cut && !notation->first) || read_input(&reader, &input));
	struct spread spread = recording_finish(&reader.recording);

	if (is_read)
		report_notes(&reader);
	is_read = is_read && is_whole(&reader, &input) && settle_unit(&reader, spread);
	free(input.bytes);
	*trace = reader.recording.trace;
	if (!is_read)
		trace_free(trace);
	return is_read;
}
