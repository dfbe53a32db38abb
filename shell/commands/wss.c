/* wss: a process's working set, and a picture of its regions. */
#include "fs/path.h"
#include "kernel/console.h"
#include "kernel/memory.h"
#include "lib/errno.h"
#include "lib/format.h"
#include "lib/string.h"
#include "lib/text.h"
#include "posix/proc/process.h"
#include "posix/proc/working_set.h"
#include "posix/procfs/procfs.h"
#include "shell/arguments.h"
#include "shell/command.h"
#include "shell/output.h"

/* These fit a terminal of 80 by 24. */
#define MOST_ROWS    16
#define NAME_COLUMNS 14
#define CELLS        40

#define LEAST_ROW_PAGES 16

/* A page is hot if it was used, wherever it is now. */
enum heat {
	HOT,
	COLD,
	PACKED,
	SWAPPED,
	HEATS
};

static const char symbols[HEATS] = {'#', '.', 'p', 's'};

struct row {
	uaddr_t start, end;
	char name[NAME_COLUMNS + 1];
	uint64_t pages, hot; /* those that are not absent */
	char picture[CELLS + 1];
};

struct survey {
	int pid;
	uint64_t totals[HEATS];
	unsigned row_count;
	struct row rows[MOST_ROWS + 1]; /* by address; the last is the one being made */
	uint32_t cells[CELLS][HEATS];
};

_Static_assert(sizeof(struct survey) <= KMALLOC_MAX, "it is one block");

/* HEATS for an absent page. */
static enum heat heat_of(const struct ebb_page_state *page)
{
	static const enum heat unused[] = {
		[EBB_PAGE_ABSENT] = HEATS,    [EBB_PAGE_ZEROS] = HEATS,
		[EBB_PAGE_RESIDENT] = COLD,   [EBB_PAGE_PACKED] = PACKED,
		[EBB_PAGE_SWAPPED] = SWAPPED,
	};

	return page->referenced ? HOT : unused[page->place];
}

/* The commonest kind, but a few hot pages show too. */
static char symbol_of(const uint32_t cell[HEATS])
{
	enum heat commonest = HOT;

	for (enum heat heat = HOT; heat < HEATS; heat++)
		if (cell[heat] > cell[commonest])
			commonest = heat;
	if (!cell[commonest])
		return ' ';
	return commonest != HOT && cell[HOT] ? (char)'+' : symbols[commonest];
}

static int draw_region(struct survey *survey, struct row *row)
{
	struct page_cursor cursor = {.start = row->start, .end = row->end};
	uint64_t span = (row->end - row->start) / PAGE_SIZE, cells = MIN(span, CELLS);

	memset(survey->cells, 0, sizeof(survey->cells));
	while (working_set_next(survey->pid, &cursor) > 0) {
		for (int i = 0; i < cursor.count; i++) {
			enum heat heat = heat_of(&cursor.states[i]);
			uint64_t page = (cursor.start - row->start) / PAGE_SIZE + i;

			if (heat == HEATS)
				continue;
			survey->cells[page * cells / span][heat]++;
			survey->totals[heat]++;
			row->pages++;
			row->hot += heat == HOT;
		}
	}
	for (unsigned cell = 0; cell < cells; cell++)
		row->picture[cell] = symbol_of(survey->cells[cell]);
	return cursor.count;
}

/* Adds the row that has been made, and drops the one with the fewest pages if they are too many. */
static void keep_row(struct survey *survey)
{
	struct row *rows = survey->rows, *smallest = rows;

	if (rows[survey->row_count].pages < LEAST_ROW_PAGES || ++survey->row_count <= MOST_ROWS)
		return;
	for (struct row *row = rows; row <= rows + MOST_ROWS; row++)
		if (row->pages < smallest->pages)
			smallest = row;
	memmove(smallest, smallest + 1, (rows + MOST_ROWS - smallest) * sizeof(*rows));
	survey->row_count--;
}

