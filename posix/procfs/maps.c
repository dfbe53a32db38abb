/* The files on a process's regions. Each region is a part, and the cursor is an address. */
#include "fs/path.h"
#include "kernel/memory.h"
#include "lib/errno.h"
#include "posix/proc/memory_file.h"
#include "posix/proc/origin.h"
#include "posix/procfs/subject.h"
#include "posix/procfs/tree.h"

#define NAME_COLUMN  73
#define TALLY_COLUMN 24

struct region_facts {
	struct ebb_region_stats survey;
	const char *role; /* such as "[heap]", or NULL */
};

static const char *role_of(const struct address_space *memory,
                           const struct ebb_region_stats *survey)
{
	const struct ebb_region_info *region = &survey->info;

	if (region->start == memory->stack_top && survey->file_ops)
		return "[vdso]";
	if (region->shared || survey->file_ops)
		return NULL;
	if (region->start < memory->heap_end && region->end > memory->heap_start)
		return "[heap]";
	if (region->start <= memory->origin->stack_pointer &&
	    region->end > memory->origin->stack_pointer)
		return "[stack]";
	return NULL;
}

/*
 * Finds the region at the cursor, and moves that past it. Returns 0, -ENOENT or -EINTR. Regions
 * stay locked while their process waits for memory in mmap or fork, so this is a wait that a kill
 * ends.
 */
static int take_region(struct report *report, struct region_facts *facts,
                       struct ebb_page_tally *tally)
{
	for (;;) {
		struct address_space *memory = subject_visit(report);
		int error = memory ? ebb_region_stats(memory->space, report->cursor, &facts->survey,
		                                      tally)
		                   : -ENOENT;

		if (!error) {
			facts->role = role_of(memory, &facts->survey);
			report->cursor = facts->survey.info.end;
		}
		address_space_leave(memory);
		if (error != -EAGAIN)
			return error;
		if (sleep_until(clock_now_ns() + NS_PER_MS, WAIT_CANCELLABLE))
			return -EINTR;
	}
}

static void release_region(const struct region_facts *facts)
{
	if (facts->survey.file_ops)
		facts->survey.file_ops->release(facts->survey.info.file_context);
}

static void print_name(struct report *report, size_t line_start, const char *name)
{
	report_print(report, "%*s", MAX(NAME_COLUMN - (int)(report->length - line_start), 1), "");
	report_name(report, name, "\\012");
}

static void print_file(struct report *report, size_t line_start, struct vnode *file)
{
	struct vnode_status status;
	char *path = kmalloc(PATH_LIMIT);

	vnode_get_status(file, &status);
	report_print(report, "00:%02x %lu ", status.volume, status.number);
	report->lacks_memory |= !path;
	if (path && path_of_file(file, path, PATH_LIMIT) > 0)
		print_name(report, line_start, path);
	kfree(path);
}

static void print_heading(struct report *report, const struct region_facts *facts)
{
	const struct ebb_region_info *region = &facts->survey.info;
	const struct ebb_file_ops *pager = facts->survey.file_ops;
	size_t line_start = report->length;

	report_print(report, "%08lx-%08lx %c%c%c%c %08lx ", region->start, region->end,
	             region->access & EBB_READ ? 'r' : '-', region->access & EBB_WRITE ? 'w' : '-',
	             region->access & EBB_EXEC ? 'x' : '-', region->shared ? 's' : 'p',
	             region->offset);
	if (pager && pager != &memory_file_operations) {
		print_file(report, line_start, region->file_context);
	} else {
		report_print(report, "00:00 0 ");
		if (facts->role || region->shared)
			print_name(report, line_start, facts->role ?: "/dev/zero (deleted)");
	}
	report_print(report, "\n");
}

static uint64_t share_kib(uint64_t share)
{
	return (share * KIB_PER_PAGE + EBB_WHOLE_SHARE / 2) / EBB_WHOLE_SHARE;
}

