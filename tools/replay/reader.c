#include "tools/replay/reader.h"

#include <ebb/types.h>

#include "tools/replay/input.h"

/* As many as the largest input holds at four bytes each. */
#define MOST_REFERENCES (MOST_INPUT_BYTES / 4)

void reader_note(struct reader *reader, enum note note)
{
	if (reader->notes[note].count++ == 0) {
		reader->notes[note].line = reader->line;
		reader->notes[note].line_number = reader->line_number;
	}
}

const char *reader_add(struct reader *reader, struct access access)
{
	size_t length = reader->recording.trace.length, wanted = reader->notation->first;
	uint64_t last_byte = access.bytes ? access.bytes - 1 : 0;

	if (reader->unit == UNIT_OBJECTS) {
		access.space = access.number;
		access.number = 0;
	} else if (reader->unit == UNIT_BYTES) {
		if (last_byte > UINT64_MAX - access.number)
			return "the access runs past the last address";
		last_byte += access.number % EBB_PAGE_SIZE;
		access.number /= EBB_PAGE_SIZE;
	}

	uint64_t pages = last_byte / EBB_PAGE_SIZE + 1;

	if (wanted && pages >= wanted - length) {
		pages = wanted - length;
		reader->is_full = true;
	}
	if (pages > MOST_REFERENCES - length)
		return "too many references; --first N takes the start";
	for (uint64_t i = 0; i < pages; i++)
		recording_add(&reader->recording, access.space, access.number + i, access.is_write);
	return NULL;
}
