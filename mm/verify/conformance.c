/* The pmap conformance test. Each case starts and ends with nothing mapped. */
#include <ebb/conformance.h>
#include <ebb/memory.h>
#include <ebb/stats.h>

#define READ_WRITE (EBB_READ | EBB_WRITE)
#define FLAGS      (EBB_ACCESSED | EBB_DIRTY)

struct trial {
	struct ebb *mm;
	const struct ebb_pmap_probe *probe;
	struct ebb_frame frame;
	struct ebb_frame other_frame;
	ebb_vaddr_t vaddr; /* the page that the helpers below act on */
	uint32_t stamp;    /* the last value stored */
	unsigned broken;
};

static void require(struct trial *trial, bool holds, const char *rule)
{
	if (holds)
		return;
	trial->broken++;
	trial->probe->report(trial->probe->context, rule);
}

static int try_enter(struct trial *trial, unsigned state)
{
	return trial->probe->ops->enter(trial->probe->pmap, trial->vaddr, trial->frame.paddr,
	                                state);
}

static void enter(struct trial *trial, unsigned state)
{
	require(trial, !try_enter(trial, state), "enter() succeeds while frames are free");
}

/* clear(), then flush(). */
static unsigned clear(struct trial *trial, unsigned bits)
{
	const struct ebb_pmap_probe *probe = trial->probe;
	unsigned state = probe->ops->clear(probe->pmap, trial->vaddr, trial->frame.paddr, bits);

	probe->ops->flush(probe->pmap);
	return state;
}

/* remove(), then flush(). */
static unsigned unmap(struct trial *trial)
{
	const struct ebb_pmap_probe *probe = trial->probe;
	unsigned state = probe->ops->remove(probe->pmap, trial->vaddr, trial->frame.paddr);

	probe->ops->flush(probe->pmap);
	return state;
}

static bool has_state(struct trial *trial, unsigned state)
{
	return clear(trial, 0) == (state | EBB_MAPPED);
}

/* Whether a load is allowed and comes from the frame. */
static bool loads(struct trial *trial)
{
	volatile uint32_t *word = trial->frame.data;
	uint32_t value;

	*word = ++trial->stamp;
	return trial->probe->load(trial->probe->context, trial->vaddr, &value) && value == *word;
}

/* Whether a store is allowed and goes to the frame. */
static bool stores(struct trial *trial)
{
	const volatile uint32_t *word = trial->frame.data;

	return trial->probe->store(trial->probe->context, trial->vaddr, ++trial->stamp) &&
	       *word == trial->stamp;
}

static void swap_frames(struct trial *trial)
{
	struct ebb_frame frame = trial->frame;

	trial->frame = trial->other_frame;
	trial->other_frame = frame;
}

static void test_absent_page(struct trial *trial)
{
	require(trial, !loads(trial) && !stores(trial), "an unmapped page faults");
	require(trial, !clear(trial, FLAGS), "clear() returns 0 for an unmapped page");
	require(trial, !unmap(trial), "remove() returns 0 for an unmapped page");
}

static void test_initial_states(struct trial *trial)
{
	static const unsigned states[] = {
		EBB_READ,   EBB_READ | EBB_ACCESSED,   EBB_READ | EBB_EXEC,
		READ_WRITE, READ_WRITE | EBB_ACCESSED, READ_WRITE | EBB_EXEC | FLAGS,
	};

	for (size_t i = 0; i < sizeof(states) / sizeof(states[0]); i++) {
		enter(trial, states[i]);
		require(trial, has_state(trial, states[i]), "a mapping has the state it was given");
		require(trial, loads(trial), "a load comes from the mapped frame");
		require(trial, stores(trial) == !!(states[i] & EBB_WRITE),
		        "a store goes to the frame with EBB_WRITE, and faults without");
		unmap(trial);
	}
}

