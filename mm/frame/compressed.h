/* A compressed page, wherever it is kept. */
#ifndef MM_FRAME_COMPRESSED_H
#define MM_FRAME_COMPRESSED_H

#include "../support/base.h"

/* A page that compresses worse than this is not worth the time. */
#define MAX_COMPRESSED (EBB_PAGE_SIZE * 3 / 4)

/* The quickest first. */
enum codec {
	CODEC_VECTOR, /* the host's, for heaps */
	CODEC_WORDS,  /* libebb's own, for heaps */
	CODEC_FAST,   /* the host's fast codec */
	CODEC_BYTES,  /* libebb's own, for text */
	CODEC_DENSE,  /* the host's dense codec */
	CODEC_FILL,   /* one word, which the page repeats */
};

#define CODEC_COUNT CODEC_FILL

/* Its bytes may run on from one frame into another. */
struct compressed {
	char *start, *rest;
	uint32_t start_size, size;
	enum codec codec;
};

static inline struct compressed compressed_at(void *bytes, uint32_t size, enum codec codec)
{
	return (struct compressed){bytes, NULL, size, size, codec};
}

static inline char *compressed_byte(struct compressed data, uint32_t offset)
{
	return offset < data.start_size ? data.start + offset
	                                : data.rest + (offset - data.start_size);
}

/* Both have the same size. */
static inline void compressed_copy(struct compressed to, struct compressed from)
{
	uint32_t first = min32(to.start_size, from.start_size);
	uint32_t second = max32(to.start_size, from.start_size);

	__builtin_memcpy(to.start, from.start, first);
	if (first < second)
		__builtin_memcpy(compressed_byte(to, first), compressed_byte(from, first),
		                 second - first);
	if (second < from.size)
		__builtin_memcpy(compressed_byte(to, second), compressed_byte(from, second),
		                 from.size - second);
}

#endif
