#include "compressor.h"

#include "../frame/alloc.h"
#include "../frame/content.h"
#include "../reclaim/direct.h"
#include "../support/counters.h"
#include "../swap/area.h"
#include "byte_codec.h"
#include "state.h"
#include "word_codec.h"

/* A machine does without a workspace that would take more than this share of it. */
#define WORKSPACE_SHARE 32

/* The ratings are means over about this many trials. The first few come one after the other. */
#define RATING_MEMORY 8
#define FIRST_TRIALS  4
/* Then at most one page in this many has one, and trials take at most that share of the time. */
#define TRIAL_PERIOD 128

/*
 * A codec must save this many times what it takes. An entry takes frames from resident pages, which
 * are used more often than the evicted ones that it stands among, and it may never be loaded.
 */
#define LEAST_YIELD 2

/*
 * The word codec may be half way through a page before it declines. So each refusal counts one
 * against it and each success more than that in its favour, and beyond a limit it sees only a
 * sample.
 */
#define REFUSALS_FORGIVEN 3
#define MOST_REFUSALS     32
#define WORDS_PERIOD      16

static struct compressor *compressor_of(struct ebb *mm)
{
	return &mm->pool->compressor;
}

void ebb_compressor_init(struct ebb *mm)
{
	struct compressor *compressor = compressor_of(mm);

	compressor->lock.rank = RANK_COMPRESSOR;
	compressor->workspace_frames = EMPTY_QUEUE;
}

static bool affords_workspace(struct ebb *mm)
{
	const struct ebb_codec *hosts = compressor_of(mm)->dense;

	return hosts && hosts->frames < mm->frames / WORKSPACE_SHARE;
}

static void free_workspace_frames(struct ebb *mm)
{
	struct queue *frames = &compressor_of(mm)->workspace_frames;

	while (frames->length) {
		struct page *frame = &mm->pages[frames->head];

		ebb_queue_unlink(mm, frames, frame);
		ebb_page_free(mm, frame);
		uncount(mm, pool_frames, 1);
	}
}

static bool build_workspace(struct ebb *mm)
{
	struct ebb_frame frames[EBB_MAX_WORKSPACE_FRAMES];

	for (unsigned i = 0; i < compressor_of(mm)->dense->frames; i++) {
		struct page *frame = ebb_page_alloc(mm, ALLOC_NORMAL);

		if (!frame)
			return false;
		ebb_queue_link(mm, &compressor_of(mm)->workspace_frames, frame, false);
		count(mm, pool_frames, 1);
		frames[i] = page_frame(mm, frame);
	}
	return !compressor_of(mm)->dense->open ||
	       compressor_of(mm)->dense->open(mm->context, frames);
}

static void lock_both(struct ebb *mm)
{
	ebb_mutex_lock(mm, &compressor_of(mm)->lock);
	pool_lock(mm);
}

static void unlock_both(struct ebb *mm)
{
	pool_unlock(mm);
	ebb_mutex_unlock(mm, &compressor_of(mm)->lock);
}

bool ebb_workspace_open(struct ebb *mm)
{
	struct compressor *compressor = compressor_of(mm);

	if (!relaxed_load(compressor->is_open) && affords_workspace(mm) &&
	    ebb_direct_reclaim(mm, NULL, compressor_of(mm)->dense->frames)) {
		lock_both(mm);
		if (!compressor->is_open)
			relaxed_store(compressor->is_open, build_workspace(mm));
		if (!compressor->is_open)
			free_workspace_frames(mm);
		unlock_both(mm);
	}
	return relaxed_load(compressor->is_open);
}

static bool is_idle(struct ebb *mm)
{
	return relaxed_load(compressor_of(mm)->is_open) && !relaxed_load(mm->pool->logs.entries) &&
	       !relaxed_load(mm->swap->packed_pages);
}

