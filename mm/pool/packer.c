#include "packer.h"

#include "../frame/alloc.h"
#include "../frame/content.h"
#include "../reclaim/shortage.h"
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

static struct packer *packer_of(struct ebb *mm)
{
	return &mm->pool->packer;
}

void ebb_packer_init(struct ebb *mm)
{
	struct packer *packer = packer_of(mm);

	packer->lock.rank = RANK_PACKER;
	packer->workspace_frames = EMPTY_QUEUE;
}

static bool affords_workspace(struct ebb *mm)
{
	const struct ebb_codec *codec = packer_of(mm)->dense;

	return codec && codec->frames < mm->frames / WORKSPACE_SHARE;
}

static void free_workspace_frames(struct ebb *mm)
{
	struct queue *frames = &packer_of(mm)->workspace_frames;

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

	for (unsigned i = 0; i < packer_of(mm)->dense->frames; i++) {
		struct page *frame = ebb_page_alloc(mm, CLAIM_ORDINARY);

		if (!frame)
			return false;
		ebb_queue_link(mm, &packer_of(mm)->workspace_frames, frame, false);
		count(mm, pool_frames, 1);
		frames[i] = page_frame(mm, frame);
	}
	return !packer_of(mm)->dense->open || packer_of(mm)->dense->open(mm->context, frames);
}

static void lock_both(struct ebb *mm)
{
	ebb_mutex_lock(mm, &packer_of(mm)->lock);
	pool_lock(mm);
}

static void unlock_both(struct ebb *mm)
{
	pool_unlock(mm);
	ebb_mutex_unlock(mm, &packer_of(mm)->lock);
}

bool ebb_workspace_open(struct ebb *mm)
{
	struct packer *packer = packer_of(mm);

	if (!relaxed_load(packer->is_open) && affords_workspace(mm) &&
	    ebb_frames_restock(mm, NULL, packer_of(mm)->dense->frames)) {
		lock_both(mm);
		if (!packer->is_open)
			relaxed_store(packer->is_open, build_workspace(mm));
		if (!packer->is_open)
			free_workspace_frames(mm);
		unlock_both(mm);
	}
	return relaxed_load(packer->is_open);
}

static bool is_idle(struct ebb *mm)
{
	return relaxed_load(packer_of(mm)->is_open) && !relaxed_load(mm->pool->logs.entries) &&
	       !relaxed_load(mm->swap->packed_pages);
}

void ebb_workspace_close_if_idle(struct ebb *mm)
{
	if (!is_idle(mm))
		return;
	lock_both(mm);
	if (is_idle(mm)) {
		if (packer_of(mm)->dense->close)
			packer_of(mm)->dense->close(mm->context);
		relaxed_store(packer_of(mm)->is_open, false);
		free_workspace_frames(mm);
	}
	unlock_both(mm);
}

/* NULL for libebb's own, and for one that the host lacks or that is not open. */
static const struct ebb_codec *hosts_codec(const struct packer *packer, enum packing packing)
{
	if (packing == PACKING_FAST)
		return packer->fast;
	return packing == PACKING_DENSE && relaxed_load(packer->is_open) ? packer->dense : NULL;
}

static bool suits(const struct packer *packer, enum content content, enum packing packing)
{
	if (packing == PACKING_DENSE)
		return hosts_codec(packer, packing);
	if (content == CONTENT_HEAP)
		return packing == PACKING_WORDS;
	return packing == PACKING_BYTES || hosts_codec(packer, packing);
}

static struct packed pack_as(struct ebb *mm, const void *page, enum packing packing)
{
	struct packer *packer = packer_of(mm);
	const struct ebb_codec *codec = hosts_codec(packer, packing);
	size_t size;

	if (codec)
		size = codec->compress(mm->context, page, packer->output, MAX_PACKED);
	else if (packing == PACKING_WORDS)
		size = ebb_words_pack(page, packer->output);
	else
		size = ebb_bytes_pack(page, packer->output);
	return packed_at(packer->output, (uint32_t)size, packing);
}