static void test_flags(struct trial *trial)
{
	enter(trial, READ_WRITE);
	require(trial, loads(trial) && has_state(trial, READ_WRITE | EBB_ACCESSED),
	        "a load sets EBB_ACCESSED and not EBB_DIRTY");
	require(trial, stores(trial) && has_state(trial, READ_WRITE | FLAGS),
	        "a store sets EBB_DIRTY");
	require(trial, clear(trial, EBB_ACCESSED) == (READ_WRITE | FLAGS | EBB_MAPPED),
	        "clear() returns the state from before");
	require(trial, has_state(trial, READ_WRITE | EBB_DIRTY),
	        "clearing EBB_ACCESSED changes nothing else");
	require(trial, loads(trial) && has_state(trial, READ_WRITE | FLAGS),
	        "after clear() and flush(), a load sets EBB_ACCESSED again");
	clear(trial, EBB_DIRTY);
	require(trial, has_state(trial, READ_WRITE | EBB_ACCESSED),
	        "clearing EBB_DIRTY changes nothing else");
	require(trial, stores(trial) && has_state(trial, READ_WRITE | FLAGS),
	        "after clear() and flush(), a store sets EBB_DIRTY again");
	clear(trial, FLAGS);
	require(trial, stores(trial) && has_state(trial, READ_WRITE | FLAGS),
	        "one store sets both flags");
	unmap(trial);
}

static void test_write_protection(struct trial *trial)
{
	enter(trial, READ_WRITE);
	require(trial, stores(trial) && clear(trial, EBB_WRITE | EBB_DIRTY) & EBB_DIRTY,
	        "clearing EBB_WRITE reports an earlier store");
	require(trial, !stores(trial), "after EBB_WRITE is cleared and flushed, a store faults");
	require(trial, loads(trial) && has_state(trial, EBB_READ | EBB_ACCESSED),
	        "a write-protected page stays readable and clean");
	enter(trial, READ_WRITE);
	require(trial, stores(trial), "enter() adds permissions with effect at once");
	enter(trial, EBB_READ | EBB_EXEC);
	require(trial, has_state(trial, READ_WRITE | EBB_EXEC | FLAGS),
	        "enter() takes no permission or flag away");
	unmap(trial);
}

static void test_removal(struct trial *trial)
{
	enter(trial, READ_WRITE);
	require(trial, stores(trial) && unmap(trial) == (READ_WRITE | FLAGS | EBB_MAPPED),
	        "remove() returns the state from before");
	require(trial, !loads(trial) && !stores(trial),
	        "after remove() and flush(), a page faults");
	swap_frames(trial);
	enter(trial, READ_WRITE);
	require(trial, loads(trial) && stores(trial), "an address can be given another frame");
	unmap(trial);
}

static void test_wrong_frame(struct trial *trial)
{
	enter(trial, READ_WRITE | FLAGS);
	swap_frames(trial);
	require(trial, !clear(trial, FLAGS) && !unmap(trial),
	        "clear() and remove() return 0 for a frame that is not mapped there");
	swap_frames(trial);
	require(trial, has_state(trial, READ_WRITE | FLAGS),
	        "clear() and remove() leave another frame's mapping alone");
	unmap(trial);
}

static void test_neighbours(struct trial *trial)
{
	ebb_vaddr_t first = trial->vaddr;
	ebb_vaddr_t second = trial->probe->start + EBB_PAGE_SIZE;

	enter(trial, READ_WRITE);
	trial->vaddr = second;
	enter(trial, READ_WRITE);
	require(trial, stores(trial), "a frame can be mapped twice");
	unmap(trial);
	trial->vaddr = first;
	require(trial, has_state(trial, READ_WRITE), "each mapping has flags of its own");
	require(trial, loads(trial), "removing one mapping leaves the others");
	unmap(trial);
}

/* Takes every free frame, and returns the last. Each holds the one before it. */
static struct ebb_frame take_all_frames(struct ebb *mm)
{
	struct ebb_frame taken = {0}, frame;

	while (!ebb_frame_alloc(mm, EBB_NOWAIT, &frame)) {
		*(struct ebb_frame *)frame.data = taken;
		taken = frame;
	}
	return taken;
}

