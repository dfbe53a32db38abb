#include "kernel/activity.h"

#include <ebb/inspect.h>

#include "hal/aarch64/clock.h"
#include "hal/aarch64/spinlock.h"
#include "kernel/memory.h"
#include "kernel/thread.h"

struct activity activities[MAX_CPUS];

static struct {
	struct spinlock lock;
	uint64_t total_ns;
	uint64_t until_ns; /* the end of the last tick that counted: those of two cores overlap */
} despite_stall;

void activity_note_user_tick(uint64_t tick_ns)
{
	thread_current()->user_time_ns += tick_ns;
	activities[cpu_id()].user_ns += tick_ns;
	if (!ebb_stalled_threads(memory_manager))
		return;

	spin_lock(&despite_stall.lock);
	uint64_t now_ns = clock_now_ns();

	despite_stall.total_ns += MIN(tick_ns, now_ns - despite_stall.until_ns);
	despite_stall.until_ns = now_ns;
	spin_unlock(&despite_stall.lock);
}

void activity_note_stall(bool begins, uint64_t now_ns)
{
	struct thread *thread = thread_current();

	if (begins && thread->stall_depth++ == 0)
		thread->stall_since_ns = now_ns;
	else if (!begins && --thread->stall_depth == 0)
		thread->stall_ns += now_ns - thread->stall_since_ns;
}

uint64_t activity_despite_stall_ns(void)
{
	return __atomic_load_n(&despite_stall.total_ns, __ATOMIC_RELAXED);
}