struct packed ebb_pack_spare(struct ebb *mm)
{
	return pack_as(mm, packer_of(mm)->spare, PACKING_DENSE);
}

bool ebb_unpack(struct ebb *mm, struct packed data, void *page)
{
	struct packer *packer = packer_of(mm);
	const struct ebb_codec *codec = hosts_codec(packer, data.packing);
	const char *bytes = data.start;

	if (data.start_size < data.size) {
		ebb_packed_copy(packed_at(packer->joined, data.size, data.packing), data);
		bytes = packer->joined;
	}
	if (codec)
		return codec->decompress(mm->context, bytes, data.size, page);
	if (data.packing == PACKING_WORDS)
		return ebb_words_unpack(bytes, data.size, page);
	if (data.packing == PACKING_BYTES)
		return ebb_bytes_unpack(bytes, data.size, page);
	if (data.packing != PACKING_FILL || data.size != sizeof(uint64_t))
		return false;
	ebb_fill_with_word(page, bytes);
	return true;
}

struct rating ebb_packing_rating(struct ebb *mm, enum content content, enum packing packing)
{
	const struct rating *rating;

	if (packing == PACKING_FILL)
		return (struct rating){0};
	rating = &packer_of(mm)->ratings[content][packing];
	return (struct rating){relaxed_load(rating->size), relaxed_load(rating->failed),
	                       relaxed_load(rating->pack_ns), relaxed_load(rating->unpack_ns),
	                       relaxed_load(rating->trials)};
}

