#include "posix/proc/limits.h"

#include <ebb/ebb.h>

#include "kernel/memory.h"
#include "posix/file/descriptors.h"
#include "posix/proc/address_space.h"
#include "posix/proc/task.h"

#define DEFAULT_STACK_LIMIT (8 * MIB)

/* What Linux shows to root, whom it does not bind. Programs size their tables by it. */
#define DEFAULT_MEMLOCK (8 * MIB)

/* vm.lock_limit in bytes, or UNLIMITED if it has not been set. */
static uint64_t lock_limit(void)
{
	uint32_t kib = ebb_tunable_get(memory_manager, ebb_tunable_find("vm.lock_limit"));

	return kib == EBB_NO_LOCK_LIMIT ? UNLIMITED : kib * KIB;
}

void limits_init(struct limit limits[LIMIT_COUNT])
{
	uint64_t lockable = lock_limit() == UNLIMITED ? DEFAULT_MEMLOCK : lock_limit();

	for (int resource = 0; resource < LIMIT_COUNT; resource++)
		limits[resource] = (struct limit){UNLIMITED, UNLIMITED};
	limits[RLIMIT_STACK].soft = DEFAULT_STACK_LIMIT;
	limits[RLIMIT_CORE].soft = 0;
	limits[RLIMIT_NPROC] = (struct limit){task_limit(), task_limit()};
	limits[RLIMIT_NOFILE] = (struct limit){DESCRIPTOR_LIMIT, DESCRIPTOR_LIMIT};
	limits[RLIMIT_MEMLOCK] = (struct limit){lockable, lockable};
}

uint64_t current_limit(int resource)
{
	return current_process()->limits[resource].soft;
}

bool current_is_capable(uint64_t capability)
{
	return !(current_process()->capabilities.not_effective & capability);
}

static uint64_t lockable_bytes(const struct process *process)
{
	bool is_bound = process->capabilities.not_effective & CAP_IPC_LOCK;

	return is_bound ? process->limits[RLIMIT_MEMLOCK].soft : UNLIMITED;
}

void limits_bind_locking(int pid)
{
	spin_lock(&process_lock);

	const struct process *process = process_find(pid);
	struct address_space *memory = address_space_visit(process);
	uint64_t bytes = memory ? lockable_bytes(process) : 0;

	spin_unlock(&process_lock);
	if (memory)
		ebb_space_limit_locking(memory->space, bytes / PAGE_SIZE);
	address_space_leave(memory);
}

bool limits_begin_locking(void)
{
	limits_bind_locking(current_process()->pid);
	return lock_limit() > 0 && lockable_bytes(current_process()) > 0;
}

uint64_t managed_frames(void)
{
	static uint64_t frames; /* it never changes, and a snapshot takes every queue's lock */

	if (frames == 0) {
		struct ebb_stats stats;

		ebb_stats(memory_manager, &stats);
		frames = stats.pages_total;
	}
	return frames;
}
