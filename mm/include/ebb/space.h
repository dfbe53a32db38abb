/*
 * Address spaces. The calls mirror mmap(2) and its kin, errors included: addresses are
 * page-aligned, or else -EBB_EINVAL, and lengths are rounded up. Any of them may wait for memory.
 * None touches the program's memory through the MMU.
 */
#ifndef EBB_SPACE_H
#define EBB_SPACE_H

#include <ebb/types.h>

EBB_BEGIN_DECLS

/*
 * The addresses that a space may map: [start, end). Unplaced mappings go up from `search_start`,
 * and keep out of the last `stack_room` bytes.
 */
struct ebb_layout {
	ebb_vaddr_t start;
	ebb_vaddr_t search_start;
	ebb_vaddr_t end;
	size_t stack_room;
};

/* `pmap` is empty and goes to the pmap operations; `owner` goes to kill(). NULL without memory. */
EBB_CHECKED struct ebb_space *ebb_space_create(struct ebb *mm, const struct ebb_layout *layout,
                                               void *pmap, void *owner);
/* A copy-on-write copy. Memory locks are not inherited. */
EBB_CHECKED struct ebb_space *ebb_space_fork(struct ebb_space *parent, void *pmap, void *owner);
/* No other call may be using the space. Afterwards its pmap is empty and its owner forgotten. */
void ebb_space_destroy(struct ebb_space *space);

/*
 * Resolves a fault; `access` is one of EBB_READ, EBB_WRITE and EBB_EXEC. After 0, try the access
 * again. The errors:
 *   EFAULT   nothing is mapped there     ENXIO    past the end of the file
 *   EACCES   the mapping forbids it      EIO      the page cannot be read, or its file written
 *   EINTR    cancelled, or killed        EBADMSG  the page came back with the wrong checksum
 *   ENOSPC   an anonymous file has no room for the page
 *   ENOMEM   memory is out and no process can be killed
 */
EBB_CHECKED int ebb_fault(struct ebb_space *space, ebb_vaddr_t vaddr, unsigned access);

enum ebb_map_flags {
	EBB_MAP_SHARED = 1,       /* else private: copy on write */
	EBB_MAP_FIXED = 2,        /* exactly there, replacing what is there */
	EBB_MAP_EXCLUSIVE = 4,    /* exactly there, or -EBB_EEXIST */
	EBB_MAP_READ_ONLY = 8,    /* may never be made writable: -EBB_EACCES */
	EBB_MAP_MAY_MOVE = 16,    /* for ebb_remap() */
	EBB_MAP_KEEP_OLD = 32,    /* likewise */
	EBB_MAP_LOCKED = 64,      /* as by ebb_lock(), or -EBB_EAGAIN */
	EBB_MAP_GROWS_DOWN = 128, /* a stack, for ebb_grow_down(); private and zero-filled only */
};

struct ebb_mapping {
	size_t length;
	unsigned access;
	unsigned flags;
	struct ebb_object *file; /* NULL for zero-filled memory */
	uint64_t offset;         /* in the file, in bytes */
};

/*
 * `*vaddr` is a hint, or 0, on the way in and the result on the way out. Anonymous memory that
 * follows its like joins it, so a heap can grow page by page with EBB_MAP_EXCLUSIVE.
 */
EBB_CHECKED int ebb_map(struct ebb_space *space, ebb_vaddr_t *vaddr,
                        const struct ebb_mapping *mapping);
EBB_CHECKED int ebb_unmap(struct ebb_space *space, ebb_vaddr_t vaddr, size_t length);

#define EBB_PROTECT_GROWS_DOWN 0x01000000 /* PROT_GROWSDOWN: from the bottom of a stack on */

EBB_CHECKED int ebb_protect(struct ebb_space *space, ebb_vaddr_t vaddr, size_t length,
                            unsigned access);
/*
 * `flags` may have EBB_MAP_MAY_MOVE. With that, EBB_MAP_FIXED moves to `*result`, and
 * EBB_MAP_KEEP_OLD leaves the old addresses mapped as if afresh. A `length` of 0 maps shared memory
 * a second time.
 */