static void return_frames(struct ebb *mm, struct ebb_frame taken)
{
	for (struct ebb_frame before; taken.data; taken = before) {
		before = *(struct ebb_frame *)taken.data;
		ebb_frame_free(mm, taken.paddr);
	}
}

static void test_without_free_frames(struct trial *trial)
{
	struct ebb_frame taken = take_all_frames(trial->mm);
	int error = try_enter(trial, READ_WRITE);

	return_frames(trial->mm, taken);
	require(trial, error ? error == -EBB_ENOMEM && !loads(trial) : loads(trial),
	        "without free frames, enter() maps the page or returns -EBB_ENOMEM");
	unmap(trial);
}

/* What a range's clear() has reported. */
struct findings {
	unsigned count;
	struct ebb_translation last;
};

/* clear() for a range, one mapping at a time; then flush(). */
static struct findings clear_range(struct trial *trial, ebb_vaddr_t start, ebb_vaddr_t end,
                                   unsigned bits)
{
	const struct ebb_pmap_probe *probe = trial->probe;
	struct findings findings = {0};

	while (start < end) {
		ebb_vaddr_t before = start;
		struct ebb_translation found[2]; /* with room for a pmap that oversteps */
		unsigned count =
			trial->probe->ops->clear_range(probe->pmap, &start, end, bits, found, 1);
		bool is_orderly = start > before && start <= end && count <= 1 &&
		                  (!count || (found[0].vaddr >= before && found[0].vaddr < start));

		require(trial, is_orderly,
		        "a range's clear() moves on, and keeps to its range and its capacity");
		if (!is_orderly)
			break;
		findings.count += count;
		findings.last = count ? found[0] : findings.last;
	}
	probe->ops->flush(probe->pmap);
	return findings;
}

/* Whether clearing `bits` everywhere finds just the page at hand, with that state. */
static bool clears_one(struct trial *trial, unsigned bits, unsigned state)
{
	struct findings findings = clear_range(trial, trial->probe->start, trial->probe->end, bits);

	return findings.count == 1 && findings.last.vaddr == trial->vaddr &&
	       findings.last.paddr == trial->frame.paddr &&
	       findings.last.state == (state | EBB_MAPPED);
}

static void grant(struct trial *trial, unsigned bits)
{
	trial->probe->ops->grant_range(trial->probe->pmap, trial->probe->start, trial->probe->end,
	                               bits);
}

static void test_range_permissions(struct trial *trial)
{
	const struct ebb_pmap_probe *probe = trial->probe;

	enter(trial, READ_WRITE);
	require(trial,
	        stores(trial) && clears_one(trial, EBB_WRITE | EBB_DIRTY, READ_WRITE | FLAGS),
	        "a range's clear() reports the state from before");
	require(trial, !stores(trial) && loads(trial),
	        "after a range is write-protected and flushed, a store faults");
	require(trial, !clear_range(trial, probe->start, probe->end, EBB_WRITE | EBB_DIRTY).count,
	        "a range's clear() passes over mappings that have none of the bits");
	require(trial, clears_one(trial, EBB_READ, EBB_READ | EBB_ACCESSED) && !loads(trial),
	        "without EBB_READ, a load faults");
	require(trial, has_state(trial, EBB_ACCESSED), "a mapping outlasts its permissions");
	grant(trial, EBB_READ | EBB_EXEC);
	require(trial, loads(trial) && has_state(trial, EBB_READ | EBB_EXEC | EBB_ACCESSED),
	        "grant() adds the permissions that it is given, with effect at once");
	clears_one(trial, EBB_EXEC, 0);
	grant(trial, EBB_WRITE);
	require(trial, has_state(trial, READ_WRITE | EBB_ACCESSED) && stores(trial),
	        "grant() makes a page writable, and not dirty");
	unmap(trial);
}

