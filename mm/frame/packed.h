/* A packed page, wherever it is kept. */
#ifndef MM_FRAME_PACKED_H
#define MM_FRAME_PACKED_H

#include "../support/base.h"

/* A page that packs worse than this is not worth the time. */
#define MAX_PACKED (EBB_PAGE_SIZE * 3 / 4)

enum packing {
	PACKING_WORDS, /* libebb's own, for heaps */
	PACKING_FAST,  /* the host's fast codec */
	PACKING_BYTES, /* libebb's own, for text */
	PACKING_DENSE, /* the host's dense codec */
	PACKING_FILL,  /* one word, which the page repeats */
};

#define CODEC_COUNT PACKING_FILL

/* Its bytes may run on from one frame into another. */
struct packed {
	char *start, *rest;
	uint32_t start_size, size;
	enum packing packing;
};

static inline struct packed packed_at(void *bytes, uint32_t size, enum packing packing)
{
	return (struct packed){bytes, NULL, size, size, packing};
}

/* Both have the same size. */
void ebb_packed_copy(struct packed to, struct packed from);

#endif
