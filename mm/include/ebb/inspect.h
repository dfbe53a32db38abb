/*
 * Who has which memory, in the detail that Linux's /proc gives. Sizes are in pages.
 *
 * A space's regions can be locked for as long as a wait for memory takes. ebb_region_info() waits
 * for them. The other calls never do, and return -EBB_EAGAIN if they must: ask again a little
 * later.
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
	size_t referenced;               /* see <ebb/working_set.h> */
	size_t alone_clean, alone_dirty; /* those that no other mapping has */
	size_t common_clean, common_dirty;
	size_t swapped; /* on a device, or in the compressed pool */
	uint64_t resident_share, swapped_share;
};

struct ebb_region_info {
	ebb_vaddr_t start, end;
	unsigned access;
	bool shared, locked;
	void *file_context; /* that of ebb_file_create(), or NULL */
	/* `object` and `offset` (bytes) name shared memory alike in every space: a futex's key. */
	const struct ebb_object *object;
	uint64_t offset;
};

/*
 * Describes the first region that ends after `vaddr`, or returns -EBB_ENOENT. Adds its pages to
 * `tally`, unless that is NULL, which takes time in proportion to them.
 */
EBB_CHECKED int ebb_region_info(struct ebb_space *space, ebb_vaddr_t vaddr,
                                struct ebb_region_info *info, struct ebb_page_tally *tally);

struct ebb_region_stats {
	struct ebb_region_info info;
	enum ebb_advice advice;
	bool may_write; /* ebb_protect() can allow it */
	bool grows_down, dont_fork, wipe_on_fork;
	/* Those of a file, which is then held: the caller passes its context to release(). */
	const struct ebb_file_ops *file_ops;
};

/*
 * Describes the first region that ends after `vaddr`, as one with any that follow and that a
 * program could not tell from it. Adds its pages to `tally`, unless that is NULL. Returns 0,
 * -EBB_ENOENT or -EBB_EAGAIN.
 */
EBB_CHECKED int ebb_region_stats(struct ebb_space *space, ebb_vaddr_t vaddr,
                                 struct ebb_region_stats *stats, struct ebb_page_tally *tally);

/* A page that several spaces share counts in each. */
struct ebb_space_info {
	size_t mapped;            /* pages of address space */
	size_t resident, swapped; /* anonymous pages; those in the compressed pool are swapped */
	size_t locked;
	size_t metadata;               /* about how many pages its regions and tables wire */
	uint64_t faults, major_faults; /* major: waited for a read */
	uint64_t brought_in; /* pages, from files, swap or the pool, for its faults and its calls */
	uint64_t unpacked;   /* those of them that came from the pool */
};

/* Quick, and never waits: so while the regions are being changed, shared memory is left out. */
void ebb_space_info(struct ebb_space *space, struct ebb_space_info *info);

struct ebb_space_stats {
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
 * The second group is zero unless it is asked for, and after -EBB_EAGAIN. It takes time in
 * proportion to the regions, and to the pages that are not private.
 */
int ebb_space_stats(struct ebb_space *space, bool with_regions, struct ebb_space_stats *stats);

struct ebb_memory_stats {
	size_t dirty_in_files;
	size_t commit_limit; /* what vm.overcommit=0 allows of the statistic `committed` */
};

void ebb_memory_stats(struct ebb *mm, struct ebb_memory_stats *stats);

/*
 * Verifies the invariants of queues, objects, mappings and slots, while the system runs. Calls
 * `report`, perhaps with libebb's locks held, for the first few violations, and returns how many
 * there are.
 */
unsigned ebb_check(struct ebb *mm, void (*report)(void *context, const char *problem),
                   void *context);

/* These two suit interrupt handlers. */

/* The statistic `stall_ns`, and how many threads are adding to it now. */
uint64_t ebb_stall_total_ns(struct ebb *mm);
unsigned ebb_stalled_threads(struct ebb *mm);

EBB_END_DECLS

#endif