static void test_range_removal(struct trial *trial)
{
	const struct ebb_pmap_probe *probe = trial->probe;

	enter(trial, READ_WRITE);
	require(trial,
	        !clear_range(trial, probe->start, trial->vaddr, EBB_MAPPED).count &&
	                !clear_range(trial, trial->vaddr + EBB_PAGE_SIZE, probe->end, EBB_MAPPED)
	                         .count,
	        "a range's clear() leaves its neighbours alone");
	require(trial, stores(trial) && clears_one(trial, EBB_MAPPED, READ_WRITE | FLAGS),
	        "removing a range reports the state from before");
	require(trial, !loads(trial), "after a range is removed and flushed, a page faults");
	unmap(trial);
}

/* Maps the page at hand, which lies in [start, end), and moves all that. */
static void test_move(struct trial *trial, ebb_vaddr_t start, ebb_vaddr_t end, ebb_vaddr_t to,
                      bool has_frames)
{
	const struct ebb_pmap_probe *probe = trial->probe;
	struct ebb_frame taken = {0};
	bool moved;

	enter(trial, READ_WRITE);
	stores(trial);
	if (!has_frames)
		taken = take_all_frames(trial->mm);
	moved = trial->probe->ops->move_range(probe->pmap, start, end, to);
	probe->ops->flush(probe->pmap);
	return_frames(trial->mm, taken);

	require(trial, moved || !has_frames, "move_range() succeeds while frames are free");
	if (moved) {
		require(trial, !loads(trial), "after move() and flush(), the old address faults");
		trial->vaddr += to - start;
	}
	require(trial,
	        has_state(trial, READ_WRITE | FLAGS) && stores(trial) &&
	                clears_one(trial, EBB_MAPPED, READ_WRITE | FLAGS),
	        "move() keeps a mapping's frame and state, at one address or the other");
	clear_range(trial, probe->start, probe->end, EBB_MAPPED);
}

/* A pmap may move whole tables when the distance is a large power of two, so both are tried. */
static void test_moves(struct trial *trial, bool has_frames)
{
	ebb_vaddr_t start = trial->probe->start, end = trial->probe->end;
	size_t half = EBB_PAGE_SIZE;

	while (half <= (end - start) / 4)
		half *= 2;
	trial->vaddr = start;
	test_move(trial, start, start + EBB_PAGE_SIZE, end - EBB_PAGE_SIZE, has_frames);
	trial->vaddr = start + half + half / EBB_PAGE_SIZE / 2 * EBB_PAGE_SIZE;
	test_move(trial, start + half, start + 2 * half, start, has_frames);
}

static uint64_t wired_frames(struct ebb *mm)
{
	struct ebb_stats stats;

	ebb_stats(mm, &stats);
	return stats.wired;
}

static void test_page(struct trial *trial, ebb_vaddr_t vaddr)
{
	uint64_t wired = wired_frames(trial->mm);

	trial->vaddr = vaddr;
	test_absent_page(trial);
	test_initial_states(trial);
	test_flags(trial);
	test_write_protection(trial);
	test_removal(trial);
	test_wrong_frame(trial);
	test_neighbours(trial);
	test_without_free_frames(trial);
	if (trial->probe->ops->clear_range) {
		test_range_permissions(trial);
		test_range_removal(trial);
		test_moves(trial, true);
		test_moves(trial, false);
	}
	require(trial, wired_frames(trial->mm) == wired,
	        "after the last remove() and flush(), every table is freed");
}

unsigned ebb_pmap_conformance(struct ebb *mm, const struct ebb_pmap_probe *probe)
{
	struct trial trial = {.mm = mm, .probe = probe};
	bool has_one = !ebb_frame_alloc(mm, EBB_ZERO, &trial.frame);
	bool has_both = has_one && !ebb_frame_alloc(mm, EBB_ZERO, &trial.other_frame);

	require(&trial, has_both, "the test has two free frames to work with");
	if (has_both) {
		test_page(&trial, probe->start);
		test_page(&trial, probe->end - EBB_PAGE_SIZE);
		ebb_frame_free(mm, trial.other_frame.paddr);
	}
	if (has_one)
		ebb_frame_free(mm, trial.frame.paddr);
	return trial.broken;
}
