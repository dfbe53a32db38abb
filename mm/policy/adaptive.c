/*
 * The adaptive policy. Like 2Q and LIRS it keeps pages that are used again apart from those that
 * are used once, and like SEQ it evicts from behind a loop that does not fit. It has four jobs, in
 * this order below:
 *
 *   refaults   what is learned from the pages that come back
 *   prefix     which part of new memory stays, if it does not fit
 *   ageing     how recently, and how often, each page has been used
 *   selection  which page goes next
 *
 * Every page carries the time when it was last seen in use, and every queue is in that order, so
 * only the ends of the queues need comparing. The longer a page has been idle, the longer it is
 * likely to stay so. The victim is the one whose frame will be wanted back last:
 *
 *   NEW        have had no look yet                  only if there is no other
 *   PROBATION  anonymous pages used once             the time that it has been idle
 *   FREQUENT   pages used twice, and more often      that, over the weight of its rank
 *   PREFIX     the start of memory being filled      likewise
 *   PASSED     pages that a loop has just used       the period of the loop
 *   READ_ONCE  file pages used once                  before all others, unless such pages have
 *                                                    lately been used again
 */
#include "../object/batch.h"
#include "../object/reverse_map.h"
#include "../reclaim/daemon.h"
#include "../reclaim/evict.h"
#include "../reclaim/refault.h"
#include "../support/counters.h"

#define RANKS 2

#define NEW       QUEUE_ACTIVE
#define FREQUENT  (QUEUE_ACTIVE + 1) /* a queue for each rank, the lowest first */
#define PROBATION QUEUE_INACTIVE
#define PREFIX    (QUEUE_INACTIVE + 1)
#define READ_ONCE (QUEUE_INACTIVE + 2)
#define PASSED    (QUEUE_INACTIVE + 3)

/* With PAGE_STREAMED: the stream ran downwards. */
#define PAGE_DESCENDING PAGE_POLICY

/* A page that has been seen in use this often has left probation. */
#define FREQUENT_USES 2

/* Kept by a set's home. Faults update it beside the daemons, and a race may lose a sample. */
struct lessons {
	uint32_t period; /* of a loop; 0 until one is seen. What is idle for longer is no part of it
	                  */
	uint32_t
		prefix_age; /* how long the prefix has been idle. A new loop may be heading there */
	/* How much further than usual a stream must run to count as a loop: in swap, in files. */
	uint32_t thresholds[2];
	bool loop_is_file;    /* the latest one */
	uint32_t file_credit; /* new file pages that are taken to be worth keeping */
	uint32_t single_use;  /* out of SHARE_ALL: victims that had come back for just one use */
};

/* A program writes new memory in order, and uses none of it again for now. */
struct fill {
	const struct ebb_object *object; /* only compared */
	page_index_t first, end;
	uint32_t stamp;  /* when it last grew */
	uint32_t doubts; /* pages that speak against it */
	uint32_t prefix; /* how many are protected, from `first` on; 0 until the bet is made */
};

/* What the hand has lately seen of the older pages of one rank. */
struct activity {
	uint32_t oldest; /* the age of the queue's head; pages of half that count as older */
	uint32_t uses;
	uint64_t watched; /* time, summed over pages */
};

/* It belongs to the page daemon, but for `lessons` and `most_used`. */
struct state {
	struct lessons lessons;
	struct fill fill;
	struct activity ranks[RANKS];
	uint32_t hand, travelled;    /* where it is, and over how many frames it has come */
	uint32_t debt;               /* looks that are due */
	uint32_t round, round_start; /* the hand's time for the last round, and when this began */
	uint32_t most_used;          /* frames, since half were last free */
	bool is_beside_loop;         /* PASSED had pages at the last select() */
};

extern const struct policy ebb_adaptive_policy;

static struct state *state_of(const struct set *set)
{
	return policy_state(set, &ebb_adaptive_policy);
}

static struct lessons *lessons_of(const struct set *set)
{
	return &state_of(set_home(set))->lessons;
}

static uint32_t length_of(const struct set *set, enum queue_id queue)
{
	return set_length(set, queue, queue);
}

/* Refaults. A page's note is the uses that were seen; or for a loop's, whether it descended. */

#define MOST_NOTED_USES (FREQUENT_USES + RANKS - 1)

