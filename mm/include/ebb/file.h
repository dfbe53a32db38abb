/*
 * The page cache: files whose pages live in the same queues as anonymous memory. And, at the end,
 * files whose pages are anonymous memory.
 */
#ifndef EBB_FILE_H
#define EBB_FILE_H

#include <ebb/space.h>

EBB_BEGIN_DECLS

/* What libebb asks of a file. Each call gets the file's context, and may be NULL. */
struct ebb_file_ops {
	/*
	 * Fills `count` frames whole with the pages from `index` on, with zeros where the file has
	 * no data, and waits for the device. Several calls may run at once, on different pages.
	 * A file without it can only be pinned.
	 */
	int (*read)(void *context, uint32_t index, const struct ebb_frame *frames, unsigned count);
	/*
	 * Each mapped region holds the file from hold() to release(). hold() must not wait;
	 * release() may, and may destroy the file.
	 */
	void (*hold)(void *context);
	void (*release)(void *context);

	/* These may neither wait nor call libebb. */

	/*
	 * A store through a shared mapping has faulted: the moment to update the file's time. On a
	 * volume, a mapping's first store to a page always does, and so does the first after each
	 * write-back.
	 */
	void (*modified)(void *context);
	/* Its last resident page has been reclaimed: a host that keeps it for its pages can let go.
	 */
	void (*emptied)(void *context);
	/*
	 * For a limited anonymous file: whether it has lost its last name, so that it would end
	 * with those who have it, and the OOM killer is to blame it on them.
	 */
	bool (*is_unnamed)(void *context);
};

#define EBB_MAX_FILE_SIZE ((uint64_t)UINT32_MAX << EBB_PAGE_SHIFT)

struct ebb_volume;

/* A file is written to its `volume`, and is read-only if that is NULL. NULL without memory. */
EBB_CHECKED struct ebb_object *ebb_file_create(struct ebb *mm, const struct ebb_file_ops *ops,
                                               void *context, uint64_t size,
                                               struct ebb_volume *volume);

#define EBB_MAX_VOLUMES 8
#define EBB_MAX_RUNS    32

/* Consecutive pages of the file with that context. */
struct ebb_file_run {
	void *context;
	uint32_t index;
	unsigned count;
	const struct ebb_frame *frames;
};

/*
 * A volume is a device that holds files. It has a thread of its own to write them back, and a limit
 * on its dirty pages that slows only those who write to it.
 */
struct ebb_volume_config {
	/*
	 * Writes the pages, but for what lies past the end of a file, and waits. It is called when
	 * memory is out, so it may wait neither for memory nor for a lock whose holder might.
	 *
	 * There are up to EBB_MAX_RUNS runs, of different files, so that neighbours can share a
	 * request; only the volume's thread passes more than one. `urgent` means that a thread
	 * waits for these few pages. The frames may change meanwhile, and are then written again.
	 */
	int (*write)(const struct ebb_file_run *runs, unsigned count, bool urgent);
	uint32_t max_dirty_files; /* for a host that can keep only so many; 0 for no limit */
};

/* One thread at a time may call this. A volume lasts for ever. NULL past EBB_MAX_VOLUMES. */
EBB_CHECKED struct ebb_volume *ebb_volume_create(struct ebb *mm,
                                                 const struct ebb_volume_config *config);
/* The body of its thread, and one round of its work: like ebb_laundry_run() and its step. */
void ebb_volume_run(struct ebb_volume *volume);
uint64_t ebb_volume_step(struct ebb_volume *volume);
/*
 * Has the thread write as many pages as are dirty now, and waits. It promises nothing, but leaves
 * little for ebb_file_sync(), which would take a request for each small file.
 */
void ebb_volume_clean(struct ebb_volume *volume);

/*
 * Drops every page, dirty or not. The file must be unmapped and otherwise unused. It waits for
 * running calls of write(), and none follows.
 */
void ebb_file_destroy(struct ebb_object *file);

/*
 * Sets the size. Pages past the end are dropped, and the rest of the last page reads as zeros.
 * Shrinking waits for running calls of write() that reach past the new end, so the blocks there can
 * be freed afterwards. Only shrinking an anonymous file can fail, since its new last page may have
 * to come back from swap to be cleared. The size then stays.
 */
int ebb_file_resize(struct ebb_object *file, uint64_t size);

/*
 * Moves `bytes` between `cached` and position `done` of the caller's buffer, and returns 0 or a
 * negative error. No lock is held, so it may fault. It may be asked for the same bytes twice.
 */
typedef int ebb_copy_fn(void *context, size_t done, void *cached, size_t bytes);

/*
 * read(2) and write(2) through the cache. Both stop at the end of the file, so resize before
 * appending. A writer is slowed when its volume has many dirty pages. They return the bytes moved
 * or, if there are none, any error.
 *
 * New pages count against the limits of `space`, which may be NULL. `advice` is how this reader
 * goes through the file: EBB_ADVISE_NORMAL, RANDOM or SEQUENTIAL.
 */
