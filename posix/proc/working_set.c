#include "posix/proc/working_set.h"

#include "lib/errno.h"
#include "posix/proc/address_space.h"
#include "posix/proc/task.h"

/* An exit waits for visitors, so the wait is between visits. */
static int persist(int pid, int (*call)(struct ebb_space *space, void *context), void *context)
{
	for (;;) {
		spin_lock(&process_lock);
		const struct process *process = process_find(pid);
		struct address_space *memory = address_space_visit(process);
		bool is_starting = !memory && process && process->state == PROCESS_RUNNING;
		spin_unlock(&process_lock);
		int result = memory ? call(memory->space, context) : is_starting ? -EAGAIN : -ESRCH;

		address_space_leave(memory);
		if (result != -EAGAIN)
			return result;
		if (sleep_until(clock_now_ns() + NS_PER_MS, WAIT_CANCELLABLE))
			return -EINTR;
	}
}

static int clear(struct ebb_space *space, void *kinds)
{
	return ebb_clear_referenced(space, *(enum ebb_region_kinds *)kinds);
}

int working_set_clear(int pid, enum ebb_region_kinds kinds)
{
	return persist(pid, clear, &kinds);
}

static int describe(struct ebb_space *space, void *context)
{
	struct page_cursor *cursor = context;

	return ebb_page_states(space, &cursor->start, cursor->end, cursor->states,
	                       ARRAY_SIZE(cursor->states));
}

int working_set_next(int pid, struct page_cursor *cursor)
{
	cursor->start += cursor->count * PAGE_SIZE;
	cursor->count = thread_is_cancelled() ? -EINTR : persist(pid, describe, cursor);
	return cursor->count;
}
