#include "tools/replay/text_file.h"

#include <errno.h>
#include <stdint.h>
#include <string.h>

#include "tools/replay/allocate.h"
#include "tools/replay/decompress.h"

#define CHUNK_BYTES ((size_t)64 << 10)
#define SPARE_BYTES 2 /* for a last LF and a zero */

/* How many bytes a character takes, and which of them holds its low bits. */
struct encoding {
	size_t width, low;
};

/* Makes room for another chunk. Returns false, and notes the cut, if the text is full. */
static bool grow(struct text *text, size_t *capacity)
{
	text->is_cut = text->length > MOST_TEXT_BYTES;
	if (!text->is_cut && text->length + CHUNK_BYTES > *capacity) {
		*capacity = 2 * text->length + CHUNK_BYTES;
		text->bytes = reallocate(text->bytes, *capacity + SPARE_BYTES, 1);
	}
	return !text->is_cut;
}

static const char *read_bytes(FILE *file, struct text *text)
{
	for (size_t capacity = 0; !feof(file) && !ferror(file) && grow(text, &capacity);)
		text->length += fread(text->bytes + text->length, 1, CHUNK_BYTES, file);
	return ferror(file) ? strerror(errno) : NULL;
}

/* Replaces packed bytes by what they hold. */
static const char *unpack(struct text *text)
{
	struct text packed = *text;
	struct decompressor *decompressor = decompressor_open(packed.bytes, packed.length);
	ptrdiff_t got = 1;

	if (!decompressor)
		return NULL;
	*text = (struct text){0};
	for (size_t capacity = 0; got > 0 && grow(text, &capacity);) {
		got = decompressor_read(decompressor, text->bytes + text->length, CHUNK_BYTES);
		text->length += got > 0 ? (size_t)got : 0;
	}
	decompressor_close(decompressor);
	free(packed.bytes);
	return got < 0 ? "its compressed data is damaged or truncated" : NULL;
}

/* A text starts with a byte-order mark or with ASCII, so its first zeros tell the encoding. */
static struct encoding detect_encoding(const struct text *text)
{
	uint8_t first[4] = {1, 1, 1, 1};

	memcpy(first, text->bytes, text->length < sizeof(first) ? text->length : sizeof(first));
	if (!first[0] && !first[1])
		return (struct encoding){4, 3};
	if (!first[2] && !first[3])
		return (struct encoding){4, 0};
	if (!first[0] || (first[0] == 0xfe && first[1] == 0xff))
		return (struct encoding){2, 1};
	if (!first[1] || (first[0] == 0xff && first[1] == 0xfe))
		return (struct encoding){2, 0};
	return (struct encoding){1, 0};
}

/* The character at `bytes` if it is ASCII, or else a space. */
static char decode(const char *bytes, struct encoding encoding)
{
	for (size_t i = 0; i < encoding.width; i++)
		if (i == encoding.low ? (uint8_t)bytes[i] >= 0x7f : bytes[i] != 0)
			return ' ';
	return bytes[encoding.low];
}

/* Works in place, since the text only shrinks. Returns false at a zero, which no text holds. */
static bool reduce_to_ascii(struct text *text)
{
	struct encoding encoding = detect_encoding(text);
	const char *end = text->bytes + text->length / encoding.width * encoding.width;
	char *out = text->bytes, previous = '\0';

	for (const char *in = text->bytes; in < end; in += encoding.width) {
		char character = decode(in, encoding);

		if (character == '\0')
			return false;
		if (character == '\r' || (character == '\n' && previous != '\r'))
			*out++ = '\n';
		else if (character != '\n')
			*out++ = (char)(character < ' ' && character != '\t' ? ' ' : character);
		previous = character;
	}
	/* The last line of a cut text may stop in the middle of a number. */
	while (text->is_cut && out > text->bytes && out[-1] != '\n')
		out--;
	*out++ = '\n';
	*out = '\0';
	text->length = (size_t)(out - text->bytes);
	return true;
}

const char *text_file_read(FILE *file, struct text *text)
{
	*text = (struct text){.bytes = allocate(SPARE_BYTES, 1)};

	const char *fault = read_bytes(file, text) ?: unpack(text);

	if (fault)
		return fault;
	if (text->length >= 4 && !memcmp(text->bytes, "PK\3\4", 4))
		return "it is a ZIP archive or a workbook; unzip it, or save it as CSV";
	return reduce_to_ascii(text) ? NULL : "it is not plain text, but holds zero bytes";
}
