#include "compressor.h"

#include "../frame/alloc.h"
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
/* Then at most one page in this many has one, and trials add about that share to the time. */
#define TRIAL_PERIOD 128
#define TRIAL_SHARE  64

/*
 * A codec must save this many times what it takes. An entry takes frames from resident pages, which
 * are used more often than the evicted ones that it stands among, and it may never be loaded.
 */
#define LEAST_YIELD 2

static struct compressor *compressor_of(struct ebb *mm)
{
	return &mm->pool->compressor;
}

static const struct ebb_codec *dense_codec(struct ebb *mm)
{
	return compressor_of(mm)->hosts[CODEC_DENSE];
}

void ebb_compressor_init(struct ebb *mm)
{
	struct compressor *compressor = compressor_of(mm);

	compressor->lock.rank = RANK_COMPRESSOR;
	compressor->workspace_frames = EMPTY_QUEUE;
}

static bool affords_workspace(struct ebb *mm)
{
	const struct ebb_codec *hosts = dense_codec(mm);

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

	for (unsigned i = 0; i < dense_codec(mm)->frames; i++) {
		struct page *frame = ebb_page_alloc(mm, ALLOC_NORMAL);

		if (!frame)
			return false;
		ebb_queue_link(mm, &compressor_of(mm)->workspace_frames, frame, false);
		count(mm, pool_frames, 1);
		frames[i] = page_frame(mm, frame);
	}
	return !dense_codec(mm)->open || dense_codec(mm)->open(mm->context, frames);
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

/* There is a codec more, or one less. */
static void rate_again(struct ebb *mm)
{
	for (enum content content = 0; content < CONTENT_COUNT; content++)
		compressor_of(mm)->until_trial[content] = 0;
}

bool ebb_workspace_open(struct ebb *mm)
{
	struct compressor *compressor = compressor_of(mm);

	if (!relaxed_load(compressor->is_open) && affords_workspace(mm) &&
	    ebb_direct_reclaim(mm, NULL, dense_codec(mm)->frames)) {
		lock_both(mm);
		if (!compressor->is_open)
			relaxed_store(compressor->is_open, build_workspace(mm));
		if (compressor->is_open)
			rate_again(mm);
		else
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
		if (dense_codec(mm)->close)
			dense_codec(mm)->close(mm->context);
		relaxed_store(compressor_of(mm)->is_open, false);
		free_workspace_frames(mm);
		rate_again(mm);
	}
	unlock_both(mm);
}

/* NULL for libebb's own, and for one that the host lacks or that is not open. */
static const struct ebb_codec *hosts_codec(const struct compressor *compressor, enum codec codec)
{
	if (codec >= CODEC_COUNT || (codec == CODEC_DENSE && !relaxed_load(compressor->is_open)))
		return NULL;
	return compressor->hosts[codec];
}

static bool is_usable(const struct compressor *compressor, enum codec codec)
{
	return codec == CODEC_WORDS || codec == CODEC_BYTES || hosts_codec(compressor, codec);
}

static struct compressed compress_as(struct ebb *mm, const void *page, enum codec codec)
{
	struct compressor *compressor = compressor_of(mm);
	const struct ebb_codec *hosts = hosts_codec(compressor, codec);
	size_t size = 0;

	if (hosts)
		size = hosts->compress(mm->context, page, compressor->output, MAX_COMPRESSED);
	else if (codec == CODEC_WORDS)
		size = ebb_words_compress(page, compressor->output);
	else if (codec == CODEC_BYTES)
		size = ebb_bytes_compress(page, compressor->output);
	return compressed_at(compressor->output, (uint32_t)size, codec);
}

struct compressed ebb_compress_spare(struct ebb *mm, enum codec codec)
{
	return compress_as(mm, compressor_of(mm)->spare, codec);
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

		if (!is_usable(compressor_of(mm), codec))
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

/* The first compression is paid for, and the page is decompressed from it once in either case. */
enum codec ebb_codec_to_recompress(struct ebb *mm, enum content content, struct prices prices)
{
	enum codec quickest = choose(mm, content, (struct prices){0, prices.device_ns});
	enum codec best = choose(mm, content, prices);
	struct rating rating = ebb_codec_rating(mm, content, best);
	uint32_t saved = excess32(ebb_codec_rating(mm, content, quickest).size, rating.size);

	return worth(saved, prices.room_ns) > time_of(rating) ? best : CODEC_VECTOR;
}

/* At best it would halve a page again, for the time of the host's other general codec. */
bool ebb_density_may_pay(struct ebb *mm, struct prices prices)
{
	for (enum content content = 0; content < CONTENT_COUNT; content++) {
		struct rating best = ebb_codec_rating(mm, content, choose(mm, content, prices));

		if (worth(best.size / 2, prices.room_ns) >
		    max64(time_of(best), time_of(ebb_codec_rating(mm, content, CODEC_FAST))))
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
	struct rating *ratings = compressor_of(mm)->ratings[content];
	bool would_gain = false, lacks_trials = false;
	uint64_t time_ns = 0, usual_ns;
	enum codec best;

	for (enum codec codec = 0; codec < CODEC_COUNT; codec++) {
		struct rating sample;

		if (!is_usable(compressor_of(mm), codec))
			continue;
		sample = try_codec(mm, page, codec, &ratings[codec]);
		would_gain |= beats_the_device(sample, (struct prices){0, prices.device_ns / 2});
		lacks_trials |= ratings[codec].trials < FIRST_TRIALS;
		time_ns += time_of(sample);
	}
	best = choose(mm, content, prices);
	if (lacks_trials || (would_gain && best == CODEC_COUNT))
		return 0;
	usual_ns = best == CODEC_COUNT ? prices.device_ns : time_of(ratings[best]);
	return (uint32_t)min64(max64(TRIAL_SHARE * time_ns / (usual_ns + 1), TRIAL_PERIOD),
	                       mm->frames / 2 + TRIAL_PERIOD);
}

/* After the best has failed: the byte codec, which declines quickly; without swap, any. */
static struct compressed compress_otherwise(struct ebb *mm, const void *page, enum content content,
                                            struct prices prices, enum codec failed)
{
	struct compressed data = {0};

	if (!relaxed_load(mm->swap->writable)) {
		for (enum codec codec = 0; codec < CODEC_COUNT && !data.size; codec++)
			if (codec != failed)
				data = compress_as(mm, page, codec);
	} else if (failed != CODEC_BYTES &&
	           beats_the_device(compressor_of(mm)->ratings[content][CODEC_BYTES], prices)) {
		data = compress_as(mm, page, CODEC_BYTES);
	}
	return data;
}

struct compressed ebb_compress(struct ebb *mm, const struct page *frame, enum content content,
                               struct prices prices)
{
	struct compressor *compressor = compressor_of(mm);
	uint32_t *until_trial = &compressor->until_trial[content];
	void *page = page_data(mm, frame);
	bool is_trial = !*until_trial;
	struct compressed data;
	enum codec best;

	if (ebb_page_is_filled(mm, frame))
		return compressed_at(page, sizeof(uint64_t), CODEC_FILL);
	*until_trial = is_trial ? hold_trial(mm, page, content, prices) : *until_trial - 1;
	best = choose(mm, content, prices);
	data = compress_as(mm, page, best);
	if (data.size)
		return data;

	/* A codec that seldom fails has done so: look again soon. */
	if (best != CODEC_COUNT && compressor->ratings[content][best].failed < EBB_PAGE_SIZE / 4)
		*until_trial /= 2;
	data = compress_otherwise(mm, page, content, prices, best);
	count(mm, pool_rejects, !data.size && (is_trial || best != CODEC_COUNT));
	return data;
}