/* A page of a heap that returns within this many turnovers has its uses counted as before. */
#define REMEMBERED_TURNOVERS 4

/* A page of a file costs about a third of a heap's: it is read in a run, and is not written. */
#define HEAP_COST 3

#define LEAST_THRESHOLD 16
#define LOOP_SHARE      (SHARE_ALL / 8 * 7)

/*
 * A file page that is used again vouches for two new ones, and for more if it had to be read again;
 * up to this share of the frames.
 */
#define CREDIT_PER_REUSE   2
#define CREDIT_PER_REFAULT 6
#define CREDIT_SHARE       8

/* Running means cover about 2^this samples. */
#define PERIOD_MEMORY 7
#define RELIEF_MEMORY 10

static uint32_t period_of(const struct set *set)
{
	uint32_t period = relaxed_load(lessons_of(set)->period);

	return period ? period : set_home_frames(set);
}

static void change_threshold(const struct set *set, bool of_files, uint32_t more, uint32_t less)
{
	uint32_t *threshold = &lessons_of(set)->thresholds[of_files];

	relaxed_store(*threshold, min32(excess32(relaxed_load(*threshold) + more, less),
	                                set_home_frames(set) - LEAST_THRESHOLD));
}

/*
 * If other pages turn out staler than a stream's, the stream was a loop that fits, and dropping its
 * first pass was a mistake. The next stream gets longer to show that it does not fit.
 */
static void learn_from_victims(const struct set *set, enum queue_id queue, uint32_t pages)
{
	bool of_files = relaxed_load(lessons_of(set)->loop_is_file);

	if (queue == PASSED) {
		change_threshold(set, of_files, 0, pages / 2);
	} else if (state_of(set)->is_beside_loop) {
		change_threshold(set, of_files, 2 * pages, 0);
	} else {
		change_threshold(set, false, 0, pages / 16);
		change_threshold(set, true, 0, pages / 16);
	}
}

static void change_file_credit(const struct set *set, uint32_t more, uint32_t less)
{
	uint32_t *credit = &lessons_of(set)->file_credit;

	relaxed_store(*credit, min32(excess32(relaxed_load(*credit) + more, less),
	                             set_home_frames(set) / CREDIT_SHARE));
}

static unsigned evicted(struct page *page)
{
	const struct set *set = set_of(page->object->mm, page);
	unsigned quarter_of_frames = 29 - (unsigned)__builtin_clz(set_home_frames(set));

	if (page_is(page, PAGE_STREAMED))
		return page_is(page, PAGE_DESCENDING);
	mean_add(&lessons_of(set)->single_use, page_is(page, PAGE_REFAULTED) ? SHARE_ALL : 0,
	         quarter_of_frames);

	/*
	 * A heap's page that was given a rank on its return, and not used again, loses its credit.
	 * Otherwise all of a large table would rise to the top rank, however seldom it is used.
	 */
	if (page_is(page, PAGE_REFAULTED) && page->use >= FREQUENT_USES &&
	    !object_is_file(page->object))
		return 0;
	return min32(page->use, MOST_NOTED_USES);
}

/* What the return of a loop's page says of its period. */
static uint32_t period_from(const struct set *set, bool is_file, const struct refault *refault)
{
	uint32_t interval = refault->interval;

	/* A stream that has turned round meets its newest pages first. */
	if (refault->was_streamed && refault->note != (refault->heading < 0))
		return max32(interval, period_of(set));
	/* A file that can never fit displaces a heap only when the reads saved would pay for it. */
	if (is_file)
		return interval > set_home_frames(set) ? interval * HEAP_COST : interval;
	return refault->was_streamed ? interval
	                             : max32(interval, relaxed_load(lessons_of(set)->prefix_age));
}

/*
 * Whether a returning page belongs to a loop. A stream shows it. A loop in no order, as round a
 * linked list, shows only in that nearly every page comes back, late, for a single use.
 */
static bool is_in_loop(const struct set *set, bool is_file, const struct refault *refault)
{
	struct lessons *lessons = lessons_of(set);
	uint32_t length =
		refault->heading < 0 ? -(uint32_t)refault->heading : (uint32_t)refault->heading;
	bool soon = refault->interval < set_home_frames(set) / 4;

	if (length)
		return refault->was_streamed ||
		       length > LEAST_THRESHOLD + relaxed_load(lessons->thresholds[is_file]);
	if (soon)
		mean_add(&lessons->single_use, 0, RELIEF_MEMORY);
	return !soon && relaxed_load(lessons->single_use) > LOOP_SHARE;
}

