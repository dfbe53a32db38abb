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

static void test_without_free_frames(struct trial *trial)
{
	struct ebb_frame taken = {0}; /* each holds the one before it */
	struct ebb_frame frame;

	while (!ebb_frame_alloc(trial->mm, EBB_NOWAIT, &frame)) {
		*(struct ebb_frame *)frame.data = taken;
		taken = frame;
	}

	int error = try_enter(trial, READ_WRITE);

	for (; taken.data; taken = frame) {
		frame = *(struct ebb_frame *)taken.data;
		ebb_frame_free(trial->mm, taken.paddr);
	}
	require(trial, error ? error == -EBB_ENOMEM && !loads(trial) : loads(trial),
	        "without free frames, enter() maps the page or returns -EBB_ENOMEM");
	unmap(trial);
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
