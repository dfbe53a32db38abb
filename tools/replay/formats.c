/* The formats of other people's tools that are not simply tables. */
#include <ctype.h>
#include <endian.h>

#include "tools/replay/progress.h"
#include "tools/replay/reader.h"

/*
 * Dinero III has a digit and an address. Dinero IV has a letter, an address and a size. Numbers are
 * hexadecimal, and the rest of the line is a comment. A "miscellaneous" access, 3 or m, reads.
 */
const char *dinero_read(struct reader *reader, char *line)
{
	const char *label = word_take(&line);
	struct access access = {.is_write = word_is_among(label, "1 w ")};

	if (!word_is_among(label, "0 1 2 3 r w i m "))
		return "expected a label from 0 to 3, or r, w, i or m; a flush cannot be replayed";
	if (!word_number(word_take(&line), true, &access.number) ||
	    (isalpha(*label) && !word_number(word_take(&line), true, &access.bytes)))
		return "expected a hexadecimal address, and after r, w, i or m a size too";
	return reader_add(reader, access);
}

/* libCacheSim's oracleGeneral. Like libCacheSim, this passes over requests of no size. */
const char *oracle_read(struct reader *reader, const char *records, size_t length)
{
	const struct __attribute__((packed)) {
		uint32_t time;
		uint64_t object;
		uint32_t bytes;
		int64_t next_request;
	} *requests = (const void *)records;
	size_t count = length / sizeof(*requests);
	const char *fault = NULL;

	for (size_t i = 0; i < count && !fault; i++) {
		if (reader->recording.trace.length == reader->notation.first)
			return NULL;
		if (requests[i].bytes)
			fault = reader_add(reader,
			                   (struct access){0, le64toh(requests[i].object),
			                                   le32toh(requests[i].bytes), false});
		progress_step(i, count);
	}
	return fault ?: length % sizeof(*requests) ? "the last record is incomplete" : NULL;
}
