#include "stream.h"

#include "../object/object.h"
#include "trail.h"

#define STREAMS  8
#define HISTORY  24 /* misses that belong to no stream yet: three each for that many */
#define MAX_STEP 1024

#define PLACE_BITS 8

/* How many resident pages a stream may cross between two misses. */
#define MAX_LEAP 512
/* After this many other misses a stream is over, and must not capture a random one. */
#define MAX_SILENCE 1024

/* Misses keep together if so many in a row were within so many pages of the one before. */
#define CLOSE_MISSES 3
#define CLOSE_PAGES  32

#define PROVEN_LENGTH   64
#define DECLARED_LENGTH 512 /* credited to a stream that the program has announced */

/* A step is likely if this many in sixteen of the earlier runs that got so far took it. */
#define LIKELY_SIXTEENTHS 13
/* With nothing else to go by, a run goes on for another such part of its length. */
#define OUTLOOK_SHARE 8
/* One that has outgrown the counts is worth a request of this many pages, at least. */
#define LEAST_OUTLOOK 8

/* Runs that have reached each length. Those by a step of one, upwards, are counted apart. */
struct survival {
	uint8_t reached[SHORT_STREAM + 1];
};

struct streams {
	struct stream streams[STREAMS];
	page_index_t history[HISTORY];
	uint8_t places[1 << PLACE_BITS]; /* in the history, by a hash of the index */
	uint32_t strays;                 /* how many have been put in the history */
	uint32_t misses;
	page_index_t latest; /* miss */
	uint32_t closeness;  /* rises with each miss near the one before, and halves with another */
	struct survival survival[2];
};

static struct survival *survival_of(struct streams *all, int32_t step)
{
	return &all->survival[step == 1];
}

/* A run has grown from one length to another. Old runs fade as the counts fill up. */
static void note_growth(struct survival *survival, uint32_t from, uint32_t to)
{
	for (uint32_t length = from + 1; length <= min32(to, SHORT_STREAM); length++)
		if (++survival->reached[length] == UINT8_MAX)
			for (unsigned i = 0; i <= SHORT_STREAM; i++)
				survival->reached[i] /= 2;
}

/* Whether the page could have been used without a miss. */
static bool is_at_hand(const struct view *view, page_index_t index)
{
	const struct page *page = view_page(view, index);

	return page && !page_evicted(page) &&
	       (page_is(page, PAGE_MAPPED) || !page_is(page, PAGE_UNUSED));
}

/* In how many steps the stream reaches the miss with no miss on the way; 0 if it does not. */
static uint32_t steps_to(const struct stream *stream, const struct miss *miss)
{
	struct stride path = {stream->last, stream->step, MAX_LEAP};
	uint32_t steps = 1;

	if (miss->index == stream->last || !stride_has(&path, miss->index))
		return 0;
	for (; stride_at(&path, steps) != miss->index; steps++)
		if (!is_at_hand(miss->view, stride_at(&path, steps)))
			return 0;
	return steps;
}

static struct stream *continue_stream(struct streams *all, const struct miss *miss)
{
	for (struct stream *stream = all->streams; stream < &all->streams[STREAMS]; stream++) {
		uint32_t steps;

		if (all->misses - stream->seen > MAX_SILENCE)
			stream->step = 0;
		steps = stream->step ? steps_to(stream, miss) : 0;
		if (steps) {
			/* A leap proves no more than the stream's record bears out. */
			uint32_t length =
				min32(stream->length + min32(steps, stream->length), INT32_MAX);

			note_growth(survival_of(all, stream->step), stream->length, length);
			stream->length = length;
			return stream;
		}
	}
	return NULL;
}

static uint32_t hash_of(page_index_t index)
{
	return index * 0x9e3779b1u >> (32 - PLACE_BITS);
}

/* A later miss with the same hash hides it, which only puts off the start of a stream. */
static bool in_history(const struct streams *all, page_index_t index)
{
	return all->strays && all->history[all->places[hash_of(index)]] == index;
}

static uint32_t magnitude(int32_t step)
{
	return step < 0 ? -(uint32_t)step : (uint32_t)step;
}

/* The shortest step by which two earlier misses lead up to this one, or 0. */
static int32_t find_step(const struct streams *all, page_index_t index)
{
	int32_t best = 0;

	for (unsigned i = 0; i < min32(all->strays, HISTORY); i++) {
		int32_t step = (int32_t)(index - all->history[i]);

		if (step && magnitude(step) <= (best ? magnitude(best) : MAX_STEP) &&
		    in_history(all, all->history[i] - (uint32_t)step))
			best = step;
	}
	return best;
}

