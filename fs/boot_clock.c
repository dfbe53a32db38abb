#include "fs/boot_clock.h"

#include "fs/cache.h"
#include "fs/path.h"
#include "kernel/log.h"
#include "kernel/thread.h"
#include "kernel/wait.h"
#include "lib/calendar.h"
#include "lib/text.h"

/* How long booting waits for the search. */
#define PATIENCE_NS (NS_PER_SECOND / 2)

/* These end it on a damaged volume, whose folders may lead into one another. */
#define LONGEST_SEARCH_NS (30 * NS_PER_SECOND)
#define DEEPEST           64

#define FAT_TICK_SECONDS 2

/* The folders from the root to where the search is. It makes no vnodes, so the cache stays empty.
 */
static struct level {
	struct inode directory;
	uint32_t position;
} levels[DEEPEST + 1];

static struct {
	int64_t seconds;
	char name[40];
} newest = {BOOT_CLOCK_FIRST_SECOND, "FAT's first day"};

static struct condition search_ended;

static bool lies_inside_itself(unsigned depth)
{
	for (unsigned above = 0; above < depth; above++)
		if (levels[above].directory.status.number == levels[depth].directory.status.number)
			return true;
	return false;
}

/* Looks at the next entry of the innermost of `depth` folders, and returns the new depth. */
static unsigned search_next(const struct filesystem *filesystem, unsigned depth)
{
	struct level *level = &levels[depth - 1];
	struct inode *found = &levels[depth].directory;
	struct directory_entry entry;

	if (filesystem->next(&level->directory, &level->position, &entry) <= 0)
		return depth - 1;
	levels[depth] = (struct level){0};
	if (filesystem->find(&level->directory, name_of(entry.name), found) != 0)
		return depth;
	if (found->status.modified > newest.seconds &&
	    found->status.modified < BOOT_CLOCK_END_SECOND) {
		newest.seconds = found->status.modified;
		text_copy(newest.name, entry.name, sizeof(newest.name));
	}
	return depth +
	       (entry.type == VNODE_DIRECTORY && depth < DEEPEST && !lies_inside_itself(depth));
}

static void search_and_advance(void *root_vnode)
{
	const struct inode *root = &((struct vnode *)root_vnode)->inode;
	unsigned depth = 1;

	mutex_lock(root->filesystem->directory_lock);

	uint64_t deadline_ns = clock_now_ns() + LONGEST_SEARCH_NS;

	levels[0].directory = *root;
	while (depth > 0 && clock_now_ns() < deadline_ns)
		depth = search_next(root->filesystem, depth);
	if (depth > 0)
		log_message("clock: /boot takes too long to search, and may have newer files; see "
		            "date");
	if (newest.seconds > fs_now()) {
		wall_clock_set((uint64_t)(newest.seconds + FAT_TICK_SECONDS) * NS_PER_SECOND);
		log_detail("clock: moved past %s UTC, the time of %s",
		           calendar_format((uint64_t)newest.seconds).text, newest.name);
	}
	mutex_unlock(root->filesystem->directory_lock);
	condition_signal(&search_ended);
}

void boot_clock_advance(void)
{
	uint32_t ticket = condition_ticket(&search_ended);
	struct vnode *root;

	if (path_lookup(NULL, "/boot", 0, &root) != 0)
		return;
	if (root->inode.status.volume == VOLUME_FAT) {
		thread_start_essential("clock", PRIORITY_SYSTEM, search_and_advance, root);
		condition_wait(&search_ended, ticket, clock_now_ns() + PATIENCE_NS,
		               WAIT_UNINTERRUPTIBLE);
	}
	vnode_release(root); /* its mount still holds it */
}