static void print_tally(struct report *report, const struct ebb_page_tally *tally,
                        uint64_t locked_share)
{
	const struct {
		const char *label;
		uint64_t kib;
	} lines[] = {
		{"Rss:", tally->resident * KIB_PER_PAGE},
		{"Pss:", share_kib(tally->resident_share)},
		{"Shared_Clean:", tally->common_clean * KIB_PER_PAGE},
		{"Shared_Dirty:", tally->common_dirty * KIB_PER_PAGE},
		{"Private_Clean:", tally->alone_clean * KIB_PER_PAGE},
		{"Private_Dirty:", tally->alone_dirty * KIB_PER_PAGE},
		{"Referenced:", tally->referenced * KIB_PER_PAGE},
		{"Anonymous:", tally->anonymous * KIB_PER_PAGE},
		{"AnonHugePages:", 0},
		{"Swap:", tally->swapped * KIB_PER_PAGE},
		{"SwapPss:", share_kib(tally->swapped_share)},
		{"Locked:", share_kib(locked_share)},
	};

	for (size_t i = 0; i < ARRAY_SIZE(lines); i++)
		report_kib(report, lines[i].label, TALLY_COLUMN, lines[i].kib);
}

static void print_flags(struct report *report, const struct ebb_region_stats *survey)
{
	const struct ebb_region_info *region = &survey->info;
	const struct {
		const char *code;
		bool holds;
	} flags[] = {
		{"rd", region->access & EBB_READ},
		{"wr", region->access & EBB_WRITE},
		{"ex", region->access & EBB_EXEC},
		{"sh", region->shared && survey->may_write},
		{"mr", true},
		{"mw", survey->may_write},
		{"me", true},
		{"ms", region->shared},
		{"gd", survey->grows_down},
		{"lo", region->locked},
		{"sr", survey->advice == EBB_ADVISE_SEQUENTIAL},
		{"rr", survey->advice == EBB_ADVISE_RANDOM},
		{"dc", survey->dont_fork},
		{"wf", survey->wipe_on_fork},
	};

	report_print(report, "VmFlags: ");
	for (size_t i = 0; i < ARRAY_SIZE(flags); i++) {
		if (flags[i].holds)
			report_print(report, "%s ", flags[i].code);
	}
	report_print(report, "\n");
}

static int show_region(struct report *report, struct ebb_page_tally *tally)
{
	struct region_facts facts;
	const struct ebb_region_info *region = &facts.survey.info;
	int error = take_region(report, &facts, tally);

	if (error)
		return error == -ENOENT ? 0 : error;
	report->has_more = true;
	print_heading(report, &facts);
	release_region(&facts);
	if (tally) {
		report_kib(report, "Size:", TALLY_COLUMN, (region->end - region->start) / KIB);
		report_kib(report, "KernelPageSize:", TALLY_COLUMN, KIB_PER_PAGE);
		report_kib(report, "MMUPageSize:", TALLY_COLUMN, KIB_PER_PAGE);
		print_tally(report, tally, region->locked ? tally->resident_share : 0);
		print_flags(report, &facts.survey);
	}
	return 0;
}

static int show_maps(struct report *report)
{
	return show_region(report, NULL);
}

static int show_smaps(struct report *report)
{
	return show_region(report, &(struct ebb_page_tally){0});
}

static int show_smaps_rollup(struct report *report)
{
	struct ebb_page_tally tally = {0};
	struct region_facts facts, all = {.role = "[rollup]"};
	uint64_t earlier_share = 0, locked_share = 0;
	int error;

	while ((error = take_region(report, &facts, &tally)) == 0) {
		release_region(&facts);
		all.survey.info.start = all.survey.info.start ?: facts.survey.info.start;
		all.survey.info.end = facts.survey.info.end;
		locked_share += facts.survey.info.locked ? tally.resident_share - earlier_share : 0;
		earlier_share = tally.resident_share;
	}
	if (error != -ENOENT)
		return error;
	if (!all.survey.info.end)
		return -ESRCH;
	print_heading(report, &all);
	print_tally(report, &tally, locked_share);
	return 0;
}

const struct entry maps_entries[] = {
	{"maps", .show = show_maps},
	{"smaps", .show = show_smaps},
	{"smaps_rollup", .show = show_smaps_rollup},
	{0},
};