void ebb_workspace_close_if_idle(struct ebb *mm)
{
	if (!is_idle(mm))
		return;
	lock_both(mm);
	if (is_idle(mm)) {
		if (compressor_of(mm)->dense->close)
			compressor_of(mm)->dense->close(mm->context);
		relaxed_store(compressor_of(mm)->is_open, false);
		free_workspace_frames(mm);
	}
	unlock_both(mm);
}

/* NULL for libebb's own, and for one that the host lacks or that is not open. */
static const struct ebb_codec *hosts_codec(const struct compressor *compressor, enum codec codec)
{
	if (codec == CODEC_FAST)
		return compressor->fast;
	return codec == CODEC_DENSE && relaxed_load(compressor->is_open) ? compressor->dense : NULL;
}

static bool suits(const struct compressor *compressor, enum content content, enum codec codec)
{
	if (codec == CODEC_DENSE)
		return hosts_codec(compressor, codec);
	if (content == CONTENT_HEAP)
		return codec == CODEC_WORDS;
	return codec == CODEC_BYTES || hosts_codec(compressor, codec);
}

static struct compressed compress_as(struct ebb *mm, const void *page, enum codec codec)
{
	struct compressor *compressor = compressor_of(mm);
	const struct ebb_codec *hosts = hosts_codec(compressor, codec);
	size_t size;

	if (hosts)
		size = hosts->compress(mm->context, page, compressor->output, MAX_COMPRESSED);
	else if (codec == CODEC_WORDS)
		size = ebb_words_compress(page, compressor->output);
	else
		size = ebb_bytes_compress(page, compressor->output);
	return compressed_at(compressor->output, (uint32_t)size, codec);
}

struct compressed ebb_compress_spare(struct ebb *mm)
{
	return compress_as(mm, compressor_of(mm)->spare, CODEC_DENSE);
}

bool ebb_decompress(struct ebb *mm, struct compressed data, void *page)
{
	struct compressor *compressor = compressor_of(mm);
	const struct ebb_codec *hosts = hosts_codec(compressor, data.codec);
	const char *bytes = data.start;

	if (data.start_size < data.size) {
		compressed_copy(compressed_at(compressor->joined, data.size, data.codec), data);
		bytes = compressor->joined;
	}
	if (hosts)
		return hosts->decompress(mm->context, bytes, data.size, page);
	if (data.codec == CODEC_WORDS)
		return ebb_words_decompress(bytes, data.size, page);
	if (data.codec == CODEC_BYTES)
		return ebb_bytes_decompress(bytes, data.size, page);
	if (data.codec != CODEC_FILL || data.size != sizeof(uint64_t))
		return false;
	ebb_fill_with_word(page, bytes);
	return true;
}

struct rating ebb_codec_rating(struct ebb *mm, enum content content, enum codec codec)
{
	const struct rating *rating;

	if (codec == CODEC_FILL)
		return (struct rating){0};
	rating = &compressor_of(mm)->ratings[content][codec];
	return (struct rating){relaxed_load(rating->size), relaxed_load(rating->failed),
	                       relaxed_load(rating->compress_ns),
	                       relaxed_load(rating->decompress_ns), relaxed_load(rating->trials)};
}

static uint64_t time_of(struct rating rating)
{
	return (uint64_t)rating.compress_ns + rating.decompress_ns;
}

/* Of `bytes`, at a price for a frame. */
static uint64_t worth(uint32_t bytes, uint32_t price_ns)
{
	return (uint64_t)bytes * price_ns / EBB_PAGE_SIZE;
}

static uint64_t whole_cost(struct rating rating, struct prices prices)
{
	return time_of(rating) + worth(excess32(rating.size, rating.failed), prices.room_ns) +
	       worth(rating.failed, max32(prices.device_ns, prices.room_ns));
}

static bool beats_the_device(struct rating rating, struct prices prices)
{
	return worth(EBB_PAGE_SIZE - rating.size, prices.device_ns) > LEAST_YIELD * time_of(rating);
}

/* Returns CODEC_COUNT for none. The later codecs are the slower, so each must be denser to count.
 */