EBB_CHECKED int ebb_remap(struct ebb_space *space, ebb_vaddr_t vaddr, size_t length,
                          size_t new_length, unsigned flags, ebb_vaddr_t *result);
/*
 * For a host whose ebb_fault() has found nothing mapped: extends the stack above `vaddr` down to
 * it. -EBB_EFAULT if the next mapping is no stack, would get larger than `limit` bytes, or would
 * come within 1 MiB of an accessible one. Else it fails as ebb_map() does.
 */
EBB_CHECKED int ebb_grow_down(struct ebb_space *space, ebb_vaddr_t vaddr, size_t limit);

enum ebb_advice {
	EBB_ADVISE_NORMAL,
	EBB_ADVISE_RANDOM,          /* never read ahead */
	EBB_ADVISE_SEQUENTIAL,      /* read ahead from the first fault */
	EBB_ADVISE_WILLNEED,        /* start reading */
	EBB_ADVISE_DONTNEED,        /* private pages go back to zeros, or to the file's content */
	EBB_ADVISE_FREE,            /* each may go back to zeros, unless it is written first */
	EBB_ADVISE_COLD,            /* evict these first */
	EBB_ADVISE_PAGEOUT,         /* evict them now; returns once they are written and freed */
	EBB_ADVISE_REMOVE,          /* shared memory goes back to zeros, for all who map it */
	EBB_ADVISE_DONTNEED_LOCKED, /* DONTNEED, for locked memory too */
	EBB_ADVISE_DONTFORK,        /* a child does not get the range */
	EBB_ADVISE_DOFORK,          /* it does again */
	EBB_ADVISE_WIPEONFORK,      /* a child gets it as zeros */
	EBB_ADVISE_KEEPONFORK,      /* it gets the content again */
	EBB_ADVISE_POPULATE_READ,   /* take the faults of reading every page now */
	EBB_ADVISE_POPULATE_WRITE,  /* or those of writing it */
	EBB_ADVISE_NOTHING,         /* only check that the range is mapped */
};

EBB_CHECKED int ebb_advise(struct ebb_space *space, ebb_vaddr_t vaddr, size_t length,
                           enum ebb_advice advice);

/* The values are those of MCL_CURRENT and kin. */
enum ebb_lock_flags {
	EBB_LOCK_CURRENT = 1,
	EBB_LOCK_FUTURE = 2, /* a mapping beyond the limits then fails with -EBB_EAGAIN */
	EBB_LOCK_ON_FAULT = 4,
};

/*
 * mlock2(2), with 0 or EBB_LOCK_ON_FAULT, and munlock(2). A range counts whole, unless it allows no
 * access. Going past vm.lock_limit, or past half of RAM for all spaces, is -EBB_ENOMEM.
 */
EBB_CHECKED int ebb_lock(struct ebb_space *space, ebb_vaddr_t vaddr, size_t length, unsigned flags);
EBB_CHECKED int ebb_unlock(struct ebb_space *space, ebb_vaddr_t vaddr, size_t length);

#define EBB_NO_LOCK_LIMIT UINT32_MAX /* vm.lock_limit until it is set */

/* A further limit for one space, as RLIMIT_MEMLOCK is. A child does not inherit it. */
void ebb_space_limit_locking(struct ebb_space *space, size_t pages);

/* mlockall(2) and munlockall(2). */
EBB_CHECKED int ebb_lock_all(struct ebb_space *space, unsigned flags);
void ebb_unlock_all(struct ebb_space *space);

/* msync(2): writes the dirty pages of shared file mappings and waits for them. */
EBB_CHECKED int ebb_sync(struct ebb_space *space, ebb_vaddr_t vaddr, size_t length);

/* mincore(2): sets a byte for each page, in the host's own memory, to 1 if it is resident. */
EBB_CHECKED int ebb_resident(struct ebb_space *space, ebb_vaddr_t vaddr, size_t length,
                             uint8_t *vector);

EBB_END_DECLS

#endif
