/* A compressed page, wherever it is kept. */
#ifndef MM_FRAME_COMPRESSED_H
#define MM_FRAME_COMPRESSED_H

#include "../support/base.h"

/* A page that compresses worse than this is not worth the time. */
#define MAX_COMPRESSED (EBB_PAGE_SIZE * 3 / 4)

enum codec {
	CODEC_WORDS, /* libebb's own, for heaps */
	CODEC_FAST,  /* the host's fast codec */
	CODEC_BYTES, /* libebb's own, for text */
	CODEC_DENSE, /* the host's dense codec */
	CODEC_FILL,  /* one word, which the page repeats */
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

/* Both have the same size. */
void ebb_compressed_copy(struct compressed to, struct compressed from);

#endif
