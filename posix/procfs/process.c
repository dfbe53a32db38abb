/* The files of a process, apart from those on its regions. */
#include "fs/devices.h"
#include "lib/errno.h"
#include "lib/text.h"
#include "posix/file/terminal.h"
#include "posix/proc/origin.h"
#include "posix/procfs/subject.h"
#include "posix/procfs/tree.h"

#define DEFAULT_PRIORITY 20

static uint64_t code_pages(const struct subject *subject)
{
	return DIV_ROUND_UP(subject->code_end, PAGE_SIZE) - subject->code_start / PAGE_SIZE;
}

static void print_times(struct report *report, const struct usage *usage)
{
	report_print(report, " %lu %lu", usage->user_time_ns / NS_PER_TICK,
	             usage_system_time_ns(usage) / NS_PER_TICK);
}

/* The 52 fields of proc(5). Those that are not kept are 0, as they are where Linux hides them. */
static int show_stat(struct report *report)
{
	struct subject it;
	int error = subject_describe_with_memory(report, &it);

	if (error)
		return error;
	report_print(report, "%d (", it.id);
	report_name(report, it.name, "\\n");
	report_print(report, ") %c %d %d %d %d %d 0", it.state[0], it.parent_pid, it.group,
	             it.session, DEVICE_CONSOLE, terminal_foreground() ?: -1);
	report_print(report, " %lu %lu %lu %lu", it.usage.minor_faults,
	             it.children_usage.minor_faults, it.usage.major_faults,
	             it.children_usage.major_faults);
	print_times(report, &it.usage);
	print_times(report, &it.children_usage);
	report_print(report, " %d 0 %u 0 %lu", DEFAULT_PRIORITY, it.threads,
	             it.start_ns / NS_PER_TICK);
	report_print(report, " %lu %lu %lu %lu %lu %lu 0 0", it.pages.mapped * PAGE_SIZE,
	             it.resident, it.resident_limit, it.code_start, it.code_end, it.stack_pointer);
	report_print(report, " %lu %lu %lu %lu 0 0 0", it.pending & INT32_MAX,
	             it.blocked & INT32_MAX, it.ignored & INT32_MAX, it.caught & INT32_MAX);
	report_print(report, " %d %u 0 0 0 0 0 0 0 %lu 0 0 0 0 %d\n",
	             it.id == it.pid ? SIGCHLD : -1, it.cpu, it.heap_start, it.wait_status);
	return 0;
}

static int show_statm(struct report *report)
{
	struct subject it;
	int error = subject_describe_with_memory(report, &it);

	if (!error)
		report_print(report, "%lu %lu %lu %lu 0 %lu 0\n", it.pages.mapped, it.resident,
		             it.resident - it.pages.anonymous, code_pages(&it), it.pages.data);
	return error;
}

static void print_sizes(struct report *report, const struct subject *subject)
{
	const struct ebb_space_stats *pages = &subject->pages;
	uint64_t stack = subject->stack_bytes / PAGE_SIZE, code = code_pages(subject);
	const struct {
		const char *label;
		uint64_t pages;
		bool needs_regions;
	} lines[] = {
		{"VmPeak", pages->peak_mapped, false},
		{"VmSize", pages->mapped, false},
		{"VmLck", pages->locked, false},
		{"VmHWM", subject->peak_resident, false},
		{"VmRSS", subject->resident, false},
		{"RssAnon", pages->anonymous, false},
		{"RssFile", pages->file, true},
		{"RssShmem", pages->shared_memory, true},
		{"VmData", pages->data - MIN(pages->data, stack), true},
		{"VmStk", stack, false},
		{"VmExe", code, false},
		{"VmLib", pages->code - MIN(pages->code, code), true},
		{"VmPTE", pages->page_tables, false},
		{"VmSwap", pages->swapped, false},
	};

	for (size_t i = 0; i < ARRAY_SIZE(lines); i++) {
		if (subject->has_regions || !lines[i].needs_regions)
			report_print(report, "%s:\t%8lu kB\n", lines[i].label,
			             lines[i].pages * KIB_PER_PAGE);
	}
}

