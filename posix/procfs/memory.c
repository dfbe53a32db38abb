/* The files on memory as a whole. */
#include <ebb/swap.h>

#include "kernel/memory.h"
#include "lib/string.h"
#include "posix/procfs/averages.h"
#include "posix/procfs/figures.h"
#include "posix/procfs/tree.h"

#define MEMINFO_COLUMN 24
#define SWAPS_COLUMN   40

struct figure {
	const char *name;
	uint64_t value;
};

static int show_meminfo(struct report *report)
{
	struct memory_figures now;

	memory_figures_take(&now);

	const struct figure pages[] = {
		{"MemTotal:", now.mm.pages_total},
		{"MemFree:", now.mm.free},
		{"MemAvailable:", now.available},
		{"Buffers:", 0}, /* no disk has a cache of its own */
		{"Cached:", now.cached},
		{"SwapCached:", now.mm.swap_cached},
		{"Active:", now.mm.active},
		{"Inactive:", now.inactive},
		{"Unevictable:", now.mm.locked},
		{"Mlocked:", now.mm.locked},
		{"SwapTotal:", now.mm.swap_total},
		{"SwapFree:", now.swap_free},
		{"Zswap:", now.mm.pool_frames},
		{"Zswapped:", now.mm.pool_pages},
		{"Dirty:", now.survey.dirty_in_files},
		{"AnonPages:", now.private},
		{"Shmem:", now.shared},
		{"CommitLimit:", now.survey.commit_limit},
		{"Committed_AS:", now.mm.committed},
		{"AnonHugePages:", 0},
	};

	for (size_t i = 0; i < ARRAY_SIZE(pages); i++)
		report_kib(report, pages[i].name, MEMINFO_COLUMN, pages[i].value * KIB_PER_PAGE);
	return 0;
}

/* Linux's names where they mean the same, and then the memory manager's own. */
static int show_vmstat(struct report *report)
{
	struct memory_figures now;

	memory_figures_take(&now);

#define OWN(name) {"ebb_" #name, now.mm.name},
	const struct figure lines[] = {
		{"nr_free_pages", now.mm.free},
		{"nr_unevictable", now.mm.locked},
		{"nr_mlock", now.mm.locked},
		{"nr_anon_pages", now.private},
		{"nr_file_pages", now.cached},
		{"nr_dirty", now.survey.dirty_in_files},
		{"nr_shmem", now.shared},
		{"nr_swapcached", now.mm.swap_cached},
		{"pgpgin", (now.mm.page_ins + now.mm.file_ins) * KIB_PER_PAGE},
		{"pgpgout", (now.mm.page_outs + now.mm.file_outs) * KIB_PER_PAGE},
		{"pswpin", now.mm.page_ins},
		{"pswpout", now.mm.page_outs},
		{"pgactivate", now.mm.reactivations},
		{"pgdeactivate", now.mm.deactivations},
		{"pgfault", now.mm.faults},
		{"pgmajfault", now.mm.major_faults},
		{"pgscan_kswapd", now.mm.scanned},
		{"oom_kill", now.mm.oom_kills},
		{"zswpin", now.mm.pool_loads},
		{"zswpout", now.mm.pool_stores},
		EBB_QUEUE_STATS(OWN) EBB_LEVEL_STATS(OWN) EBB_EVENT_STATS(OWN)};
#undef OWN

	for (size_t i = 0; i < ARRAY_SIZE(lines); i++)
		report_print(report, "%s %lu\n", lines[i].name, lines[i].value);
	return 0;
}

/* Linux pads a size with a second tab until it fills a tab stop. */
static void print_swap_size(struct report *report, uint64_t pages)
{
	report_print(report, "%lu\t%s", pages * KIB_PER_PAGE,
	             pages * KIB_PER_PAGE < 10000000 ? "\t" : "");
}

static int show_swaps(struct report *report)
{
	report_print(report, "Filename\t\t\t\tType\t\tSize\t\tUsed\t\tPriority\n");
	for (unsigned number = 0; number < EBB_MAX_AREAS; number++) {
		struct ebb_swap_info area;

		if (ebb_swap_info(memory_manager, number, &area))
			continue;
		report_print(report, "/dev/%-*spartition\t", SWAPS_COLUMN - (int)strlen("/dev/"),
		             area.name);
		print_swap_size(report, area.total);
		print_swap_size(report, area.used);
		report_print(report, "%d\n", area.priority);
	}
	return 0;
}

static int show_pressure(struct report *report)
{
	static const char *const names[] = {[PRESSURE_SOME] = "some", [PRESSURE_FULL] = "full"};
	struct pressure pressure[PRESSURE_KINDS];

	averages_of_pressure(pressure);
	for (int kind = 0; kind < PRESSURE_KINDS; kind++) {
		const uint64_t *over = pressure[kind].percent.over;

		report_print(report,
		             "%s avg10=%lu.%02lu avg60=%lu.%02lu avg300=%lu.%02lu total=%lu\n",
		             names[kind], AVERAGE_PARTS(over[0]), AVERAGE_PARTS(over[1]),
		             AVERAGE_PARTS(over[2]), pressure[kind].total_ns / NS_PER_US);
	}
	return 0;
}

const struct entry memory_entries[] = {
	{"meminfo", .show = show_meminfo},
	{"swaps", .show = show_swaps},
	{"vmstat", .show = show_vmstat},
	{0},
};

const struct entry pressure_entries[] = {
	{"memory", .show = show_pressure},
	{0},
};
