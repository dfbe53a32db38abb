/*
 * Who has which memory, in the detail that Linux's /proc gives. Sizes are in pages.
 *
 * Nothing here waits for memory or a device. A space's regions can be locked for that long, so the
 * calls that need them return -EBB_EAGAIN while they are being changed: ask again a little later.
 */
#ifndef EBB_INSPECT_H
#define EBB_INSPECT_H

#include <ebb/space.h>

EBB_BEGIN_DECLS

/* A page that n mappings have adds 1/n of this to the share of each. */
#define EBB_WHOLE_SHARE ((uint64_t)1 << 24)

/*
 * The pages of a region. It has a private page for as long as that exists, and a page of a file or
 * of shared memory while it has it mapped.
 */
struct ebb_page_tally {
	size_t resident;
	size_t anonymous, shared_memory; /* of those; the rest are files' */
	size_t referenced;               /* used since the page daemon last looked */
	size_t alone_clean, alone_dirty; /* those that no other mapping has */
	size_t common_clean, common_dirty;
	size_t swapped; /* on a device, or in the compressed pool */
	uint64_t resident_share, swapped_share;
};

struct ebb_region_survey {
	struct ebb_region_info info; /* without its counts */
	enum ebb_advice advice;
	bool may_write; /* ebb_protect() can allow it */
	bool grows_down, dont_fork, wipe_on_fork;
	/* The pager of a file, which is then held: the caller passes its context to release(). */
	const struct ebb_file_ops *file_ops;
};

/*
 * Describes the first region that ends after `vaddr`, as one with any that follow and that a
 * program could not tell from it. Adds its pages to `tally`, unless that is NULL. Returns 0,
 * -EBB_ENOENT or -EBB_EAGAIN.
 */
EBB_CHECKED int ebb_region_survey(struct ebb_space *space, ebb_vaddr_t vaddr,
                                  struct ebb_region_survey *survey, struct ebb_page_tally *tally);

struct ebb_space_survey {
	size_t mapped, peak_mapped, locked;
	size_t anonymous;               /* resident private pages */
	size_t resident, peak_resident; /* those, with `file` and `shared_memory` */
	size_t swapped;                 /* private pages */
	size_t page_tables;             /* 0 if the pmap does not count them */

	/* These need the regions. */
	size_t file, shared_memory; /* pages that it has mapped */
	size_t code, data;          /* address space that is executable; private and writable */
};

/*
 * Takes time in proportion to the regions, and to the pages that are not private. After -EBB_EAGAIN
 * the first group is valid, and the second is zero.
 */
EBB_CHECKED int ebb_space_survey(struct ebb_space *space, struct ebb_space_survey *survey);

/* Its `peak_resident` alone, at once. */
size_t ebb_space_peak(const struct ebb_space *space);

struct ebb_memory_survey {
	size_t dirty_in_files;
	size_t commit_limit; /* what vm.overcommit=0 allows of the statistic `committed` */
};

void ebb_memory_survey(struct ebb *mm, struct ebb_memory_survey *survey);

/* These two suit interrupt handlers. */

/* The statistic `stall_ns`, and how many threads are adding to it now. */
uint64_t ebb_stall_total_ns(struct ebb *mm);
unsigned ebb_stalled_threads(struct ebb *mm);

EBB_END_DECLS

#endif