static void refaulted(struct page *page, const struct refault *refault)
{
	const struct set *set = set_of(page->object->mm, page);
	bool is_file = object_is_file(page->object);
	bool remembered =
		refault->interval < (is_file ? 1 : REMEMBERED_TURNOVERS) * set_home_frames(set);
	uint32_t period = period_of(set);

	if (is_file && remembered && !refault->was_streamed && refault->note == 1)
		change_file_credit(set, CREDIT_PER_REFAULT, 0);
	if (is_in_loop(set, is_file, refault)) {
		mean_add(&period, period_from(set, is_file, refault), PERIOD_MEMORY);
		relaxed_store(lessons_of(set)->period, max32(period, 1));
		relaxed_store(lessons_of(set)->loop_is_file, is_file);
		page_set(page,
		         refault->heading < 0 ? PAGE_STREAMED | PAGE_DESCENDING : PAGE_STREAMED);
	} else if (remembered) {
		relaxed_store(page->use, refault->was_streamed ? 1 : refault->note);
	}
}

static place_t passed(struct page *page)
{
	if (!page_is(page, PAGE_STREAMED) || page_queue(page) == PASSED)
		return STAY;
	ebb_page_test_and_clear_referenced(page);
	page_stamp(page->object->mm, page);
	relaxed_store(page->use, 1);
	return PASSED;
}

/*
 * The prefix. Suppose that a program fills 1.5 times RAM. Most such programs then go back to the
 * start, so evicting the oldest pages would take just those that are wanted next. Instead the start
 * moves to PREFIX, where its age counts for less, and the middle goes. That is a bet, and it is off
 * as soon as the program shows that it works on what it wrote last, or other pages come in.
 */

/* Allocators leave small gaps. */
#define WIDEST_GAP 4

/* In sixteenths of the pages on probation: how many make a fill, and how many its prefix. */
#define PREFIX_SIXTEENTHS 14

/* Enough to outlast the middle of a fill of 1.5 times RAM. Longer ones wear the start away. */
#define PREFIX_WEIGHT 6

/* For a fill of more than 2.1 times the prefix, winning the bet would save too small a part. */
#define LONGEST_TENTHS 21

/* A fill is over when this share of the frames has been evicted without its growing. */
#define PAUSE_SHARE 16

/* So many pages, as a share of a cluster, end a fill; or fewer, if it is shorter than that. */
#define DOUBT_SHARE 4

static void fill_note_arrival(const struct set *set, const struct page *page)
{
	struct fill *fill = &state_of(set)->fill;
	bool follows = page->object == fill->object && page->index - fill->end < WIDEST_GAP &&
	               !page_is(page, PAGE_REFAULTED);
	/* A heap that grows bit by bit is one fill. A large new mapping starts another. */
	page_index_t fresh = relaxed_load(page->object->fresh_start);

	fill->doubts += !follows;
	if (fill->doubts >= min32(fill->end - fill->first, set_cluster(set) / DOUBT_SHARE) ||
	    (follows && fresh >= fill->end && fresh <= page->index)) {
		*fill = (struct fill){
			.object = page->object, .first = page->index, .end = page->index + 1};
	} else if (follows) {
		fill->end = page->index + 1;
		fill->stamp = set_clock(set);
	}
}

static bool is_in_prefix(const struct fill *fill, const struct page *page)
{
	return page->object == fill->object && page->index - fill->first < fill->prefix;
}

static void fill_note_reuse(struct fill *fill, const struct page *page)
{
	if (is_in_prefix(fill, page))
		fill->doubts = excess32(fill->doubts, 1);
	else if (fill->prefix && page->object == fill->object &&
	         page->index - fill->first < fill->end - fill->first)
		fill->doubts++;
}

static place_t protect_if_in_prefix(struct batch *batch, struct page *page)
{
	return is_in_prefix(batch->context, page) ? PREFIX : STAY;
}