EBB_CHECKED ptrdiff_t ebb_file_read(struct ebb_space *space, struct ebb_object *file,
                                    uint64_t offset, size_t bytes, enum ebb_advice advice,
                                    ebb_copy_fn *copy, void *context);
EBB_CHECKED ptrdiff_t ebb_file_write(struct ebb_space *space, struct ebb_object *file,
                                     uint64_t offset, size_t bytes, ebb_copy_fn *copy,
                                     void *context);

/*
 * For a file system's own data, in a file that has no volume. A pinned page stays at `*data`, where
 * the host may read and change it. It never counts as dirty: once it is unpinned it competes for
 * RAM like any clean page, and comes back as read() gives it, or as zeros if there is no read().
 *
 * Pinning waits for the device but never for memory, and is not cancelled, so it suits a file's
 * read() and a volume's write(). It fails with -EBB_ENOMEM if the page is missing and no frame is
 * to be had at once; or in any case, unless it `may_allocate`.
 */
EBB_CHECKED int ebb_file_pin(struct ebb_object *file, uint32_t index, bool may_allocate,
                             void **data);
void ebb_file_unpin(struct ebb_object *file, void *data);
/* Drops pages of such a file, even those that are being read, and waits for nothing. */
void ebb_file_invalidate(struct ebb_object *file, uint32_t index, uint32_t count);

/*
 * posix_fadvise(2), for a file that is not anonymous. WILLNEED reads, up to a quarter of RAM, on
 * behalf of `space`. DONTNEED evicts the pages that nobody maps, and does not wait for the dirty
 * ones. Other advice does nothing: the host keeps it with the open file, for ebb_file_read().
 */
void ebb_file_advise(struct ebb_space *space, struct ebb_object *file, uint64_t offset,
                     uint64_t bytes, enum ebb_advice advice);

/* Frees every page, of all such files, that is clean and that nobody has mapped. */
void ebb_drop_caches(struct ebb *mm);

/* Writes every dirty page, in ascending order, and waits. Pages that fail stay dirty. */
EBB_CHECKED int ebb_file_sync(struct ebb_object *file);

/* Whether no page is dirty or being written. */
bool ebb_file_is_clean(struct ebb_object *file);

/* How many of the file's pages are resident. */
size_t ebb_file_resident(struct ebb_object *file);

/*
 * An anonymous file has no device: its pages are compressed and swapped like a program's own. It is
 * what tmpfs, memfd_create(2) and System V segments are made of. It starts empty, and of `ops` it
 * uses hold(), release() and modified(). The calls above suit it, but for those about volumes.
 *
 * Only pages that have been written, mapped in or reserved take up room. A file that can outlive
 * all processes should be `is_limited`, because no kill would free it. Such files together have
 * room for vm.tmpfs_size; a write or a fault that needs more fails with -EBB_ENOSPC. Any anonymous
 * file is refused so by vm.overcommit=0, or when records fill an eighth of RAM: its own, or those
 * of all the limited files if it is one.
 */
EBB_CHECKED struct ebb_object *ebb_file_create_anonymous(struct ebb *mm,
                                                         const struct ebb_file_ops *ops,
                                                         void *context, bool is_limited);

/* Pages of the limited files. `used` may exceed a limit that has been lowered. */
struct ebb_room {
	size_t limit, used;
};

struct ebb_room ebb_anonymous_files_room(struct ebb *mm);

/* The rest are for anonymous files alone. */

/*
 * Takes room for a range, which may lie past the end. It needs no pages, and changes no data.
 * `space`, which may be NULL, pays for the records.
 */
EBB_CHECKED int ebb_file_reserve(struct ebb_space *space, struct ebb_object *file, uint64_t offset,
                                 uint64_t bytes);
/*
 * Makes a range read as zeros, and frees its whole pages. Private copies of them stay.
 */
EBB_CHECKED int ebb_file_punch(struct ebb_object *file, uint64_t offset, uint64_t bytes);

/* Where the next data, or the next hole, starts from `offset` on; failing that, the size. */
uint64_t ebb_file_seek(struct ebb_object *file, uint64_t offset, bool to_hole);

/* How many pages of room it takes, how many are swapped, and how many regions map it. */
size_t ebb_file_pages(struct ebb_object *file);
size_t ebb_file_swapped(struct ebb_object *file);
unsigned ebb_file_mappings(struct ebb_object *file);

/*
 * From now on, writing, punching and mapping it shared and writable are -EBB_EPERM. Unless it is to
 * `spare_mappings` that could write to it, it fails with -EBB_EBUSY if there is one.
 */
EBB_CHECKED int ebb_file_seal(struct ebb_object *file, bool spare_mappings);

/*
 * SHM_LOCK: while it is locked none of its pages is evicted, and its size must not change. It
 * counts whole towards the half of RAM that may be locked, or else -EBB_ENOMEM.
 */
EBB_CHECKED int ebb_file_lock(struct ebb_object *file, bool locked);

EBB_END_DECLS

#endif
