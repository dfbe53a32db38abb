#include "packer.h"

#include "../frame/alloc.h"
#include "../frame/content.h"
#include "../reclaim/shortage.h"
#include "../support/counters.h"
#include "../swap/area.h"
#include "state.h"
#include "word_codec.h"

/* A machine does without a workspace that would take more than this share of it. */
#define WORKSPACE_SHARE 32

/* The ratings are means over about this many trials. After the first few, a trial is rare. */
#define RATING_MEMORY 8
#define TRIAL_PERIOD  128

/*
 * The word codec may be half way through a page before it declines. So each refusal counts one
 * against it and each success more than that in its favour, and beyond a limit it sees only a
 * sample.
 */
#define REFUSALS_FORGIVEN 3
#define MOST_REFUSALS     32
#define WORDS_PERIOD      16

/* Until the first trial, every codec is rated like LZ4 on a program's heap, at 1 GHz. */
#define FIRST_RATING ((struct rating){EBB_PAGE_SIZE / 3, 30000, 12000})

static struct packer *packer_of(struct ebb *mm)
{
	return &mm->pool->packer;
}

void ebb_packer_init(struct ebb *mm)
{
	struct packer *packer = packer_of(mm);

	packer->lock.rank = RANK_PACKER;
	packer->workspace_frames = EMPTY_QUEUE;
	for (unsigned i = 0; i < CODEC_COUNT; i++)
		packer->ratings[i] = FIRST_RATING;
	packer->densest_on_heaps = FIRST_RATING;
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
	struct ebb_frame frames[EBB_MAX_WORKSPACE_FRAMES + 1];

	for (unsigned i = 0; i <= packer_of(mm)->dense->frames; i++) {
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
	    ebb_frames_restock(mm, NULL, packer_of(mm)->dense->frames + 1)) {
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

struct page *ebb_packer_spare_page(struct ebb *mm)
{
	return &mm->pages[packer_of(mm)->workspace_frames.tail];
}

static struct packed pack_as(struct ebb *mm, const struct page *page, enum packing packing)
{
	struct packer *packer = packer_of(mm);
	const void *data = page_data(mm, page);
	const struct ebb_codec *codec = packing == PACKING_FAST ? packer->fast : packer->dense;
	size_t size;

	if (packing == PACKING_WORDS)
		size = ebb_words_pack(data, packer->output);
	else
		size = codec ? codec->compress(mm->context, data, packer->output, MAX_PACKED) : 0;
	return packed_at(packer->output, (uint32_t)size, packing);
}

bool ebb_unpack(struct ebb *mm, struct packed data, struct page *page)
{
	struct packer *packer = packer_of(mm);
	void *target = page_data(mm, page);
	const char *bytes = data.start;

	if (data.start_size < data.size) {
		ebb_packed_copy(packed_at(packer->joined, data.size, data.packing), data);
		bytes = packer->joined;
	}
	if (data.packing == PACKING_WORDS)
		return ebb_words_unpack(bytes, data.size, target);
	if (data.packing == PACKING_FAST)
		return packer->fast &&
		       packer->fast->decompress(mm->context, bytes, data.size, target);
	if (data.packing == PACKING_DENSE)
		return packer->is_open &&
		       packer->dense->decompress(mm->context, bytes, data.size, target);
	if (data.packing != PACKING_FILL || data.size != sizeof(uint64_t))
		return false;
	ebb_page_fill(mm, page, bytes);
	return true;
}

static void rate(uint32_t *mean, uint64_t sample, uint32_t trials)
{
	uint64_t old = relaxed_load(*mean);
	uint32_t memory = min32(trials + 1, RATING_MEMORY);

	relaxed_store(*mean, (uint32_t)((old * (memory - 1) + sample) / memory));
}

/* A codec can be preempted, which is no part of its cost. So a time counts only up to a point. */
static void rate_time(struct ebb *mm, uint32_t *mean, uint64_t start_ns, uint32_t trials)
{
	uint64_t most_ns = trials ? 2 * (uint64_t)*mean + FIRST_RATING.unpack_ns : MILLISECOND_NS;

	rate(mean, min64(now_ns(mm) - start_ns, min64(most_ns, SECOND_NS)), trials);
}

static void try_codec(struct ebb *mm, const struct page *page, enum packing packing,
                      struct rating *rating, uint32_t trials)
{
	uint64_t start_ns = now_ns(mm);
	struct packed data = pack_as(mm, page, packing);

	rate_time(mm, &rating->pack_ns, start_ns, trials);
	rate(&rating->size, data.size ? data.size : EBB_PAGE_SIZE, trials);
	if (!data.size)
		return;
	pool_lock(mm);
	start_ns = now_ns(mm);
	if (ebb_unpack(mm, data, ebb_packer_spare_page(mm)))
		rate_time(mm, &rating->unpack_ns, start_ns, trials);
	pool_unlock(mm);
}

/* Says whether there was one, which has overwritten the packer's output. */
static bool hold_trial_if_due(struct ebb *mm, const struct page *page, bool is_heap)
{
	struct packer *packer = packer_of(mm);
	struct trials *trials = is_heap ? &packer->heap_trials : &packer->other_trials;

	if (!packer->is_open || page == ebb_packer_spare_page(mm) || trials->until_next-- > 0)
		return false;
	if (is_heap) {
		try_codec(mm, page, PACKING_WORDS, &packer->ratings[PACKING_WORDS], trials->held);
		try_codec(mm, page, PACKING_DENSE, &packer->densest_on_heaps, trials->held);
	} else {
		for (enum packing packing = PACKING_FAST; packing <= PACKING_DENSE; packing++)
			try_codec(mm, page, packing, &packer->ratings[packing], trials->held);
	}
	trials->held = min32(trials->held + 1, RATING_MEMORY);
	trials->until_next = trials->held < RATING_MEMORY ? 1 : TRIAL_PERIOD;
	return true;
}

static struct packed pack_as_heap(struct ebb *mm, const struct page *page)
{
	struct packer *packer = packer_of(mm);
	struct packed data;

	if (packer->refusals == MOST_REFUSALS && ++packer->offers % WORDS_PERIOD)
		return (struct packed){0};
	data = pack_as(mm, page, PACKING_WORDS);
	packer->refusals = data.size ? excess32(packer->refusals, REFUSALS_FORGIVEN)
	                             : min32(packer->refusals + 1, MOST_REFUSALS);
	return data;
}

static struct packed pack_other(struct ebb *mm, const struct page *page, uint32_t price_ns)
{
	struct packed data = pack_as(mm, page, ebb_packing_next(mm, PACKING_FAST, price_ns));

	/* Few repeats, but few different bytes: any codec is cheaper than the device. */
	if (!data.size && data.packing != PACKING_DENSE && packer_of(mm)->is_open &&
	    ebb_page_is_lopsided(mm, page))
		data = pack_as(mm, page, PACKING_DENSE);
	return data;
}

struct packed ebb_pack(struct ebb *mm, const struct page *page, uint32_t price_ns)
{
	struct packed words, dense;
	bool is_overwritten;

	if (ebb_page_is_filled(mm, page))
		return packed_at(page_data(mm, page), sizeof(uint64_t), PACKING_FILL);
	words = pack_as_heap(mm, page);
	is_overwritten = hold_trial_if_due(mm, page, words.size > 0);
	if (!words.size)
		return pack_other(mm, page, price_ns);
	if (ebb_packing_upgrade(mm, PACKING_WORDS, price_ns) != PACKING_WORDS) {
		dense = pack_as(mm, page, PACKING_DENSE);
		if (dense.size && dense.size < words.size)
			return dense;
		is_overwritten = true;
	}
	return is_overwritten ? pack_as(mm, page, PACKING_WORDS) : words;
}

bool ebb_pack_needs_workspace(struct ebb *mm, const struct page *page)
{
	return !packer_of(mm)->is_open && affords_workspace(mm) && ebb_page_is_lopsided(mm, page);
}

static struct rating read_rating(const struct rating *rating)
{
	return (struct rating){relaxed_load(rating->size), relaxed_load(rating->pack_ns),
	                       relaxed_load(rating->unpack_ns)};
}

struct rating ebb_packing_rating(struct ebb *mm, enum packing packing)
{
	return packing == PACKING_FILL ? (struct rating){0}
	                               : read_rating(&packer_of(mm)->ratings[packing]);
}

static uint64_t cost_of_room(struct rating rating, uint32_t price_ns)
{
	return (uint64_t)rating.size * price_ns / EBB_PAGE_SIZE;
}

static uint64_t whole_cost(struct rating rating, uint32_t price_ns)
{
	return (uint64_t)rating.pack_ns + rating.unpack_ns + cost_of_room(rating, price_ns);
}

enum packing ebb_packing_next(struct ebb *mm, enum packing packing, uint32_t price_ns)
{
	enum packing best = PACKING_FAST;

	if (packing == PACKING_WORDS || packing == PACKING_FILL)
		return packing;
	if (!price_ns || !relaxed_load(packer_of(mm)->is_open))
		return best;
	for (enum packing other = PACKING_DENSE; other <= PACKING_DENSE; other++)
		if (whole_cost(ebb_packing_rating(mm, other), price_ns) <
		    whole_cost(ebb_packing_rating(mm, best), price_ns))
			best = other;
	return best;
}

/* The first packing is paid for, and the page is unpacked from it once in either case. */
enum packing ebb_packing_upgrade(struct ebb *mm, enum packing packing, uint32_t price_ns)
{
	bool is_heap = packing == PACKING_WORDS;
	enum packing denser = is_heap ? PACKING_DENSE : ebb_packing_next(mm, packing, price_ns);
	struct rating gained = is_heap ? read_rating(&packer_of(mm)->densest_on_heaps)
	                               : ebb_packing_rating(mm, denser);

	if (!relaxed_load(packer_of(mm)->is_open) || (!is_heap && denser <= packing))
		return packing;
	return whole_cost(gained, price_ns) <
	                       cost_of_room(ebb_packing_rating(mm, packing), price_ns)
	               ? denser
	               : packing;
}