/* Moves some of the prefix away from the head of PROBATION. Says whether it was there. */
static bool protect_prefix(struct set *set)
{
	struct fill *fill = &state_of(set)->fill;
	uint32_t most = length_of(set, PROBATION) * PREFIX_SIXTEENTHS / 16;
	uint32_t before = length_of(set, PREFIX);
	struct batch batch;

	if (!fill->prefix && fill->end - fill->first >= most)
		fill->prefix = most;
	if (!fill->prefix)
		return false;
	batch_init(&batch, set->mm, fill);
	ebb_batch_pick_in_set(&batch, set, PROBATION, true, set_cluster(set));
	ebb_batch_visit(&batch, protect_if_in_prefix);
	return length_of(set, PREFIX) > before;
}

/* How many times as long as a page on probation one of the prefix may stay idle. */
static uint32_t prefix_weight(const struct set *set)
{
	const struct fill *fill = &state_of(set)->fill;
	bool goes_on = set_clock(set) - fill->stamp < set_home_frames(set) / PAUSE_SHARE;
	bool is_short = (fill->end - fill->first) / LONGEST_TENTHS < fill->prefix / 10;

	return goes_on && is_short ? PREFIX_WEIGHT : 1;
}

/*
 * Ageing. The hardware tells only whether a page has been used since its accessed flag was last
 * cleared, so how recently and how often is learned by looking many times.
 *
 * A new page waits briefly on NEW. Its first look then clears the flag that its fault set, so that
 * a second use can be told from the first. After that a hand, which goes round the frames by
 * number, looks at it. Looks are paid for by evictions, and by the allocations that use up the last
 * quarter of the frames, so that the first evictions are not blind. With memory to spare there are
 * none.
 */

#define WATCHED_SHARE 4

/*
 * An even pace, rather than bursts when victims run out, gives pages time to be used between two
 * looks. While the victims are a stream's own pages, the ages of the others matter less.
 */
#define LOOKS_PER_EVICTION 4
#define LOOKS_IN_STREAM    1
/* Twice round the frames before the first eviction. */
#define LOOKS_PER_ALLOCATION (2 * WATCHED_SHARE)

/* Uses that follow a page's first before this share of the frames has come in are part of it. */
#define NEWCOMER_SHARE 128

static enum queue_id queue_for(const struct page *page)
{
	if (page_is(page, PAGE_STREAMED))
		return page->use ? PASSED : PROBATION;
	if (page->use >= FREQUENT_USES)
		return FREQUENT + min32(page->use - FREQUENT_USES, RANKS - 1);
	return object_is_file(page->object) ? READ_ONCE : PROBATION;
}

/* The use that brings a page in is counted by its first look. */
static place_t admit(struct page *page)
{
	(void)page;
	return NEW;
}

static place_t referenced(struct page *page)
{
	relaxed_store(page->use, min32(page->use + 1, EBB_MAX_USE));
	if (page->use == FREQUENT_USES && page_queue(page) == READ_ONCE)
		change_file_credit(set_of(page->object->mm, page), CREDIT_PER_REUSE, 0);
	if (page->use >= FREQUENT_USES && page_queue(page) != NEW)
		page_unset(page, PAGE_STREAMED | PAGE_REFAULTED);
	else if (page->use >= FREQUENT_USES)
		page_unset(page, PAGE_STREAMED); /* it is on its first use since it came back */
	return queue_for(page);
}

static place_t first_look(struct batch *batch, struct page *page)
{
	enum queue_id queue;

	if (!object_is_file(page->object))
		fill_note_arrival(batch->context, page);
	else if (!page_is(page, PAGE_REFAULTED))
		change_file_credit(batch->context, 0, 1);
	if (ebb_page_test_and_clear_referenced(page))
		return ebb_page_keep(page);
	page_stamp(batch->mm, page);
	queue = queue_for(page);
	count(batch->mm, deactivations, !queue_is_active(queue));
	return queue;
}

static uint32_t frames_used(const struct set *set)
{
	return excess32(relaxed_load(set->frames), set_free(set));
}

static uint32_t frames_unwatched(const struct set *set)
{
	uint32_t frames = relaxed_load(set->frames);

	return frames - frames / WATCHED_SHARE;
}

/* Only a new high counts, so programs that come and go in nearly full memory cost no looks. */
static bool wants_to_age(struct set *set)
{
	struct state *state = state_of(set);
	uint32_t used = frames_used(set), most = relaxed_load(state->most_used);

	if (most && used < relaxed_load(set->frames) / 2)
		relaxed_store(state->most_used, 0);
	return used > frames_unwatched(set) && used >= most + set_cluster(set);
}

