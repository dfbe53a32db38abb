/* Listing, signalling and protecting processes from outside. */
#include "kernel/memory.h"
#include "lib/errno.h"
#include "lib/string.h"
#include "posix/proc/fault.h"
#include "posix/proc/program.h"
#include "posix/proc/task.h"

void process_init(void)
{
	program_init();
	memory_set_kill_hook(fault_out_of_memory);
}

int process_kill(int pid, int signal)
{
	return signal_kill(&kernel_process, pid, signal);
}

int process_visit_space(int pid, void (*visit)(struct ebb_space *space, void *context),
                        void *context)
{
	spin_lock(&process_lock);

	struct process *process = process_find(pid);
	struct address_space *memory = process ? process->memory : NULL;

	if (memory)
		__atomic_fetch_add(&memory->visitors, 1, __ATOMIC_RELAXED);
	spin_unlock(&process_lock);
	if (!memory)
		return -ESRCH;

	visit(memory->space, context);
	if (__atomic_sub_fetch(&memory->visitors, 1, __ATOMIC_RELEASE) == 0)
		wake_word(&memory->visitors, WAKE_ALL);
	return 0;
}

static void protect_space(struct ebb_space *space, void *is_protected)
{
	ebb_space_protect(space, *(bool *)is_protected);
}

int process_protect(int pid, bool is_protected)
{
	spin_lock(&process_lock);

	struct process *process = process_find(pid);

	/* The process remembers it for the address spaces that execve will give it. */
	if (process)
		process->is_protected = is_protected;
	spin_unlock(&process_lock);
	process_visit_space(pid, protect_space, &is_protected);
	return process ? 0 : -ESRCH;
}

static void describe(const struct process *process, struct process_info *info)
{
	*info = (struct process_info){
		.pid = process->pid,
		.parent_pid = process->parent ? process->parent->pid : 0,
		.group = process->group,
		.state = process->state,
		.threads = process->task_count,
		.is_32_bit = process->is_32_bit,
		.is_protected = process->is_protected,
		.cpu_time_ns = usage_cpu_time_ns(process),
	};
	memcpy(info->name, process->name, sizeof(info->name));
}

static void describe_space(struct ebb_space *space, void *context)
{
	struct process_info *info = context;
	struct ebb_space_info sizes;

	ebb_space_info(space, &sizes);
	info->virtual_pages = sizes.mapped;
	info->resident_pages = sizes.resident;
	info->swapped_pages = sizes.swapped;
}

bool process_next(int after_pid, struct process_info *info)
{
	const struct process *next = NULL;

	spin_lock(&process_lock);
	list_for_each(process, &all_processes, struct process, link)
		if (process->pid > after_pid && (!next || process->pid < next->pid))
			next = process;
	if (next)
		describe(next, info);
	spin_unlock(&process_lock);

	if (next)
		process_visit_space(info->pid, describe_space, info);
	return next != NULL;
}
