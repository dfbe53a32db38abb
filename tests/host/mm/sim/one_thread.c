/* The deterministic scheduler: one thread, and a clock that jumps to the next event. */
#include "tests/host/mm/sim/disk.h"
#include "tests/host/mm/sim/scheduler.h"
#include "tests/host/mm/sim/volume.h"

/* What a round of background work costs, so that the clock moves even if there is always more. */
#define ROUND_NS (2 * MICROSECONDS)
/* Nothing that a test asks for takes this long. */
#define LONGEST_WAIT_NS (3600 * SECONDS)

static uint64_t after(const struct sim *sim, uint64_t delay_ns)
{
	return delay_ns > EBB_FOREVER - sim->now_ns ? EBB_FOREVER : sim->now_ns + delay_ns;
}

/* Give every background thread a turn. Returns when one of them next has work. */
static uint64_t run_round(struct sim *sim)
{
	uint32_t foreground_locks = sim_thread_word;
	uint64_t idle_ns = EBB_FOREVER;

	sim_thread_word = 0;
	sim->is_in_background = true;
	sim_disks_complete(sim);
	for (unsigned domain = 0; domain < sim->options.domains; domain++) {
		idle_ns = earlier(idle_ns, ebb_daemon_step(sim->mm, domain));
		idle_ns = earlier(idle_ns, ebb_laundry_step(sim->mm, domain));
	}
	idle_ns = earlier(idle_ns, sim_volumes_step(sim));
	sim->is_in_background = false;
	sim_thread_word = foreground_locks;
	return earlier(after(sim, idle_ns), sim_disks_next_due_ns(sim));
}

static void advance(struct sim *sim, uint64_t next_ns, uint64_t deadline_ns)
{
	uint64_t soonest_ns = after(sim, ROUND_NS);

	sim->now_ns = earlier(next_ns > soonest_ns ? next_ns : soonest_ns, deadline_ns);
}

/* It returns for a wake, not for a change of the word, so that a missing wake is a deadlock. */
static bool wait(void *context, const uint32_t *word, uint32_t seen, uint64_t timeout_ns,
                 bool cancellable)
{
	struct sim *sim = context;
	uint64_t deadline_ns = after(sim, timeout_ns);
	uint64_t patience_ns = after(sim, LONGEST_WAIT_NS);

	sim_require(!sim->is_in_background, "a daemon or laundry step waits");
	sim->awaited = *word == seen ? word : NULL;
	while (!sim_wait_is_cancelled(sim, cancellable)) {
		if (!sim->awaited || sim->now_ns >= deadline_ns)
			return true;

		uint64_t next_ns = run_round(sim);

		advance(sim, sim->awaited ? next_ns : 0, deadline_ns);
		sim_require(sim->now_ns < patience_ns, "deadlock: a wait never ends");
	}
	return false;
}

static void wake(void *context, const uint32_t *word)
{
	struct sim *sim = context;

	if (sim->awaited == word)
		sim->awaited = NULL;
}

static uint64_t now_ns(void *context)
{
	const struct sim *sim = context;

	return sim->now_ns;
}

static void run(struct sim *sim, uint64_t duration_ns)
{
	uint64_t deadline_ns = after(sim, duration_ns);

	do {
		advance(sim, run_round(sim), deadline_ns);
	} while (sim->now_ns < deadline_ns);
}

const struct sim_scheduler sim_one_thread = {wait, wake, now_ns, run};
