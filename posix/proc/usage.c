#include "posix/proc/usage.h"

#include <ebb/inspect.h>

#include "posix/proc/address_space.h"
#include "posix/proc/task.h"

void usage_add(struct usage *total, const struct usage *part)
{
	total->cpu_time_ns += part->cpu_time_ns;
	total->user_time_ns += part->user_time_ns;
	total->stall_ns += part->stall_ns;
	total->minor_faults += part->minor_faults;
	total->major_faults += part->major_faults;
	total->pages_read += part->pages_read;
	total->pages_unpacked += part->pages_unpacked;
	total->peak_resident_pages = MAX(total->peak_resident_pages, part->peak_resident_pages);
}

void usage_add_thread(struct usage *total, const struct thread *thread)
{
	total->cpu_time_ns += thread->cpu_time_ns;
	total->user_time_ns += thread->user_time_ns;
	total->stall_ns += thread->stall_ns;
}

uint64_t usage_cpu_time_ns(const struct process *process)
{
	uint64_t total_ns = process->past_usage.cpu_time_ns;

	list_for_each(task, &process->tasks, struct task, link)
		total_ns += task->thread->cpu_time_ns;
	return total_ns;
}

static struct usage memory_usage(const struct process *process)
{
	struct ebb_space_stats pages;
	struct ebb_space_info info;

	if (process->borrows_memory)
		return (struct usage){0};
	ebb_space_info(process->memory->space, &info);
	ebb_space_stats(process->memory->space, false, &pages);
	return (struct usage){
		.minor_faults = info.faults - info.major_faults,
		.major_faults = info.major_faults,
		.pages_read = info.brought_in - MIN(info.unpacked, info.brought_in),
		.pages_unpacked = info.unpacked,
		.peak_resident_pages = pages.peak_resident,
	};
}

struct usage usage_sample(void)
{
	struct process *process = current_process();
	struct usage usage = memory_usage(process);

	spin_lock(&process_lock);
	usage_add(&usage, &process->past_usage);
	list_for_each(task, &process->tasks, struct task, link)
		usage_add_thread(&usage, task->thread);
	spin_unlock(&process_lock);
	return usage;
}

void usage_book_memory(void)
{
	struct process *process = current_process();
	struct usage usage = memory_usage(process);

	spin_lock(&process_lock);
	usage_add(&process->past_usage, &usage);
	spin_unlock(&process_lock);
}
