#include "posix/procfs/subject.h"

#include "lib/errno.h"
#include "lib/string.h"
#include "posix/proc/origin.h"

#define RLIMIT_RSS 5

/* Regions are seldom locked for longer than this many milliseconds, unless memory is out. */
#define SURVEY_ATTEMPTS 10

struct process *subject_process(const struct report *report)
{
	struct process *process = process_find(report->address.pid);

	return process && process->start_ns == report->subject_start_ns ? process : NULL;
}

struct address_space *subject_visit(const struct report *report)
{
	spin_lock(&process_lock);
	struct address_space *memory = address_space_visit(subject_process(report));
	spin_unlock(&process_lock);
	return memory;
}

int subject_own_pid(void)
{
	return current_task() ? current_process()->pid : 0;
}

uint64_t subject_start_ns(int pid)
{
	spin_lock(&process_lock);
	const struct process *process = process_find(pid);
	uint64_t start_ns = process ? process->start_ns : 0;
	spin_unlock(&process_lock);
	return start_ns;
}

static int lower_from(int from, int lowest, int id)
{
	return id >= from && (lowest == NO_ID || id < lowest) ? id : lowest;
}

int subject_next_process(int id)
{
	int lowest = NO_ID;

	spin_lock(&process_lock);
	list_for_each(process, &all_processes, struct process, link)
		lowest = lower_from(id, lowest, process->pid);
	spin_unlock(&process_lock);
	return lowest;
}

/* As on Linux, the first thread is listed for as long as its process is. */
int subject_next_thread(int pid, int id)
{
	int lowest = NO_ID;

	spin_lock(&process_lock);
	const struct process *process = process_find(pid);

	if (process) {
		lowest = lower_from(id, lowest, pid);
		list_for_each(task, &process->tasks, struct task, link)
			lowest = lower_from(id, lowest, task->tid);
	}
	spin_unlock(&process_lock);
	return lowest;
}

static bool is_running(const struct task *task)
{
	return task->thread->state != THREAD_SLEEPING;
}

static bool is_blocked(const struct task *task)
{
	return !is_running(task) && task->thread->ignores_signals &&
	       task->process->state != PROCESS_STOPPED;
}

struct thread_census subject_count_threads(void)
{
	struct thread_census census = {0};

	spin_lock(&process_lock);
	list_for_each(process, &all_processes, struct process, link) {
		list_for_each(task, &process->tasks, struct task, link) {
			census.running += is_running(task);
			census.blocked += is_blocked(task);
		}
	}
	spin_unlock(&process_lock);
	return census;
}

static const char *state_of(const struct task *task)
{
	if (is_running(task))
		return "R (running)";
	if (task->process->state == PROCESS_STOPPED)
		return "T (stopped)";
	return is_blocked(task) ? "D (disk sleep)" : "S (sleeping)";
}

/* A process is in the state of its oldest thread, and has the times of all. */
static void describe_threads(const struct process *process, int tid, struct subject *subject)
{
	if (!tid)
		subject->usage = process->past_usage;
	list_for_each(task, &process->tasks, struct task, link) {
		if (tid && task->tid != tid)
			continue;
		usage_add_thread(&subject->usage, task->thread);
		if (subject->state)
			continue;
		subject->state = state_of(task);
		subject->cpu = task->thread->cpu;
		subject->pending = task->pending.set;
		subject->blocked = task->blocked;
	}
	if (!subject->state && subject->id == process->pid)
		subject->state = "Z (zombie)";
}

static void describe_process(const struct process *process, int tid, struct subject *subject)
{
	*subject = (struct subject){
		.id = tid ?: process->pid,
		.pid = process->pid,
		.parent_pid = (process->parent ? process->parent->pid : 0) ?: INIT_PID,
		.group = process->group,
		.session = process->session,
		.threads = MAX(process->task_count, 1),
		.start_ns = process->start_ns,
		.children_usage = process->children_usage,
		.resident_limit = process->limits[RLIMIT_RSS].soft,
		.pending_for_all = process->pending.set,
		.oom_bias = process_oom_bias(process),
		.wait_status = process->status.signal ?: process->status.code << 8,
	};
	memcpy(subject->name, process->name, sizeof(subject->name));
	for (int signal = 1; signal <= SIGRTMAX; signal++) {
		uaddr_t handler = process->actions[signal - 1].handler;

		if (handler != SIG_DFL)
			*(handler == SIG_IGN ? &subject->ignored : &subject->caught) |=
				SIGNAL_BIT(signal);
	}
	describe_threads(process, tid, subject);
}

int subject_describe(const struct report *report, struct subject *subject)
{
	spin_lock(&process_lock);
	const struct process *process = subject_process(report);

	if (process)
		describe_process(process, report->address.tid, subject);
	spin_unlock(&process_lock);
	return process && subject->state ? 0 : -ESRCH;
}

static void survey_pages(struct address_space *memory, struct subject *subject)
{
	struct ebb_space_stats *pages = &subject->pages;

	for (int attempt = 1;; attempt++) {
		subject->has_regions = ebb_space_stats(memory->space, true, pages) == 0;
		if (subject->has_regions || attempt == SURVEY_ATTEMPTS)
			break;
		sleep_ns(NS_PER_MS);
	}

	subject->resident = pages->resident;
	subject->peak_resident =
		MAX(subject->resident, pages->peak_resident); /* it may be growing */
}

static void describe_memory(struct address_space *memory, struct subject *subject)
{
	struct ebb_space_info info;

	survey_pages(memory, subject);
	ebb_space_info(memory->space, &info);
	subject->has_memory = true;
	subject->usage.minor_faults += info.faults - MIN(info.faults, info.major_faults);
	subject->usage.major_faults += info.major_faults;
	subject->code_start = memory->origin->code_start;
	subject->code_end = memory->origin->code_end;
	subject->stack_pointer = memory->origin->stack_pointer;
	subject->heap_start = memory->heap_start;
	subject->stack_bytes = memory->stack_top - memory->stack_bottom;
}

int subject_describe_with_memory(const struct report *report, struct subject *subject)
{
	int error = subject_describe(report, subject);
	struct address_space *memory = error ? NULL : subject_visit(report);

	if (memory)
		describe_memory(memory, subject);
	address_space_leave(memory);
	return error;
}