/* Lets time pass for the frames that have been used up, and gives new pages their first look. */
static void catch_up(struct set *set)
{
	struct state *state = state_of(set);
	uint32_t room = relaxed_load(set->frames) / NEWCOMER_SHARE + set_cluster(set) / 2;
	uint32_t due = excess32(length_of(set, NEW), room);
	struct batch batch;

	if (wants_to_age(set)) {
		uint32_t used = frames_used(set), most = relaxed_load(state->most_used);

		set_clock_advance(set, excess32(used, most));
		state->debt +=
			excess32(used, max32(most, frames_unwatched(set))) * LOOKS_PER_ALLOCATION;
		relaxed_store(state->most_used, used);
	}
	batch_init(&batch, set->mm, set);
	while (due) {
		ebb_batch_pick_in_set(&batch, set, NEW, true, due);
		due = batch.count ? due - batch.count : 0;
		count_scanned(set, batch.count);
		ebb_batch_visit(&batch, first_look);
	}
}

static place_t look(struct batch *batch, struct page *page)
{
	const struct set *set = batch->context;
	struct state *state = state_of(set);
	unsigned rank = page_queue(page) - FREQUENT;
	uint32_t age = set_clock(set) - relaxed_load(page->stamp);
	uint32_t round =
		state->round ? state->round : relaxed_load(set->frames) / LOOKS_PER_EVICTION;
	bool used;

	if (page_queue(page) == NEW)
		return STAY;
	used = ebb_page_test_and_clear_referenced(page);
	if (rank < RANKS && age >= state->ranks[rank].oldest / 2) {
		state->ranks[rank].watched += min32(age, round);
		state->ranks[rank].uses += used;
	}
	if (used && page->use == FREQUENT_USES - 1)
		fill_note_reuse(&state->fill, page);
	return used ? ebb_page_keep(page) : STAY;
}

/* What the hand has seen counts half as much after each half of a round. */
static void note_travel(struct set *set, uint32_t frames)
{
	struct state *state = state_of(set);
	uint32_t half = relaxed_load(set->frames) / 2;
	bool fades = (state->travelled + frames) / half != state->travelled / half;

	for (unsigned rank = 0; fades && rank < RANKS; rank++) {
		state->ranks[rank].watched /= 2;
		state->ranks[rank].uses /= 2;
	}
	state->travelled = (state->travelled + frames) % (2 * half);
	if (!state->hand) {
		state->round = set_clock(set) - state->round_start;
		state->round_start = set_clock(set);
	}
}

/* Moves the hand as far as has been paid for. Going by frame number leaves the queues in order. */
static void age(struct set *set)
{
	struct state *state = state_of(set);
	uint32_t cluster = set_cluster(set);
	struct batch batch;

	if (frames_used(set) > frames_unwatched(set))
		catch_up(set);
	batch_init(&batch, set->mm, set);
	state->debt = min32(state->debt, relaxed_load(set->frames));
	for (; state->debt >= cluster; state->debt -= cluster) {
		uint32_t frames =
			ebb_batch_pick_at_hand(&batch, set, &state->hand, cluster, PASSED);

		count_scanned(set, batch.count);
		ebb_batch_visit(&batch, look);
		note_travel(set, frames);
	}
}

/* Selection. */

/*
 * A rank earns its weight only while its older pages are still used: this much for each use that
 * they get in the time that the oldest has been idle. So yesterday's favourites go like any page.
 */
#define WEIGHT_PER_USE 6
/* Credited to a rank in advance, so that a few looks prove nothing. */
#define PRESUMED_USES 24

/* One end of a queue. The highest score goes, and it is 0 only if there is no page. */
struct candidate {
	enum queue_id queue;
	bool at_head;
	uint32_t score;
};

/* How many times as long as a page on probation one of this rank may stay idle. */
static uint32_t rank_weight(const struct set *set, unsigned rank, uint32_t oldest)
{
	static const uint8_t full_weights[RANKS] = {5, 13};
	struct activity *activity = &state_of(set)->ranks[rank];
	uint64_t earned = (uint64_t)(activity->uses + PRESUMED_USES) * oldest * WEIGHT_PER_USE /
	                  (activity->watched + 1);

	activity->oldest = oldest;
	return max32((uint32_t)min64(earned, full_weights[rank]), 1);
}