/* Long silence makes a stream dispensable, and so does shortness: it may be a coincidence. */
static uint32_t staleness(const struct streams *all, const struct stream *stream)
{
	if (!stream->step)
		return UINT32_MAX;
	return (all->misses - stream->seen) *
	       (PROVEN_LENGTH / min32(stream->length, PROVEN_LENGTH));
}

static struct stream *start_stream(struct streams *all, page_index_t index, int32_t step,
                                   uint32_t length)
{
	struct stream *stalest = all->streams;

	for (struct stream *stream = all->streams; stream < &all->streams[STREAMS]; stream++)
		if (staleness(all, stream) > staleness(all, stalest))
			stalest = stream;
	*stalest = (struct stream){.behind = index, .step = step, .length = length};
	note_growth(survival_of(all, step), length - 1, length);
	return stalest;
}

/* A mapped file is read in blocks, which would look like trails, and which serve its runs anyway.
 */
static struct stream *resume_stream(struct streams *all, const struct miss *miss)
{
	if (miss->mapped && object_is_file(miss->view->object))
		return NULL;
	for (int32_t step = 1; step >= -1; step -= 2) {
		uint32_t length = ebb_trail_length(miss, step);

		if (length) {
			struct stream *stream = start_stream(all, miss->index, step, length + 1);

			/* Its previous miss may have been that far back, and lagged too. */
			stream->behind -= min32(length, 2 * MAP_AHEAD) * (uint32_t)step;
			return stream;
		}
	}
	return NULL;
}

static struct stream *find_stream(struct streams *all, const struct miss *miss)
{
	struct stream *stream = continue_stream(all, miss);
	int32_t step;

	if (stream)
		return stream;
	if (miss->advice == EBB_ADVISE_SEQUENTIAL)
		return start_stream(all, miss->index, 1, DECLARED_LENGTH);
	stream = resume_stream(all, miss);
	if (stream)
		return stream;
	step = in_history(all, miss->index - 1) ? 1 : find_step(all, miss->index);
	all->places[hash_of(miss->index)] = all->strays % HISTORY;
	all->history[all->strays++ % HISTORY] = miss->index;

	if (!step) {
		note_growth(survival_of(all, 1), 0, 1);
		return NULL;
	}

	/* Random misses often line up by some long step, so such a stream has one more to prove. */
	return start_stream(all, miss->index, step, step == -1 ? 3 : 2);
}

static void note_miss(struct streams *all, page_index_t index)
{
	bool is_close = magnitude((int32_t)(index - all->latest)) <= CLOSE_PAGES;

	all->closeness =
		is_close ? min32(all->closeness + 1, 4 * CLOSE_MISSES) : all->closeness / 2;
	all->latest = index;
	all->misses++;
}

bool ebb_misses_keep_together(const struct view *view)
{
	return view->history.streams && view->history.streams->closeness >= CLOSE_MISSES;
}

struct stream *ebb_stream_note(const struct miss *miss)
{
	struct read_history *history = &miss->view->history;
	struct stream *stream;

	/* Views that never miss a resident page need none of this. */
	if (!history->streams && !miss->resident)
		history->streams = ebb_alloc(miss->view->object->mm, sizeof(struct streams),
		                             EBB_NOWAIT | EBB_ZERO);
	if (!history->streams)
		return NULL;
	note_miss(history->streams, miss->index);
	stream = find_stream(history->streams, miss);
	if (stream) {
		stream->last = miss->index;
		stream->seen = history->streams->misses;
	}
	return stream;
}

uint32_t ebb_stream_outlook(const struct view *view, int32_t step, uint32_t length)
{
	uint32_t guess = max32(length / OUTLOOK_SHARE, LEAST_OUTLOOK), end = length, peers, most;
	const uint8_t *reached;

	if (!view->history.streams)
		return 0;

	/* Runs that advance side by side have no forerunners to go by. */
	if (length >= SHORT_STREAM / 2)
		return guess;
	reached = survival_of(view->history.streams, step)->reached;
	peers = excess32(reached[length], 1);
	most = excess32(length, 2) / OUTLOOK_SHARE + peers / 2; /* few peers prove little */
	while (end < min32(length + most, SHORT_STREAM) &&
	       16 * reached[end + 1] >= LIKELY_SIXTEENTHS * peers)
		end++;
	return end < SHORT_STREAM ? end - length : max32(end - length, LEAST_OUTLOOK);
}

struct stride ebb_stream_behind(struct stream *stream, uint32_t lag)
{
	uint32_t steps = (uint32_t)((int32_t)(stream->last - stream->behind) / stream->step);
	struct stride behind = {stream->behind, stream->step, excess32(steps, lag)};

	stream->behind = stride_at(&behind, behind.count);
	return behind;
}
