/* /proc/sys. Linux's settings are here only where Ebb has the like. */
#include <ebb/ebb.h>

#include "kernel/memory.h"
#include "lib/errno.h"
#include "lib/string.h"
#include "posix/proc/kernel_names.h"
#include "posix/proc/task.h"
#include "posix/procfs/tree.h"

#define TUNABLE_PREFIX "vm."

/* The values of overcommit_memory. */
enum {
	OVERCOMMIT_GUESS,
	OVERCOMMIT_ALWAYS,
	OVERCOMMIT_NEVER,
};

/* The bits of drop_caches. A vnode goes with its last page, so only the first has any work. */
enum {
	DROP_PAGES = 1,
	DROP_QUIETLY = 4,
};

static int show_number(struct report *report, uint64_t number)
{
	report_print(report, "%lu\n", number);
	return 0;
}

/* For these two, the entry's text names the tunable. */
static int show_tunable(struct report *report)
{
	unsigned number = ebb_tunable_find(report->entry.text);
	const char *const *choices = ebb_tunable_at(number)->choices;
	uint32_t value = ebb_tunable_get(memory_manager, number);

	if (!choices)
		return show_number(report, value);
	report_print(report, "%s\n", choices[value]);
	return 0;
}

static int store_tunable(struct report *report, char *text)
{
	return ebb_tunable_set(memory_manager, report->entry.text, report_trim(text));
}

struct entry tunable_entry(unsigned number)
{
	const struct ebb_tunable *tunable = ebb_tunable_at(number);

	if (!tunable)
		return (struct entry){0};
	return (struct entry){tunable->name + strlen(TUNABLE_PREFIX), .show = show_tunable,
	                      .store = store_tunable, .text = tunable->name};
}

static int show_overcommit(struct report *report)
{
	bool allowed = ebb_tunable_get(memory_manager, ebb_tunable_find("vm.overcommit"));

	return show_number(report, allowed ? OVERCOMMIT_ALWAYS : OVERCOMMIT_NEVER);
}

/* Ebb never guesses, but scripts write Linux's default to get back from strict accounting. */
static int store_overcommit(struct report *report UNUSED, char *text)
{
	int mode;
	int error = report_parse(text, OVERCOMMIT_GUESS, OVERCOMMIT_NEVER, &mode);

	return error
	               ?: ebb_tunable_set(memory_manager, "vm.overcommit",
	                                  mode == OVERCOMMIT_NEVER ? "0" : "1");
}

static int store_drop_caches(struct report *report UNUSED, char *text)
{
	int what;
	int error = report_parse(text, DROP_PAGES, DROP_QUIETLY, &what);

	if (!error && (what & DROP_PAGES))
		ebb_drop_caches(memory_manager);
	return error;
}

static int show_min_free(struct report *report)
{
	struct ebb_stats stats;

	ebb_stats(memory_manager, &stats);
	return show_number(report, stats.free_reserve * KIB_PER_PAGE);
}

static int show_lowest_address(struct report *report)
{
	return show_number(report, PAGE_SIZE);
}

static int show_pid_max(struct report *report)
{
	return show_number(report, LAST_ID + 1);
}

static int show_threads_max(struct report *report)
{
	return show_number(report, task_limit());
}

const struct entry vm_entries[] = {
	{"drop_caches", .store = store_drop_caches},
	{"max_map_count", .show = show_tunable, .store = store_tunable, .text = "vm.max_regions"},
	{"min_free_kbytes", .show = show_min_free},
	{"mmap_min_addr", .show = show_lowest_address},
	{"overcommit_memory", .show = show_overcommit, .store = store_overcommit},
	{"panic_on_oom", .show = show_text, .text = "0"},
	{0},
};

const struct entry kernel_entries[] = {
	{"hostname", .show = show_text, .text = HOST_NAME},
	{"osrelease", .show = show_text, .text = KERNEL_RELEASE},
	{"ostype", .show = show_text, .text = KERNEL_TYPE},
	{"pid_max", .show = show_pid_max},
	{"randomize_va_space", .show = show_text, .text = "0"},
	{"tainted", .show = show_text, .text = "0"},
	{"threads-max", .show = show_threads_max},
	{"version", .show = show_text, .text = KERNEL_VERSION},
	{0},
};
