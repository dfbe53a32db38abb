#include "posix/proc/memory_limits.h"

#include "lib/errno.h"
#include "posix/proc/address_space.h"
#include "posix/proc/task.h"

struct change {
	int pid;
	const struct ebb_limits *limits;
	struct ebb_space *leader;
	bool has_moved;
	int error;
};

static bool descends_from(int pid, int ancestor)
{
	spin_lock(&process_lock);
	const struct process *process = process_find(pid);

	while (process && process->pid != ancestor)
		process = process->parent;
	spin_unlock(&process_lock);
	return process != NULL;
}

static void adopt(struct ebb_space *space, void *context)
{
	struct change *change = context;

	change->has_moved |= ebb_limit_child(space, change->leader);
}

/* Those that it has yet to reach may fork or exec meanwhile, so it goes on until none is left. */
static void limit_family(struct ebb_space *space, void *context)
{
	struct change *change = context;

	change->leader = space;
	change->error = ebb_limit(space, change->limits);
	for (change->has_moved = !change->error; change->has_moved;) {
		change->has_moved = false;
		for (struct process_info process = {0}; process_next(process.pid, &process);)
			if (descends_from(process.pid, change->pid))
				process_visit_space(process.pid, adopt, change);
	}
}

int memory_limits_set(int pid, const struct ebb_limits *limits)
{
	struct change change = {.pid = pid, .limits = limits};

	return process_visit_space(pid, limit_family, &change) ?: change.error;
}

static void describe(struct ebb_space *space, void *info)
{
	ebb_limit_info(space, info);
}

int memory_limits_get(int pid, struct ebb_limit_info *info)
{
	*info = (struct ebb_limit_info){0};
	return process_visit_space(pid, describe, info);
}

/* After vfork the old memory is the parent's, and stays so. */
void memory_limits_keep(struct address_space *next)
{
	const struct process *process = current_process();

	if (process->borrows_memory)
		ebb_limit_child(next->space, process->memory->space);
	else if (process->memory)
		ebb_limit_successor(next->space, process->memory->space);
}

struct ebb_space *memory_limits_payer(void)
{
	return current_memory() ? current_memory()->space : NULL;
}
