/*
 * A FAT12, FAT16 or FAT32 volume: its layout, and the changes that are on their way to it.
 *
 * The files of this folder, but for vnodes.c, know nothing of vnodes. Only mounting and recovery
 * wait for memory. All else can do without, so file pages can be written back when none is free.
 * Sectors are the block layer's, whatever size the volume declares.
 *
 * Every call but fat_mount() and fat_unmount() needs the volume's lock, and gives it up whenever it
 *has to wait, for the disk or for another lock. So nobody waits for a transfer that is not their
 *concern, and what must hold still across a wait has a lock of its own. Outermost first:
 *
 *	the caller's             one thread at a time searches or changes directories
 *	a node's write_lock      see node.h
 *	a node's layout_lock
 *	the doomed_lock          held to free doomed chains
 *	the staging_lock         held for a commit
 */
#pragma once

#include "fs/device_cache.h"
#include "kernel/mutex.h"
#include "kernel/thread.h"
#include "kernel/wait.h"

#define FAT_FIRST_CLUSTER   2
#define FAT_BLOCK_SECTORS   (PAGE_SIZE / BLOCK_SECTOR_SIZE)
#define FAT_HELD_BLOCKS     128 /* so at most this many have changes, between two commits */
#define FAT_RESERVED_BLOCKS 16
#define FAT_STAGED_SECTORS  64
#define FAT_JOINTS          256
#define FAT_DOOMED_CHAINS   128
#define FAT_ERASED_NAMES    256
#define FAT_UNKNOWN         UINT32_MAX

enum fat_block_state {
	FAT_BLOCK_READING,
	FAT_BLOCK_READY,
	FAT_BLOCK_WRITING, /* as good as ready, but it cannot be let go */
};

/* A page of metadata that is in use or has changes: see metadata.h. */
struct fat_block {
	struct list link;
	uint8_t *data; /* pinned in the device's cache, or else in the reserve */
	uint32_t number;
	enum fat_block_state state;
	uint8_t changed; /* a bit for each sector */
};

/* See doomed.h. */
struct fat_doomed {
	uint32_t first, length;
};

/* A name that has been removed, but may still be on the disk. */
struct fat_erased {
	uint32_t hash;
	uint64_t sector;
};

/* What the disk's dirty flag says. */
enum fat_flag {
	FAT_FLAG_CLEAN,
	FAT_FLAG_DIRTY,
	FAT_FLAG_UNKNOWN,
};

struct fat_volume {
	_Alignas(PAGE_SIZE) uint8_t reserve[FAT_RESERVED_BLOCKS][PAGE_SIZE];
	uint8_t staging[FAT_STAGED_SECTORS]
		       [BLOCK_SECTOR_SIZE]; /* sectors on their way to the disk */

	struct mutex lock; /* guards all that follows, and the volume's nodes */
	struct mutex doomed_lock, staging_lock;
	struct condition transferred; /* a block has been read or written, or a commit is over */
	struct device_cache cache;
	struct ebb_object *scratch; /* see scratch.h */
	struct fat_block blocks[FAT_HELD_BLOCKS];
	struct list held, spare;              /* the first is in order of use, latest first */
	uint32_t reserve_taken;               /* a bit for each */
	const struct thread *page_out_thread; /* it allocates nothing at all; or NULL */
	bool needs_flush;                     /* the device has taken writes since its last flush */

	/* See commit.h. During a commit, no directory may come to list more of a chain. */
	bool committing;
	unsigned joint_count, doomed_count;
	uint32_t joints[FAT_JOINTS]; /* the clusters that they lead from */
	struct fat_doomed doomed[FAT_DOOMED_CHAINS];
	uint32_t doomed_clusters;
	unsigned erased_count; /* a full list stands for every name */
	struct fat_erased erased[FAT_ERASED_NAMES];

	/* See dirty_flag.h. Any of the last three keeps the volume dirty. */
	enum fat_flag flag;
	bool needs_recovery;
	bool is_changing_names;
	int64_t unlisted_clusters; /* taken, but not accounted for by any slot */

	struct block_device *device;
	bool read_only;
	bool damaged;

	unsigned bits; /* of a table entry: 12, 16 or 32 */
	unsigned table_copies;
	uint64_t table_sector;
	uint32_t table_sectors;
	uint64_t root_sector; /* FAT12 and FAT16 keep the root directory outside the clusters */
	uint32_t root_slots;
	uint32_t root_cluster; /* FAT32 keeps it in a chain */
	uint64_t data_sector;
	uint32_t cluster_bytes;
	uint32_t clusters;
	uint32_t real_clusters; /* fewer, once the disk is known to be counterfeit */

	uint64_t summary_sector; /* FAT32's FSInfo, or 0 */
	bool summary_stale;
	uint32_t free_clusters; /* or FAT_UNKNOWN */
	uint32_t counted;       /* our own count of free clusters has looked at so many real ones */
	uint32_t counted_free;  /* and so many of those are free now */
	uint32_t next_free;
};

/*
 * Reads a device's layout. Fails with -ENODEV if it holds no FAT volume, and with another error
 * and a phrase in `*cause` if it holds one that cannot be used. It writes nothing: see recovery.h.
 */
int fat_mount(struct fat_volume *volume, struct block_device *device, const char **cause);

/* Gives back the volume's memory, and loses whatever has not been committed. */
void fat_unmount(struct fat_volume *volume);

/* Frees what is doomed, and commits. Without changes it makes no request. */
int fat_flush(struct fat_volume *volume);

/* Does that, and clears the dirty flag if nothing is left for fsck to mend. */
int fat_sync(struct fat_volume *volume);

/* Takes one of the locks above, giving up the volume's if that means waiting. */
void fat_lock(struct fat_volume *volume, struct mutex *mutex);

/* Waits for the `transferred` condition, likewise. */
void fat_await_transfer(struct fat_volume *volume);

/* As block_transfer(), giving up the volume's lock meanwhile. */
int fat_transfer(struct fat_volume *volume, struct block_request *request);

/*
 * Likewise, for the holder of the staging lock. The first reads one of the disk's logical blocks.
 * Sectors of the table go to every copy of it.
 */
int fat_read_staging(struct fat_volume *volume, uint64_t sector);
int fat_write_staging(struct fat_volume *volume, uint64_t first, unsigned count);
int fat_flush_device(struct fat_volume *volume);

/* Logs the first damage found and refuses further changes to the volume. Returns -EIO. */
int fat_damaged(struct fat_volume *volume, const char *cause);

/* The fewest bytes that the disk moves. The volume's regions and clusters are made of such. */
static inline size_t fat_write_unit(const struct fat_volume *volume)
{
	return (size_t)block_logical_sectors(volume->device) * BLOCK_SECTOR_SIZE;
}

static inline bool fat_may_allocate(const struct fat_volume *volume)
{
	return thread_current() != volume->page_out_thread;
}

static inline bool fat_is_cluster(const struct fat_volume *volume, uint32_t cluster)
{
	return cluster - FAT_FIRST_CLUSTER < volume->clusters;
}

static inline bool fat_in_table(const struct fat_volume *volume, uint64_t sector)
{
	return sector - volume->table_sector < volume->table_sectors;
}

/* Where a cluster starts, in bytes from the start of the volume. */
static inline uint64_t fat_cluster_address(const struct fat_volume *volume, uint32_t cluster)
{
	return volume->data_sector * BLOCK_SECTOR_SIZE +
	       (uint64_t)(cluster - FAT_FIRST_CLUSTER) * volume->cluster_bytes;
}
