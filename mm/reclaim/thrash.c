#include "thrash.h"

#include "../object/account.h"
#include "../support/counters.h"
#include "../support/tunable.h"
#include "../swap/area.h"

/* Four periods, of a sixth of vm.oom_wait each: 20 seconds by default. */
#define PERIODS_TO_KILL  4
#define PERIODS_PER_WAIT 6

#define ROOM_SHARE 3
#define TURNOVERS  2

static struct thrash *thrash_of(const struct set *home)
{
	return &home->mm->thrashes[home->index];
}

void ebb_thrash_note_wait(struct ebb_space *space, uint64_t since_ns)
{
	uint64_t waited_ns = now_ns(space->mm) - since_ns;

	relaxed_add(thrash_of(machine_set(space->mm))->waited_ns, waited_ns);
	for_each_enclosing(group, space_group(space))
		relaxed_add(thrash_of(group)->waited_ns, waited_ns);
}

bool ebb_thrash_period_is_over(const struct set *home)
{
	uint64_t period_ns = tunable(home->mm, TUNE_OOM_WAIT) * SECOND_NS / PERIODS_PER_WAIT;

	return now_ns(home->mm) >= relaxed_load(thrash_of(home)->period_start_ns) + period_ns;
}

struct holdings {
	uint64_t anonymous; /* pages, wherever they are, so that paging does not change the sum */
	uint64_t room;      /* the frames that code can have: those that are free, or files' */
	uint64_t headroom;
};

static struct holdings count_holdings(const struct set *home)
{
	struct holdings holdings = {0};
	struct ebb *mm = home->mm;

	for (struct ebb_object *object = NULL; (object = ebb_object_next(mm, object));) {
		object_lock(object);
		for_each_item(struct view, view, &object->views)
			if (set_has(home, view_payer(view, false)))
				*(object_is_file(object) ? &holdings.room : &holdings.anonymous) +=
					view->resident + view->swapped;
		object_unlock(object);
	}
	for (unsigned i = 0; i < (home->number ? 1 : mm->domain_count); i++) {
		const struct set *set = home->number ? home : &mm->domains[i].set;

		holdings.room += set_free(set);
		holdings.headroom += set_oom_headroom(set);
	}
	return holdings;
}

static bool is_squeezed(const struct set *home, struct holdings holdings, bool has_grown)
{
	if (relaxed_load(home->mm->swap->writable) > holdings.headroom ||
	    holdings.room > set_home_frames(home) / ROOM_SHARE)
		return false;
	/* Without overcommit, growth has been promised. */
	return holdings.room < holdings.headroom ||
	       (has_grown && (home->number || tunable(home->mm, TUNE_OVERCOMMIT)));
}

uint64_t ebb_thrash_review(struct set *home)
{
	struct thrash *thrash = thrash_of(home);
	uint64_t now = now_ns(home->mm), refaults = counter_sum(home->mm, refaults);
	struct holdings holdings = {0};
	bool is_waiting;

	if (!ebb_thrash_period_is_over(home))
		return 0;
	is_waiting = relaxed_swap(thrash->waited_ns, 0) > (now - thrash->period_start_ns) / 4 * 3;
	relaxed_store(thrash->period_start_ns, now);
	if (is_waiting)
		holdings = count_holdings(home);
	if (is_waiting && is_squeezed(home, holdings, holdings.anonymous > thrash->most_held)) {
		thrash->periods++;
	} else {
		thrash->periods = 0;
		thrash->since_ns = now;
		thrash->refaults = refaults;
	}
	thrash->most_held = is_waiting ? max64(holdings.anonymous, thrash->most_held) : 0;
	if (thrash->periods < PERIODS_TO_KILL ||
	    refaults - thrash->refaults < TURNOVERS * holdings.room)
		return 0;
	thrash->periods = 0;
	return now - thrash->since_ns;
}
