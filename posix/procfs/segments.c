/* System V shared memory: /proc/sysvipc, and its limits in /proc/sys/kernel. */
#include "posix/shm/segments.h"

#include "kernel/memory.h"
#include "posix/procfs/tree.h"

#define HEADING                                                                                    \
	"       key      shmid perms                  size  cpid  lpid nattch   uid   gid  cuid"   \
	"  cgid      atime      dtime      ctime                   rss                  swap\n"

/* Each place in the table of segments is a part. */
static int show_segments(struct report *report)
{
	unsigned place = (unsigned)report->cursor++;
	struct segment_status segment;

	report->has_more = report->cursor < segment_places();
	if (place == 0)
		report_print(report, HEADING);
	if (segment_status_at(place, &segment))
		return 0;
	report_print(report, "%10d %10d  %4o %21lu %5d %5d  %5u %5u %5u     0     0 ", segment.key,
	             segment.id, segment.mode, segment.size, segment.creator, segment.last_user,
	             segment.attachments, segment.user, segment.group);
	report_print(report, "%10ld %10ld %10ld %21lu %21lu\n", segment.attached, segment.detached,
	             segment.changed, segment.resident * PAGE_SIZE, segment.swapped * PAGE_SIZE);
	return 0;
}

static int show_all_pages(struct report *report)
{
	report_print(report, "%zu\n", ebb_anonymous_files_room(memory_manager).limit);
	return 0;
}

static int show_most_bytes(struct report *report)
{
	report_print(report, "%lu\n", SEGMENT_MAX_BYTES);
	return 0;
}

static int show_most_segments(struct report *report)
{
	report_print(report, "%d\n", SEGMENT_LIMIT);
	return 0;
}

const struct entry sysvipc_entries[] = {
	{"shm", .show = show_segments},
	{0},
};

const struct entry segment_limit_entries[] = {
	{"shmall", .show = show_all_pages},
	{"shmmax", .show = show_most_bytes},
	{"shmmni", .show = show_most_segments},
	{0},
};
