/* The two ways to schedule the machine. Private to the simulator. */
#pragma once

#include "tests/host/mm/sim/machine.h"

struct sim_scheduler {
	/* As in struct ebb_os_ops. */
	bool (*wait)(void *context, const uint32_t *word, uint32_t seen, uint64_t timeout_ns,
	             bool cancellable);
	void (*wake)(void *context, const uint32_t *word);
	uint64_t (*now_ns)(void *context);

	void (*run)(struct sim *sim, uint64_t duration_ns);
};

extern const struct sim_scheduler sim_one_thread;
extern const struct sim_scheduler sim_real_threads;

/* Where mm/ records the locks that the calling thread holds. */
extern _Thread_local uint32_t sim_thread_word;

/* Whether the calling thread's wait must end in failure. Aborts if it may not wait at all. */
bool sim_wait_is_cancelled(struct sim *sim, bool cancellable);

void sim_threads_start(struct sim *sim);
void sim_threads_stop(struct sim *sim);

static inline uint64_t earlier(uint64_t a_ns, uint64_t b_ns)
{
	return a_ns < b_ns ? a_ns : b_ns;
}
