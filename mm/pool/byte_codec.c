/*
 * The format: the number of bytes that have a code; the length of the escape code; each such byte
 * and the length of its code; the codes, highest bit first; and a word of padding.
 *
 * A code of N bits owns 2^(8 - N) of the 256 values that the next 8 bits can have: its span. The
 * spans lie side by side, the widest first, so the lengths are enough to rebuild the codes.
 */
#include "byte_codec.h"

#include "loose_word.h"

#define VALUES  256
#define LONGEST 8 /* bits of a code */

/* Four bytes must fit the 56 bits that one load or store is sure to move, even if all escape. */
#define GROUP          4
#define LONGEST_ESCAPE 6

/* Each value of a span stands for two samples, and the escape code is granted some in advance. */
#define ESCAPE_SAMPLES (2 << (LONGEST - LONGEST_ESCAPE))
#define SAMPLES        (2 * VALUES - ESCAPE_SAMPLES)

/* They are taken in runs, by odd steps, so that they meet every field of a record. */
#define SAMPLE_RUN  8
#define SAMPLE_STEP 7
#define RUN_STEP    65

/* With more common values than this, codes would take over 6 bits on average. */
#define MOST_CODES 96

/* The last of them is the escape code. */
struct code_book {
	unsigned count;
	struct {
		uint8_t byte, length;
		uint16_t samples;
	} codes[MOST_CODES + 1];
};

static uint32_t span_of(unsigned length)
{
	return VALUES >> length;
}

/* Shannon's length, which is never too short for all the codes to fit. Returns its span. */
static uint32_t add_code(struct code_book *book, unsigned byte, uint32_t samples)
{
	unsigned length = max32(LONGEST + 1 - (31 - (unsigned)__builtin_clz(samples)), 1);

	book->codes[book->count].byte = (uint8_t)byte;
	book->codes[book->count].length = (uint8_t)length;
	book->codes[book->count++].samples = (uint16_t)samples;
	return span_of(length);
}

/* Gives the values that no span has to the codes that have most samples for their span. */
static void shorten_codes(struct code_book *book, uint32_t spare)
{
	for (uint32_t thirds = 11; thirds >= 3 && spare; thirds -= 2) {
		for (unsigned i = 0; i < book->count; i++) {
			uint32_t span = span_of(book->codes[i].length);

			if (3u * book->codes[i].samples >= thirds * span && span <= spare &&
			    book->codes[i].length > 1) {
				book->codes[i].length--;
				spare -= span;
			}
		}
	}
}

/* Returns false unless the sample would shrink by a quarter. `counts` is scratch. */
static bool fit_codes(struct code_book *book, const uint8_t *bytes, uint64_t *counts)
{
	uint32_t escapes = ESCAPE_SAMPLES, spare = VALUES, bits;

	__builtin_memset(counts, 0, VALUES * sizeof(*counts));
	for (unsigned run = 0; run < SAMPLES / SAMPLE_RUN; run++, bytes += RUN_STEP)
#pragma GCC unroll 8
		for (size_t i = 0; i < SAMPLE_RUN; i++)
			counts[bytes[i * SAMPLE_STEP]]++;
	book->count = 0;
#pragma GCC unroll 4
	for (unsigned byte = 0; byte < VALUES; byte++) {
		if (counts[byte] < 2)
			escapes += (uint32_t)counts[byte];
		else if (book->count < MOST_CODES)
			spare -= add_code(book, byte, (uint32_t)counts[byte]);
		else
			return false;
	}
	shorten_codes(book, spare - add_code(book, 0, escapes));
	bits = 8 * (escapes - ESCAPE_SAMPLES);
	for (unsigned i = 0; i < book->count; i++)
		bits += (uint32_t)book->codes[i].samples * book->codes[i].length;
	return bits <= SAMPLES * 8 * MAX_COMPRESSED / EBB_PAGE_SIZE;
}

/* Where the first span of each length starts. Returns false if they do not all fit. */
static bool place_spans(const struct code_book *book, uint32_t starts[LONGEST + 2])
{
	__builtin_memset(starts, 0, (LONGEST + 2) * sizeof(*starts));
	for (unsigned i = 0; i < book->count; i++) {
		unsigned length = book->codes[i].length;

		if (!length || length > LONGEST)
			return false;
		starts[length + 1] += span_of(length);
	}
	for (unsigned length = 1; length <= LONGEST; length++)
		starts[length + 1] += starts[length];
	return starts[LONGEST + 1] <= VALUES;
}

static uint32_t take_span(uint32_t *starts, unsigned length)
{
	return (starts[length] += span_of(length)) - span_of(length);
}

/* For each byte: its bits, and below them, in the lowest 8, their number. */
static void make_encoder(const struct code_book *book, uint64_t *encoder)
{
	unsigned escape = book->count - 1, escape_length = book->codes[escape].length;
	uint32_t starts[LONGEST + 2], escape_code;

	place_spans(book, starts);
	escape_code = take_span(starts, escape_length) >> (LONGEST - escape_length);
#pragma GCC unroll 8
	for (uint64_t byte = 0; byte < VALUES; byte++)
		encoder[byte] = (escape_code << 8 | byte) << 8 | (escape_length + 8);
	for (unsigned i = 0; i < escape; i++) {
		unsigned length = book->codes[i].length;

		encoder[book->codes[i].byte] =
			take_span(starts, length) >> (LONGEST - length) << 8 | length;
	}
}