static uint64_t time_of(struct rating rating)
{
	return (uint64_t)rating.pack_ns + rating.unpack_ns;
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
static enum packing choose(struct ebb *mm, enum content content, struct prices prices)
{
	enum packing best = CODEC_COUNT;
	struct rating to_beat = {0};

	for (enum packing packing = 0; packing < CODEC_COUNT; packing++) {
		struct rating rating;

		if (!suits(packer_of(mm), content, packing))
			continue;
		rating = ebb_packing_rating(mm, content, packing);
		if (rating.trials && beats_the_device(rating, prices) &&
		    (best == CODEC_COUNT ||
		     (rating.size < to_beat.size &&
		      whole_cost(rating, prices) < whole_cost(to_beat, prices)))) {
			best = packing;
			to_beat = rating;
		}
	}
	return best;
}

/* How such a page is packed while room is free. All is 0 if it is not. */
static struct rating quickest(struct ebb *mm, enum content content, struct prices prices)
{
	prices.room_ns = 0;
	return ebb_packing_rating(mm, content, choose(mm, content, prices));
}

/* The first packing is paid for, and the page is unpacked from it once in either case. */
bool ebb_repacking_pays(struct ebb *mm, enum content content, struct prices prices)
{
	struct rating dense = ebb_packing_rating(mm, content, PACKING_DENSE);

	return relaxed_load(packer_of(mm)->is_open) && dense.trials &&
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
static struct rating try_codec(struct ebb *mm, const void *page, enum packing packing,
                               struct rating *rating)
{
	struct rating sample = {.size = EBB_PAGE_SIZE, .failed = EBB_PAGE_SIZE};
	uint64_t start_ns = now_ns(mm);
	struct packed data = pack_as(mm, page, packing);

	sample.pack_ns = time_since(mm, start_ns, rating);
	pool_lock(mm);
	start_ns = now_ns(mm);
	if (data.size && ebb_unpack(mm, data, packer_of(mm)->spare))
		sample = (struct rating){data.size, 0, sample.pack_ns,
		                         time_since(mm, start_ns, rating), 0};
	pool_unlock(mm);

	rate(&rating->size, sample.size, rating->trials);
	rate(&rating->failed, sample.failed, rating->trials);
	rate(&rating->pack_ns, sample.pack_ns, rating->trials);
	rate(&rating->unpack_ns, sample.unpack_ns, rating->trials);
	relaxed_store(rating->trials, min32(rating->trials + 1, RATING_MEMORY - 1));
	return sample;
}

/* Returns how many pages may pass before the next. None, if the data seems to have changed. */
static uint32_t hold_trial(struct ebb *mm, const void *page, enum content content,
                           struct prices prices)
{
	struct packer *packer = packer_of(mm);
	uint64_t time_ns = 0;
	bool would_gain = false;

	for (enum packing packing = 0; packing < CODEC_COUNT; packing++) {
		struct rating sample;

		if (!suits(packer, content, packing))
			continue;
		sample = try_codec(mm, page, packing, &packer->ratings[content][packing]);
		would_gain |= beats_the_device(sample, (struct prices){0, prices.device_ns / 2});
		time_ns += time_of(sample);
	}
	if (would_gain && choose(mm, content, prices) == CODEC_COUNT)
		return 0;
	return (uint32_t)min64(max64(TRIAL_PERIOD * time_ns / prices.device_ns, TRIAL_PERIOD),
	                       mm->frames / 2 + TRIAL_PERIOD);
}

static bool lacks_trials(const struct packer *packer, enum content content)
{
	for (enum packing packing = 0; packing < CODEC_COUNT; packing++)
		if (packer->ratings[content][packing].trials < FIRST_TRIALS &&
		    suits(packer, content, packing))
			return true;
	return false;
}

static struct packed pack_as_heap(struct ebb *mm, const void *page, struct prices prices,
                                  bool for_trial)
{
	struct packer *packer = packer_of(mm);
	struct packed data;

	if (!for_trial &&
	    (!beats_the_device(packer->ratings[CONTENT_HEAP][PACKING_WORDS], prices) ||
	     (packer->refusals == MOST_REFUSALS && ++packer->offers % WORDS_PERIOD)))
		return (struct packed){0};
	data = pack_as(mm, page, PACKING_WORDS);
	packer->refusals = data.size ? excess32(packer->refusals, REFUSALS_FORGIVEN)
	                             : min32(packer->refusals + 1, MOST_REFUSALS);
	return data;
}

/* After the best has failed: the byte codec, which declines quickly; without swap, any. */
static struct packed pack_otherwise(struct ebb *mm, const void *page, enum content content,
                                    struct prices prices, enum packing failed)
{
	struct packer *packer = packer_of(mm);
	bool has_swap = relaxed_load(mm->swap->writable);
	struct packed data = {0};

	for (enum packing packing = 0; packing < CODEC_COUNT && !data.size; packing++)
		if (packing != failed && suits(packer, content, packing) &&
		    (!has_swap || (packing == PACKING_BYTES &&
		                   beats_the_device(packer->ratings[content][packing], prices))))
			data = pack_as(mm, page, packing);
	return data;
}

struct packed ebb_pack(struct ebb *mm, const struct page *frame, struct prices prices,
                       enum content *content)
{
	struct packer *packer = packer_of(mm);
	void *page = page_data(mm, frame);
	bool is_text = ebb_page_is_text(mm, frame), is_trial;
	uint32_t *until_trial = &packer->until_trial[is_text];
	struct packed data = {0};
	enum packing best;

	*content = is_text ? CONTENT_TEXT : CONTENT_OTHER;
	if (ebb_page_is_filled(mm, frame))
		return packed_at(page, sizeof(uint64_t), PACKING_FILL);
	if (!is_text)
		data = pack_as_heap(mm, page, prices, !*until_trial);
	if (data.size)
		*content = CONTENT_HEAP;
	is_trial = !*until_trial || lacks_trials(packer, *content);
	*until_trial = is_trial ? hold_trial(mm, page, *content, prices) : *until_trial - 1;
	if (data.size && !is_trial && !ebb_repacking_pays(mm, *content, prices))
		return data;

	best = choose(mm, *content, prices);
	data = best == CODEC_COUNT ? (struct packed){0} : pack_as(mm, page, best);
	if (data.size)
		return data;
	/* A codec that seldom fails has done so: look again soon. */
	if (best != CODEC_COUNT && packer->ratings[*content][best].failed < EBB_PAGE_SIZE / 4)
		*until_trial /= 2;
	data = pack_otherwise(mm, page, *content, prices, best);
	count(mm, pool_rejects, !data.size && (is_trial || best != CODEC_COUNT));
	return data;
}
