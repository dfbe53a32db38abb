#include "fs/console_file.h"

#include "fs/filesystem.h"
#include "fs/fs.h"
#include "fs/path.h"
#include "kernel/bootargs.h"
#include "kernel/console.h"
#include "kernel/log.h"
#include "kernel/thread.h"
#include "kernel/wait.h"
#include "lib/errno.h"
#include "lib/format.h"
#include "lib/text.h"

#define DEFAULT_NAME "ebb.log"
#define BANNER       "Ebb on " /* among the first lines of every boot */
#define GAP_NOTE     "bytes came too fast for the log"
#define LARGEST_MIB  4

#define LOOK_PERIOD_NS (50 * NS_PER_MS)

/* Booting waits so long for its own lines to be safe, whatever the first command then does. */
#define PATIENCE_NS NS_PER_SECOND

/*
 * A sync costs a card a few small writes. Output gets one within a second, but output that never
 * pauses uses up a store of them, which is refilled slowly.
 */
#define SYNC_GAP_NS    NS_PER_SECOND
#define STORED_SYNCS   300
#define SYNC_REFILL_NS (30 * NS_PER_SECOND)

static struct condition caught_up;

static struct mutex lock;  /* guards all that follows */
static const char *name;   /* NULL once the copy has ended */
static struct vnode *file; /* NULL until it has begun */
static uint64_t position;  /* in the console's history */
static uint64_t written;
static bool needs_sync;
static uint64_t next_sync_ns, store_full_ns;

/* A slip such as log=config.txt must not cost the card its files. */
static bool is_log_or_empty(struct vnode *vnode)
{
	char start[512] = {0};
	long length = vnode_read(vnode, 0, start, sizeof(start) - 1);

	return length == 0 || strstr(start, BANNER) || strstr(start, GAP_NOTE);
}

/* Makes `file` the empty file that `name` names, or returns what is wrong. */
static const char *create(struct vnode *boot)
{
	const char *path = text_starts_with(name, "/boot/") ? name + strlen("/boot/") : name;

	if (path[0] == '/' || strstr(path, "../"))
		return "it is not in /boot";

	struct vnode *found;
	int error =
		path_lookup_or_make(boot, path, 0, &(struct new_file){.type = VNODE_FILE}, &found);

	if (error)
		return error == -EINVAL ? "FAT allows no such name" : error_text(error);
	if (vnode_type(found) == VNODE_FILE && !is_log_or_empty(found))
		error = -EEXIST;
	error = error ?: vnode_resize(found, 0);
	if (!error) {
		file = found;
		return NULL;
	}
	vnode_release(found);
	return error == -EEXIST ? "it holds something other than a log" : error_text(error);
}

static void give_up(const char *cause)
{
	log_message("log=%.60s: %s; %s", name, cause,
	            file ? "the log ends here" : "there is no log");
	if (file)
		vnode_release(file);
	name = NULL;
	file = NULL;
}

/* Whoever needs the file cannot see the console, so a bad name is reported in a file too. */
static void begin(void)
{
	const char *problem = "/boot has no FAT volume";
	struct vnode_status status;
	struct vnode *boot;

	if (path_lookup(NULL, "/boot", 0, &boot) == 0) {
		vnode_get_status(boot, &status);
		if (status.volume == VOLUME_FAT && (problem = create(boot)) &&
		    strcasecmp(name, DEFAULT_NAME) != 0) {
			log_message("log=%.60s: %s; using log=" DEFAULT_NAME, name, problem);
			name = DEFAULT_NAME;
			problem = create(boot);
		}
		vnode_release(boot);
	}
	if (problem)
		give_up(problem);
}

static int copy_text(void *text, size_t done, void *cached, size_t bytes)
{
	memcpy(cached, (const char *)text + done, bytes);
	return 0;
}

static long append(const char *text, size_t length)
{
	uint64_t offset = 0;
	long result = vnode_write_with(file, &offset, true, length, copy_text, (void *)text);

	written += (uint64_t)MAX(result, 0);
	needs_sync = true;
	return result;
}

PRINTF_LIKE(1, 2) static long append_note(const char *format, ...)
{
	char note[80];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(note, sizeof(note), format, arguments);
	va_end(arguments);
	return append(note, strlen(note));
}

/* Copies a piece of the history. Returns its length, 0 if there is none, or an error. */
static long copy_piece(void)
{
	static char text[4 * KIB];
	uint64_t start = position;
	size_t length = console_read_history(&start, text, sizeof(text));
	long result = 0;

	if (length == 0)
		return 0;
	if (written >= LARGEST_MIB * MIB - 2 * sizeof(text)) {
		append_note("\r\n[the log ends here, at its limit of %d MiB]\r\n", LARGEST_MIB);
		return -EFBIG;
	}
	if (start > position)
		result = append_note("\r\n[%lu " GAP_NOTE "]\r\n", start - position);
	if (result < 0)
		return result;
	result = append(text, length);
	position = start + (uint64_t)MAX(result, 0);
	return result;
}

static bool take_sync(void)
{
	uint64_t now_ns = clock_now_ns();

	if (now_ns < next_sync_ns || store_full_ns > now_ns + STORED_SYNCS * SYNC_REFILL_NS)
		return false;
	next_sync_ns = now_ns + SYNC_GAP_NS;
	store_full_ns = MAX(store_full_ns, now_ns) + SYNC_REFILL_NS;
	return true;
}

/* Returns whether there may be more to copy at once. Memory that is short now may come later. */
static bool advance(void)
{
	if (name && !file)
		begin();
	if (!file)
		return false;

	long result = copy_piece();
	bool has_failed = result < 0 && result != -ENOMEM;
	int error = 0;

	if (has_failed || (needs_sync && take_sync())) {
		needs_sync = false;
		error = vnode_sync(file);
	}
	if (has_failed || error)
		give_up(error_text(error ?: (int)result));
	return result > 0;
}

static void follow_console(void *unused)
{
	for (bool is_on = true; is_on;) {
		mutex_lock(&lock);

		bool has_more = advance();

		is_on = name;
		mutex_unlock(&lock);
		if (has_more)
			continue;
		condition_signal(&caught_up);
		sleep_ns(LOOK_PERIOD_NS);
	}
}

void console_file_start(void)
{
	name = bootarg("log");
	if (!name)
		return;
	if (name[0] == '\0')
		name = DEFAULT_NAME;
	thread_start_essential("log", PRIORITY_SYSTEM, follow_console, NULL);
	condition_wait(&caught_up, 0, clock_now_ns() + PATIENCE_NS, WAIT_UNINTERRUPTIBLE);
}

void console_file_end(void)
{
	mutex_lock(&lock);
	while (advance())
		continue;
	if (file) {
		vnode_release(file); /* if it has been removed, only this frees its space */
		fs_sync();
	}
	name = NULL;
	file = NULL;
	mutex_unlock(&lock);
}