static enum codec choose(struct ebb *mm, enum content content, struct prices prices)
{
	enum codec best = CODEC_COUNT;
	struct rating to_beat = {0};

	for (enum codec codec = 0; codec < CODEC_COUNT; codec++) {
		struct rating rating;

		if (!suits(compressor_of(mm), content, codec))
			continue;
		rating = ebb_codec_rating(mm, content, codec);
		if (rating.trials && beats_the_device(rating, prices) &&
		    (best == CODEC_COUNT ||
		     (rating.size < to_beat.size &&
		      whole_cost(rating, prices) < whole_cost(to_beat, prices)))) {
			best = codec;
			to_beat = rating;
		}
	}
	return best;
}

/* How such a page is compressed while room is free. All is 0 if it is not. */
static struct rating quickest(struct ebb *mm, enum content content, struct prices prices)
{
	prices.room_ns = 0;
	return ebb_codec_rating(mm, content, choose(mm, content, prices));
}

/* The first compression is paid for, and the page is decompressed from it once in either case. */
bool ebb_recompressing_pays(struct ebb *mm, enum content content, struct prices prices)
{
	struct rating dense = ebb_codec_rating(mm, content, CODEC_DENSE);

	return relaxed_load(compressor_of(mm)->is_open) && dense.trials &&
	       worth(excess32(quickest(mm, content, prices).size, dense.size), prices.room_ns) >
	               time_of(dense);
}

/* At best it would halve a page, for the time of one of the others. */
bool ebb_density_may_pay(struct ebb *mm, struct prices prices)
{
	for (enum content content = 0; content < CONTENT_COUNT; content++) {
		struct rating rating = quickest(mm, content, prices);

		if (worth(rating.size / 2, prices.room_ns) > time_of(rating))
			return true;
	}
	return false;
}

static void rate(uint32_t *mean, uint32_t sample, uint32_t trials)
{
	relaxed_store(*mean, (uint32_t)(((uint64_t)*mean * trials + sample) / (trials + 1)));
}

/* A codec can be preempted, which is no part of its cost. So a time counts only up to a point. */
static uint32_t time_since(struct ebb *mm, uint64_t start_ns, const struct rating *rating)
{
	uint64_t most_ns = rating->trials ? 2 * time_of(*rating) + 10000 : MILLISECOND_NS;

	return (uint32_t)min64(now_ns(mm) - start_ns, min64(most_ns, SECOND_NS));
}

/* Returns the rating of this one trial. */
static struct rating try_codec(struct ebb *mm, const void *page, enum codec codec,
                               struct rating *rating)
{
	struct rating sample = {.size = EBB_PAGE_SIZE, .failed = EBB_PAGE_SIZE};
	uint64_t start_ns = now_ns(mm);
	struct compressed data = compress_as(mm, page, codec);

	sample.compress_ns = time_since(mm, start_ns, rating);
	pool_lock(mm);
	start_ns = now_ns(mm);
	if (data.size && ebb_decompress(mm, data, compressor_of(mm)->spare))
		sample = (struct rating){data.size, 0, sample.compress_ns,
		                         time_since(mm, start_ns, rating), 0};
	pool_unlock(mm);

	rate(&rating->size, sample.size, rating->trials);
	rate(&rating->failed, sample.failed, rating->trials);
	rate(&rating->compress_ns, sample.compress_ns, rating->trials);
	rate(&rating->decompress_ns, sample.decompress_ns, rating->trials);
	relaxed_store(rating->trials, min32(rating->trials + 1, RATING_MEMORY - 1));
	return sample;
}

/* Returns how many pages may pass before the next. None, if the data seems to have changed. */
static uint32_t hold_trial(struct ebb *mm, const void *page, enum content content,
                           struct prices prices)
{
	struct compressor *compressor = compressor_of(mm);
	uint64_t time_ns = 0;
	bool would_gain = false;

