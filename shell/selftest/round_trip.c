/*
 * Writing, and reading back. Pages go the way that a program's do, to swap slots or to a file of
 * their own, so nothing else on the disk is touched. Each round writes other content to the same
 * pages, which shows up a cache that was not cleaned before the device read from RAM.
 */
#include <ebb/ebb.h>

#include "fs/fs.h"
#include "fs/path.h"
#include "hal/aarch64/clock.h"
#include "hal/aarch64/pmap.h"
#include "kernel/memory.h"
#include "lib/errno.h"
#include "shell/output.h"
#include "shell/sample.h"
#include "shell/selftest/checks.h"

#define SCRATCH_PATH  "/boot/SELFTEST.TMP"
#define SCRATCH_PAGES 128
#define SCRATCH_BYTES (SCRATCH_PAGES * PAGE_SIZE)

/* Odd, and with no pattern in its bits: its multiples neither repeat nor compress. */
#define GOLDEN_RATIO 0x9e3779b97f4a7c15u

/* Either a file of /boot, or an anonymous one that a space maps, since only that can page it out.
 */
struct scratch {
	struct ebb_object *pages;
	struct vnode *vnode;
	struct ebb_space *space;
	ebb_vaddr_t vaddr;
	uint64_t round;
};

static uint64_t word_at(const struct scratch *scratch, size_t offset)
{
	return (scratch->round * SCRATCH_BYTES + offset) * GOLDEN_RATIO;
}

static int put_words(void *scratch, size_t done, void *cached, size_t bytes)
{
	for (size_t at = 0; at < bytes; at += sizeof(uint64_t))
		*(uint64_t *)((char *)cached + at) = word_at(scratch, done + at);
	return 0;
}

static int compare_words(void *scratch, size_t done, void *cached, size_t bytes)
{
	for (size_t at = 0; at < bytes; at += sizeof(uint64_t))
		if (*(uint64_t *)((char *)cached + at) != word_at(scratch, done + at))
			return -EBADMSG;
	return 0;
}

static int read_back(struct scratch *scratch)
{
	ptrdiff_t result = ebb_file_read(NULL, scratch->pages, 0, SCRATCH_BYTES, EBB_ADVISE_NORMAL,
	                                 compare_words, scratch);

	return result == SCRATCH_BYTES ? 0 : result < 0 ? (int)result : -EBADMSG;
}

/* Both leave the pages on the disk alone, if they can. */
static int write_to_file(struct scratch *scratch)
{
	uint64_t offset = 0;
	long written =
		vnode_write_with(scratch->vnode, &offset, false, SCRATCH_BYTES, put_words, scratch);
	int error = written == SCRATCH_BYTES ? vnode_sync(scratch->vnode)
	            : written < 0            ? (int)written
	                                     : -ENOSPC;

	ebb_file_advise(NULL, scratch->pages, 0, SCRATCH_BYTES, EBB_ADVISE_DONTNEED);
	return error;
}

static int write_to_swap(struct scratch *scratch)
{
	if (ebb_file_write(NULL, scratch->pages, 0, SCRATCH_BYTES, put_words, scratch) !=
	    SCRATCH_BYTES)
		return -ENOMEM;
	return ebb_advise(scratch->space, scratch->vaddr, SCRATCH_BYTES, EBB_ADVISE_PAGEOUT);
}

static void report_error(struct report *report, const char *name, int error)
{
	bool is_fault = error == -EIO || error == -ETIMEDOUT || error == -EBADMSG;

	report_row(report, is_fault ? VERDICT_FAILED : VERDICT_SKIPPED, name, "%s",
	           error == -EBADMSG ? "what was written did not come back" : error_text(error));
}

static void go_round(struct report *report, const char *name, struct scratch *scratch)
{
	struct tally writes = {0}, reads = {0};
	int error = 0;

	for (; !error && !tally_is_complete(&writes) && !tally_is_complete(&reads);
	     scratch->round++) {
		uint64_t start_ns = clock_now_ns();

		error = scratch->vnode ? write_to_file(scratch) : write_to_swap(scratch);
		tally_add(&writes, SCRATCH_BYTES, start_ns);
		if (!error && ebb_file_resident(scratch->pages) > SCRATCH_PAGES / 2)
			error = -EIO;
		start_ns = clock_now_ns();
		error = error ?: read_back(scratch);
		tally_add(&reads, SCRATCH_BYTES, start_ns);
	}
	if (error)
		report_error(report, name, error);
	else
		report_row(report, VERDICT_OK, name, "%s written at %s/s, and verified at %s/s",
		           bytes_text(writes.bytes).text, bytes_text(tally_rate(&writes)).text,
		           bytes_text(tally_rate(&reads)).text);
}

static int map_scratch(struct scratch *scratch, struct pmap *pmap)
{
	static const struct ebb_file_ops no_operations;
	static const struct ebb_layout layout = {MIB, MIB, MIB + GIB, 0};

	scratch->pages = ebb_file_create_anonymous(memory_manager, &no_operations, NULL, false);
	scratch->space = pmap ? ebb_space_create(memory_manager, &layout, pmap, NULL) : NULL;
	if (!scratch->pages || !scratch->space)
		return -ENOMEM;
	ebb_file_resize(scratch->pages, SCRATCH_BYTES);
	ebb_space_set_oom_bias(scratch->space, -EBB_MAX_OOM_BIAS); /* there is no process to kill */
	return ebb_map(
		scratch->space, &scratch->vaddr,
		&(struct ebb_mapping){SCRATCH_BYTES, EBB_READ, EBB_MAP_SHARED, scratch->pages, 0});
}

void check_swap(struct report *report)
{
	struct scratch scratch = {0};
	struct sample now;

	sample_take(&now);
	if (now.mm.swap_total - now.mm.swap_used < 2 * SCRATCH_PAGES ||
	    !frames_are_spare(SCRATCH_PAGES)) {
		report_row(report, VERDICT_SKIPPED, "swap", "%s",
		           now.mm.swap_total ? "swap or memory is too short" : "there is none");
		return;
	}

	struct pmap *pmap = pmap_create();
	int error = map_scratch(&scratch, pmap);

	if (error)
		report_error(report, "swap", error);
	else
		go_round(report, "swap", &scratch);
	if (scratch.space)
		ebb_space_destroy(scratch.space);
	if (scratch.pages)
		ebb_file_destroy(scratch.pages);
	if (pmap)
		pmap_destroy(pmap);
}

void check_boot_volume(struct report *report)
{
	struct scratch scratch = {0};
	struct new_file file = {.type = VNODE_FILE, .permissions = 0600};
	int error = path_lookup_or_make(NULL, SCRATCH_PATH, PATH_EXCLUSIVE, &file, &scratch.vnode);

	if (error) {
		report_row(report, error == -EIO ? VERDICT_FAILED : VERDICT_SKIPPED, "/boot",
		           "cannot create " SCRATCH_PATH ": %s", error_text(error));
		return;
	}
	error = vnode_get_object(scratch.vnode, &scratch.pages);
	if (error)
		report_error(report, "/boot", error);
	else
		go_round(report, "/boot", &scratch);
	vnode_release(scratch.vnode);

	/* Whoever tries a new board is likely to pull the plug next. */
	error = path_remove(NULL, SCRATCH_PATH, false) ?: fs_sync();
	if (error)
		report_row(report, VERDICT_FAILED, "/boot", "cannot remove " SCRATCH_PATH ": %s",
		           error_text(error));
}
