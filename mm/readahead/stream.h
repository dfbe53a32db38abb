/*
 * Recognising streams: runs of misses a constant step apart, in either direction. A view keeps the
 * few latest at hand. Any further run from neighbour to neighbour is picked up from its trail.
 */
#ifndef MM_READAHEAD_STREAM_H
#define MM_READAHEAD_STREAM_H

#include "../object/plan.h"

/* Up to this length, a view counts how far its streams get. */
#define SHORT_STREAM 32

/* A fault in a longer one maps so many pages ahead. */
#define MAP_AHEAD 16

struct stream {
	page_index_t last;   /* its latest miss */
	page_index_t behind; /* the first page that it has not yet left behind */
	int32_t step;        /* 0 if this is no stream */
	uint32_t length;     /* in steps */
	uint32_t seen;       /* the count of misses at `last` */
};

/* Notes a miss. Returns the stream that it belongs to, or NULL. The object is locked. */
struct stream *ebb_stream_note(const struct miss *miss);

/* Whether each of its latest misses was near the one before, as random ones are not. */
bool ebb_misses_keep_together(const struct view *view);

/*
 * How many more steps a run of this length is likely to take, judging by the view's earlier ones.
 */
uint32_t ebb_stream_outlook(const struct view *view, int32_t step, uint32_t length);

/* The pages that have fallen more than `lag` steps behind since the last call. */
struct stride ebb_stream_behind(struct stream *stream, uint32_t lag);

#endif