	for (enum codec codec = 0; codec < CODEC_COUNT; codec++) {
		struct rating sample;

		if (!suits(compressor, content, codec))
			continue;
		sample = try_codec(mm, page, codec, &compressor->ratings[content][codec]);
		would_gain |= beats_the_device(sample, (struct prices){0, prices.device_ns / 2});
		time_ns += time_of(sample);
	}
	if (would_gain && choose(mm, content, prices) == CODEC_COUNT)
		return 0;
	return (uint32_t)min64(max64(TRIAL_PERIOD * time_ns / prices.device_ns, TRIAL_PERIOD),
	                       mm->frames / 2 + TRIAL_PERIOD);
}

static bool lacks_trials(const struct compressor *compressor, enum content content)
{
	for (enum codec codec = 0; codec < CODEC_COUNT; codec++)
		if (compressor->ratings[content][codec].trials < FIRST_TRIALS &&
		    suits(compressor, content, codec))
			return true;
	return false;
}

static struct compressed compress_as_heap(struct ebb *mm, const void *page, struct prices prices,
                                          bool for_trial)
{
	struct compressor *compressor = compressor_of(mm);
	struct compressed data;

	if (!for_trial &&
	    (!beats_the_device(compressor->ratings[CONTENT_HEAP][CODEC_WORDS], prices) ||
	     (compressor->refusals == MOST_REFUSALS && ++compressor->offers % WORDS_PERIOD)))
		return (struct compressed){0};
	data = compress_as(mm, page, CODEC_WORDS);
	compressor->refusals = data.size ? excess32(compressor->refusals, REFUSALS_FORGIVEN)
	                                 : min32(compressor->refusals + 1, MOST_REFUSALS);
	return data;
}

/* After the best has failed: the byte codec, which declines quickly; without swap, any. */
static struct compressed compress_otherwise(struct ebb *mm, const void *page, enum content content,
                                            struct prices prices, enum codec failed)
{
	struct compressor *compressor = compressor_of(mm);
	bool has_swap = relaxed_load(mm->swap->writable);
	struct compressed data = {0};

	for (enum codec codec = 0; codec < CODEC_COUNT && !data.size; codec++)
		if (codec != failed && suits(compressor, content, codec) &&
		    (!has_swap || (codec == CODEC_BYTES &&
		                   beats_the_device(compressor->ratings[content][codec], prices))))
			data = compress_as(mm, page, codec);
	return data;
}

struct compressed ebb_compress(struct ebb *mm, const struct page *frame, struct prices prices,
                               enum content *content)
{
	struct compressor *compressor = compressor_of(mm);
	void *page = page_data(mm, frame);
	bool is_text = ebb_page_is_text(mm, frame), is_trial;
	uint32_t *until_trial = &compressor->until_trial[is_text];
	struct compressed data = {0};
	enum codec best;

	*content = is_text ? CONTENT_TEXT : CONTENT_OTHER;
	if (ebb_page_is_filled(mm, frame))
		return compressed_at(page, sizeof(uint64_t), CODEC_FILL);
	if (!is_text)
		data = compress_as_heap(mm, page, prices, !*until_trial);
	if (data.size)
		*content = CONTENT_HEAP;
	is_trial = !*until_trial || lacks_trials(compressor, *content);
	*until_trial = is_trial ? hold_trial(mm, page, *content, prices) : *until_trial - 1;
	if (data.size && !is_trial && !ebb_recompressing_pays(mm, *content, prices))
		return data;

	best = choose(mm, *content, prices);
	data = best == CODEC_COUNT ? (struct compressed){0} : compress_as(mm, page, best);
	if (data.size)
		return data;
	/* A codec that seldom fails has done so: look again soon. */
	if (best != CODEC_COUNT && compressor->ratings[*content][best].failed < EBB_PAGE_SIZE / 4)
		*until_trial /= 2;
	data = compress_otherwise(mm, page, *content, prices, best);
	count(mm, pool_rejects, !data.size && (is_trial || best != CODEC_COUNT));
	return data;
}
