/* The formats of other people's tools, whose fields are fixed. */
#include <ctype.h>
#include <ebb/types.h>
#include <endian.h>
#include <string.h>

#include "tools/replay/reader.h"

static bool take_number(struct span *line, unsigned base, uint64_t *number)
{
	struct span word;

	return word_take(line, &word) && word_number(word, base, number);
}

/* Valgrind marks its own remarks with ==PID== or --PID--. */
static bool is_remark(struct span line)
{
	return line.length > 2 && (!memcmp(line.text, "==", 2) || !memcmp(line.text, "--", 2)) &&
	       isdigit((unsigned char)line.text[2]);
}

/* "I  04001090,3" or " S 1ffefffd78,8": a kind, an address and a size. */
static bool parse_lackey(struct span line, struct access *access)
{
	struct span kind;

	if (!word_take(&line, &kind) || !word_is_among(kind, "I L S M ") || *line.text != ' ')
		return false;
	access->is_write = word_operation(kind) == WRITE;
	return take_number(&line, 16, &access->number) && *line.text == ',' &&
	       take_number(&line, 10, &access->bytes) && !word_trim(line).length;
}

bool is_lackey(struct span line)
{
	return is_remark(line) || parse_lackey(line, &(struct access){0});
}

const char *lackey_read(struct reader *reader, struct span line)
{
	struct access access = {0};

	if (parse_lackey(line, &access))
		return reader_add(reader, access);
	return is_remark(line) ? NULL : "expected I, L, S or M, an address, a comma and a size";
}

/*
 * Dinero III has a digit and an address. Dinero IV has a letter, an address and a size. Numbers are
 * hexadecimal, and the rest of the line is a comment.
 */
const char *dinero_read(struct reader *reader, struct span line)
{
	struct access access = {0};
	struct span label;

	if (!word_take(&line, &label) || !word_is_among(label, "0 1 2 r w i "))
		return "expected the label of a read (0, r), a write (1, w) or a fetch (2, i); "
		       "flushes and the like cannot be replayed";
	access.is_write = word_is_among(label, "1 w ");
	if (!take_number(&line, 16, &access.number))
		return "expected a hexadecimal address";
	if (isalpha(label.text[0]) && !take_number(&line, 16, &access.bytes))
		return "expected a hexadecimal size";
	return reader_add(reader, access);
}

/* The traces of Megiddo and Modha's paper on ARC. As there, each block is a page. */
const char *arc_read(struct reader *reader, struct span line)
{
	struct access access = {0};
	uint64_t blocks, unused;

	if (!take_number(&line, 10, &access.number) || !take_number(&line, 10, &blocks) ||
	    !take_number(&line, 10, &unused) || !take_number(&line, 10, &unused) ||
	    word_trim(line).length || __builtin_mul_overflow(blocks, EBB_PAGE_SIZE, &access.bytes))
		return "expected a first block, a count of blocks, and two more numbers";
	return reader_add(reader, access);
}

/* libCacheSim's oracleGeneral. */
const char *oracle_read(struct reader *reader, struct span record)
{
	struct __attribute__((packed)) {
		uint32_t time;
		uint64_t object;
		uint32_t bytes;
		int64_t next_request;
	} request;

	_Static_assert(sizeof(request) == ORACLE_RECORD_BYTES, "the record is packed");
	if (record.length < sizeof(request))
		return "the last record is incomplete";
	memcpy(&request, record.text, sizeof(request));
	return reader_add(reader, (struct access){.number = le64toh(request.object),
	                                          .bytes = le32toh(request.bytes)});
}