static struct candidate oldest_of(struct set *set, enum queue_id queue)
{
	uint32_t stamp;

	if (!length_of(set, queue) || !ebb_queue_oldest_stamp(set, queue, &stamp))
		return (struct candidate){.queue = QUEUE_NONE};
	return (struct candidate){queue, true, min32(set_clock(set) - stamp, LONG_AGO) + 1};
}

static struct candidate worse(struct candidate a, struct candidate b)
{
	return b.score > a.score ? b : a;
}

static struct candidate weighed(struct candidate candidate, uint32_t weight)
{
	candidate.score = (candidate.score + weight - 1) / weight;
	return candidate;
}

/*
 * A loop is sure to come round, so against one a page's past counts for nothing: whatever has been
 * idle for more than a period gives way. That is how a loop that fits takes over from stale pages.
 */
static struct candidate idlest(struct set *set, bool against_loop)
{
	struct candidate prefix = oldest_of(set, PREFIX);
	struct candidate victim = worse(oldest_of(set, PROBATION), oldest_of(set, READ_ONCE));

	/* A program that goes back to the start of its fill will want the other end last. */
	prefix.at_head = false;
	relaxed_store(lessons_of(set)->prefix_age, prefix.score);
	victim = worse(victim, weighed(prefix, against_loop ? 1 : prefix_weight(set)));
	for (unsigned rank = 0; rank < RANKS; rank++) {
		struct candidate frequent = oldest_of(set, FREQUENT + rank);
		uint32_t weight = rank_weight(set, rank, frequent.score);

		victim = worse(victim, weighed(frequent, against_loop ? 1 : weight));
	}
	return victim;
}

/*
 * The page that a loop has just left is the one that it will want last. Evicting that keeps the
 * rest of a loop that does not fit, where evicting the oldest would chase its tail.
 */
static struct candidate last_of_loop(struct set *set)
{
	struct candidate oldest = oldest_of(set, PASSED);
	uint32_t period = period_of(set) + 4 * set_cluster(set);

	/* Periods vary, and the loop's own resident pages must not seem idle for longer. */
	return oldest.score ? worse((struct candidate){PASSED, false, period + period / 4}, oldest)
	                    : oldest;
}

static struct candidate choose(struct set *set)
{
	struct candidate loop = last_of_loop(set);
	struct candidate victim = worse(loop, idlest(set, loop.score > 0));

	if (victim.queue == QUEUE_NONE)
		return oldest_of(set, NEW);

	/*
	 * Such a page needs no write and probably no read, however idle the others are. Victims go
	 * a cluster at a time, so less credit than that buys nothing.
	 */
	if (victim.queue != PASSED && length_of(set, READ_ONCE) &&
	    relaxed_load(lessons_of(set)->file_credit) < set_cluster(set))
		return oldest_of(set, READ_ONCE);
	return victim;
}

static struct victims select_victims(struct set *set)
{
	struct candidate victim;

	catch_up(set);
	do
		victim = choose(set);
	while (victim.queue == PROBATION && protect_prefix(set));
	state_of(set)->is_beside_loop = length_of(set, PASSED) > 0;
	return (struct victims){victim.queue, victim.at_head, .are_spent = victim.queue == PASSED};
}

static void scanned(struct set *set, struct victims victims, struct harvest harvest)
{
	bool in_stream = victims.queue == PASSED || victims.queue == READ_ONCE;
	uint32_t pages = harvest.clean + harvest.dirty;

	state_of(set)->debt += pages * (in_stream ? LOOKS_IN_STREAM : LOOKS_PER_EVICTION);
	learn_from_victims(set, victims.queue, pages);
}

const struct policy ebb_adaptive_policy = {
	.admit = admit,
	.referenced = referenced,
	.select = select_victims,
	.more_active = RANKS,
	.more_inactive = PASSED - QUEUE_INACTIVE,
	.state_bytes = sizeof(struct state),
	.scanned = scanned,
	.age = age,
	.wants_to_age = wants_to_age,
	.passed = passed,
	.evicted = evicted,
	.refaulted = refaulted,
};