static int show_status(struct report *report)
{
	struct subject it;
	int error = subject_describe_with_memory(report, &it);

	if (error)
		return error;
	report_print(report, "Name:\t");
	for (const char *at = it.name; *at; at++)
		report_print(report, *at == '\n' ? "\\n" : *at == '\\' ? "\\\\" : "%c", *at);
	report_print(report, "\nState:\t%s\nTgid:\t%d\nPid:\t%d\nPPid:\t%d\nTracerPid:\t0\n",
	             it.state, it.pid, it.id, it.parent_pid);
	report_print(report, "Uid:\t0\t0\t0\t0\nGid:\t0\t0\t0\t0\nGroups:\t \n");
	if (it.has_memory)
		print_sizes(report, &it);
	report_print(report, "Threads:\t%u\nSigPnd:\t%016lx\nShdPnd:\t%016lx\n", it.threads,
	             it.pending, it.pending_for_all);
	report_print(report, "SigBlk:\t%016lx\nSigIgn:\t%016lx\nSigCgt:\t%016lx\n", it.blocked,
	             it.ignored, it.caught);
	return 0;
}

/* The caller releases it. NULL if the process has no memory any more. */
static struct origin *origin_of(const struct report *report)
{
	struct address_space *memory = subject_visit(report);
	struct origin *origin = memory ? origin_hold(memory->origin) : NULL;

	address_space_leave(memory);
	return origin;
}

/* Each piece is a part of the report. */
static int show_environ(struct report *report)
{
	struct origin *origin = origin_of(report);
	const struct text_piece *piece = origin ? origin->environment : NULL;

	for (uint64_t i = 0; piece && i < report->cursor; i++)
		piece = piece->next;
	if (piece)
		report_add(report, piece->text, piece->size);
	report->has_more = piece && piece->next;
	report->cursor++;
	origin_release(origin);
	return 0;
}

static int show_cmdline(struct report *report)
{
	struct origin *origin = origin_of(report);

	if (origin)
		report_add(report, origin->arguments, origin->arguments_size);
	origin_release(origin);
	return 0;
}

/* The name is all that the file holds, so it needs no escapes. */
static int show_comm(struct report *report)
{
	struct subject it;
	int error = subject_describe(report, &it);

	if (!error)
		report_print(report, "%s\n", it.name);
	return error;
}

/* Threads have no names of their own. */
static int store_comm(struct report *report, char *text)
{
	spin_lock(&process_lock);
	struct process *process = subject_process(report);
	bool is_own = process == current_process();

	if (is_own && (report->address.tid ?: process->pid) == process->pid)
		text_copy(process->name, text, sizeof(process->name));
	spin_unlock(&process_lock);
	return is_own ? 0 : process ? -EINVAL : -ESRCH;
}

static int follow_exe(struct address link, struct vnode **target)
{
	spin_lock(&process_lock);
	struct address_space *memory = address_space_visit(process_find(link.pid));
	spin_unlock(&process_lock);

	*target = memory && memory->executable ? vnode_hold(memory->executable) : NULL;
	address_space_leave(memory);
	return *target ? 0 : -ENOENT;
}

/* Linux maps the rank, from -1000 to 2000, onto 0 to 2000. */
static int show_oom_score(struct report *report)
{
	struct address_space *memory = subject_visit(report);
	int32_t rank = memory ? ebb_space_oom_rank(memory->space) : INT32_MIN;

	address_space_leave(memory);
	report_print(report, "%d\n", rank == INT32_MIN ? 0 : (rank + EBB_MAX_OOM_BIAS) * 2 / 3);
	return 0;
}

static int show_oom_score_adj(struct report *report)
{
	struct subject it;
	int error = subject_describe(report, &it);

	if (!error)
		report_print(report, "%d\n", it.oom_bias);
	return error;
}

/* A protected process shows the lowest value, so any other ends its protection. */
static int store_oom_score_adj(struct report *report, char *text)
{
	struct subject it;
	int bias;
	int error = report_parse(text, -EBB_MAX_OOM_BIAS, EBB_MAX_OOM_BIAS, &bias)
	                    ?: subject_describe(report, &it) ?: process_set_oom_bias(it.pid, bias);

	return error || bias == -EBB_MAX_OOM_BIAS ? error : process_protect(it.pid, false);
}

const struct entry process_entries[] = {
	{"cmdline", .show = show_cmdline},
	{"comm", .show = show_comm, .store = store_comm},
	{"environ", .show = show_environ},
	{"exe", .follow = follow_exe},
	{"mounts", .show = show_mounts},
	{"oom_score", .show = show_oom_score},
	{"oom_score_adj", .show = show_oom_score_adj, .store = store_oom_score_adj},
	{"stat", .show = show_stat},
	{"statm", .show = show_statm},
	{"status", .show = show_status},
	{0},
};