/* Takes the bounds and the name from the next line of a file `maps`. Returns 1, 0 or an error. */
static long read_region(struct report *maps, uint64_t *offset, struct row *row)
{
	const unsigned name_field = 5;
	uaddr_t *bound = &row->start;
	unsigned field = 0, length = 0;
	long result;
	char byte;

	*row = (struct row){0};
	while ((result = procfs_read(maps, (*offset)++, &byte, 1)) > 0 && byte != '\n') {
		if (field < name_field && byte == ' ') {
			field++;
		} else if (field == 0 && byte == '-') {
			bound = &row->end;
		} else if (field == 0) {
			*bound = *bound * 16 + (is_digit(byte) ? byte - '0' : byte - 'a' + 10);
		} else if (field == name_field && byte == '/') {
			length = 0;
		} else if (field == name_field && length < NAME_COLUMNS &&
		           (length || byte != ' ')) {
			row->name[length++] = byte;
		}
	}
	row->name[length] = '\0';
	if (!length)
		snprintf(row->name, sizeof(row->name), "%lx", row->start);
	output_make_printable(row->name);
	return result;
}

static int open_maps(int pid, struct report **maps)
{
	char path[32];
	struct vnode *file;

	snprintf(path, sizeof(path), "/proc/%d/maps", pid);
	if (path_lookup(NULL, path, 0, &file))
		return -ESRCH;

	int error = procfs_open(file, O_RDONLY, maps);

	vnode_release(file);
	return error;
}

static int take_survey(struct survey *survey)
{
	struct report *maps;
	uint64_t offset = 0;
	int error = open_maps(survey->pid, &maps);

	if (error)
		return error;
	for (long found = 1; found > 0 && !error;) {
		struct row *row = &survey->rows[survey->row_count];

		found = read_region(maps, &offset, row);
		error = found > 0 ? draw_region(survey, row) : (int)found;
		keep_row(survey);
	}
	procfs_close(maps);
	return error ?: offset == 1 ? -ESRCH : 0; /* a zombie has no regions */
}

static void print_survey(const struct survey *survey, uint64_t duration_ns)
{
	const char *format = "%-*s %10s %10s %s%s%s\n";
	const uint64_t *totals = survey->totals;
	uint64_t other_hot = totals[HOT];

	console_printf("wss: %lu KiB used in %s\n", totals[HOT] * KIB_PER_PAGE,
	               duration_text(duration_ns).text);
	console_printf("not used: %s resident, %s packed, %s swapped\n",
	               pages_text(totals[COLD]).text, pages_text(totals[PACKED]).text,
	               pages_text(totals[SWAPPED]).text);
	console_printf(format, NAME_COLUMNS, "REGION", "SIZE", "USED", "", "", "");
	for (const struct row *row = survey->rows; row < survey->rows + survey->row_count; row++) {
		console_printf(format, NAME_COLUMNS, row->name,
		               bytes_text(row->end - row->start).text, pages_text(row->hot).text,
		               "[", row->picture, "]");
		other_hot -= row->hot;
	}
	console_printf(format, NAME_COLUMNS, "the others", "", pages_text(other_hot).text, "", "",
	               "");
	console_printf("# hot   + partly hot   . cold   p packed   s swapped   blank: absent\n");
}

static int wss(const struct words *words)
{
	uint64_t duration_ns = NS_PER_SECOND;
	int pid;

	if (words->count < 2 || words->count > 3 || !argument_pid(words, 1, &pid) ||
	    (words->count == 3 && !argument_seconds(words, 2, &duration_ns)))
		return STATUS_USAGE;

	struct survey *survey = kmalloc(sizeof(*survey));
	int error = survey ? working_set_clear(pid, EBB_ALL_REGIONS) : -ENOMEM;
	bool has_started = !error;

	if (has_started) {
		survey->pid = pid;
		error = sleep_until(clock_now_ns() + duration_ns, WAIT_INTERRUPTIBLE)
		                ?: take_survey(survey);
	}
	if (!error)
		print_survey(survey, duration_ns);
	kfree(survey);
	if (error == -EINTR)
		return STATUS_INTERRUPTED;
	if (error == -ESRCH && has_started)
		return command_fail(words, "%d: it ended meanwhile; give fewer seconds", pid);
	return error ? command_fail(words, "%d: %s", pid, error_text(error)) : STATUS_OK;
}

const struct command wss_commands[] = {
	{
		.name = "wss",
		.arguments = "PID [SECONDS]",
		.summary = "measure a process's working set, and draw its regions",
		.details = "That is the mapped memory that it uses in that time: 1 second by "
			   "default.\n"
			   "A page that it used is hot, even if it has been evicted since.",
		.example = "wss 1 5",
		.run = wss,
		.may_wait = true,
	},
	{0},
};