static uint8_t *put_book(uint8_t *out, const struct code_book *book)
{
	*out++ = (uint8_t)(book->count - 1);
	*out++ = book->codes[book->count - 1].length;
	for (unsigned i = 0; i < book->count - 1; i++) {
		*out++ = book->codes[i].byte;
		*out++ = book->codes[i].length;
	}
	return out;
}

/* The lowest `*count` of `*bits` are those of a byte that is not yet whole. */
static ALWAYS_INLINE uint8_t *put_group(uint8_t *out, const uint8_t *in, const uint64_t *encoder,
                                        uint64_t *bits, uint64_t *count)
{
	uint64_t sum = *count; /* only its lowest 6 bits matter */

#pragma GCC unroll 4
	for (unsigned i = 0; i < GROUP; i++) {
		uint64_t code = encoder[in[i]];

		*bits = *bits << code % 64 | code >> 8;
		sum += code;
	}
	*(loose_word_t *)out = big_endian(*bits << -sum % 64);
	*count = sum % 8;
	return out + sum % 64 / 8;
}

uint32_t ebb_bytes_compress(const void *page, void *compressed)
{
	const uint8_t *in = page, *end = in + EBB_PAGE_SIZE;
	uint8_t *out, *limit = (uint8_t *)compressed + MAX_COMPRESSED - 2 * sizeof(uint64_t);
	uint64_t encoder[VALUES];
	struct code_book book;
	uint64_t bits = 0, count = 0;

	if (!fit_codes(&book, in, encoder))
		return 0;
	make_encoder(&book, encoder);
	for (out = put_book(compressed, &book); in < end && out < limit; in += 2 * GROUP) {
		out = put_group(out, in, encoder, &bits, &count);
		out = put_group(out, in + GROUP, encoder, &bits, &count);
	}
	if (out >= limit)
		return 0;
	*(loose_word_t *)out = count ? big_endian(bits << (64 - count)) : 0;
	return (uint32_t)(out + sizeof(uint64_t) - (uint8_t *)compressed);
}

/* What the next 8 bits begin with. A length of 0 stands for the escape code. */
struct decoder {
	uint8_t bytes[VALUES], lengths[VALUES];
	unsigned escape_length;
};

/* Returns where the codes start, or NULL. */
static const uint8_t *get_book(const uint8_t *in, uint32_t size, struct decoder *decoder)
{
	uint32_t starts[LONGEST + 2];
	struct code_book book;

	if (size < 2 || in[0] > MOST_CODES || in[1] > LONGEST_ESCAPE || size < 2u + 2 * in[0])
		return NULL;
	book.count = in[0] + 1u;
	book.codes[in[0]].length = in[1];
	for (unsigned i = 0; i < in[0]; i++)
		book.codes[i].length = in[3 + 2 * i];
	if (!place_spans(&book, starts))
		return NULL;
	__builtin_memset(decoder->lengths, 0, VALUES);
	decoder->escape_length = in[1];
	take_span(starts, in[1]);
	for (unsigned i = 0; i < in[0]; i++) {
		uint8_t byte = in[2 + 2 * i], length = book.codes[i].length;

		for (uint32_t at = take_span(starts, length); at < starts[length]; at++) {
			decoder->bytes[at] = byte;
			decoder->lengths[at] = length;
		}
	}
	return in + 2 + 2 * in[0];
}

/* Takes a byte's code off the top of `*bits`. */
static ALWAYS_INLINE uint8_t decode(const struct decoder *decoder, uint64_t *bits)
{
	size_t next = *bits >> (64 - LONGEST);
	uint8_t byte;

	if (__builtin_expect(decoder->lengths[next], 1)) {
		*bits <<= decoder->lengths[next];
		return decoder->bytes[next];
	}
	*bits <<= decoder->escape_length;
	byte = (uint8_t)(*bits >> 56);
	*bits <<= 8;
	return byte;
}

bool ebb_bytes_decompress(const void *compressed, uint32_t size, void *page)
{
	struct decoder decoder;
	const uint8_t *in = get_book(compressed, size, &decoder), *last;
	unsigned used = 0; /* bits of the byte at `in` */

	if (!in || size < sizeof(uint64_t))
		return false;
	last = (const uint8_t *)compressed + size - sizeof(uint64_t);
	for (uint8_t *out = page; out < (uint8_t *)page + EBB_PAGE_SIZE; out += GROUP) {
		uint64_t bits;

		if (in > last)
			return false;
		/* The lowest bit is a marker: how far it has risen tells how many were used. */
		bits = (big_endian(*(const loose_word_t *)in) | 1) << used;
#pragma GCC unroll 4
		for (unsigned i = 0; i < GROUP; i++)
			out[i] = decode(&decoder, &bits);
		used = (unsigned)__builtin_ctzll(bits);
		in += used / 8;
		used %= 8;
	}
	return in == last;
}
