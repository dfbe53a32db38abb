/*
 * The block layer, as its users see it. Drivers read driver.h.
 *
 * A block device is a range of sectors on a disk: all of it ("vda", "mmcblk0") or one partition
 * ("vda2", "mmcblk0p2"). Devices are found at boot and never go away, so pointers to them stay
 * valid and the list needs no lock.
 *
 * A sector is always 512 bytes, as in Linux. A disk's own *logical blocks* may be as large as a
 * page, and then its requests, and their segments, must be made of whole ones.
 *
 * Nothing here allocates: a request, its segments and its buffers belong to the caller. No request
 * can leave its device. Urgent requests are served first, then other reads, then other writes. They
 * may complete in any order, so never have two in flight for one sector if either is a write.
 *
 * No write or discard gets past the real end of a counterfeit card: see wrap.h. For that, a disk's
 * first page may be written only by the calls that wait, such as block_write().
 */
#pragma once

#include "lib/list.h"

#define BLOCK_SECTOR_SIZE  512
#define BLOCK_MAX_SEGMENTS 64
#define BLOCK_MAX_DEVICES  64
#define BLOCK_NAME_SIZE    16

struct block_disk;

/* What a disk says of itself, apart from its size. Whatever it does not say is 0. */
struct block_traits {
	bool is_card;                     /* an SD card or eMMC, which can be carried off */
	uint32_t logical_block_sectors;   /* see block_logical_sectors() */
	uint32_t allocation_unit_sectors; /* flash is best written in order within each such unit */
	uint32_t max_discard_sectors;     /* the most in one BLOCK_DISCARD; 0 if it has none */
	uint32_t discard_unit_sectors;    /* it discards only whole units of this size */
	bool discard_is_safe; /* it is a mere hint, and no erase, which some cards get wrong */
};

struct block_device {
	char name[BLOCK_NAME_SIZE];
	const char *driver_name; /* such as "virtio-mmio" */
	struct block_disk *disk;
	unsigned partition; /* its number, from 1; 0 for the whole disk */
	uint64_t first_sector;
	uint64_t sectors;
	bool read_only;
	bool is_hidden;             /* a partition that is the firmware's rather than the user's */
	const char *holder;         /* what block_claim() was told, or NULL while unused */
	struct block_traits traits; /* its disk's: units are counted from the start of that */
};

/* The sectors in one of its logical blocks: 1, 2, 4 or 8. */
static inline unsigned block_logical_sectors(const struct block_device *device)
{
	return device->traits.logical_block_sectors ?: 1;
}

enum block_operation {
	BLOCK_READ,
	BLOCK_WRITE,
	BLOCK_FLUSH, /* makes completed writes durable; has no sector and no segments */
	/*
	 * Says that sectors hold nothing of value, so that flash need not keep them: they may read
	 * as anything afterwards. It counts as a write, has no segments, and must heed the
	 * `traits`.
	 */
	BLOCK_DISCARD,
};

/* Whole sectors within one page of RAM. The address is a multiple of the sector size too. */
struct block_segment {
	paddr_t physical;
	uint32_t bytes;
};

struct block_request {
	enum block_operation operation;
	bool urgent;     /* a thread can do nothing until this is over, and it is not bulk work */
	uint64_t sector; /* counted from the start of the device */
	const struct block_segment *segments;
	unsigned segment_count;   /* at most BLOCK_MAX_SEGMENTS */
	uint32_t discard_sectors; /* for BLOCK_DISCARD only */

	/*
	 * Called exactly once, with 0, -EIO, -ETIMEDOUT, -EROFS, -EINVAL (out of range) or -ENOSPC
	 * (a write past the real end). It may run in an interrupt handler, or before block_submit()
	 * returns. No block-layer lock is held. It must not sleep.
	 */
	void (*done)(struct block_request *request, int status);
	void *context; /* the caller's own */

	/* The rest is the block layer's and needs no initialising. */
	uint64_t disk_sector; /* `sector` counted from the start of the disk: what drivers use */
	uint32_t bytes;
	struct list link;
	int status;
	unsigned timeouts;
};

/* Queues a request. It may not start until block_kick(), so that a batch costs one doorbell. */
void block_submit(struct block_device *device, struct block_request *request);

/* Starts what has been submitted to the device's disk. Neither call sleeps. */
void block_kick(struct block_device *device);

/*
 * Synchronous, urgent I/O, for threads; each returns a status as `done` would get it. A buffer is
 * kernel memory of any length, aligned to BLOCK_SECTOR_SIZE: a frame, or static with _Alignas.
 */
MUST_CHECK int block_read(struct block_device *device, uint64_t sector, void *buffer,
                          size_t sectors);
MUST_CHECK int block_write(struct block_device *device, uint64_t sector, const void *buffer,
                           size_t sectors);
MUST_CHECK int block_flush(struct block_device *device);

/* Submits a request and waits for its status. Sets `done` and `context` itself. */
MUST_CHECK int block_transfer(struct block_device *device, struct block_request *request);

/*
 * For power-off: starts no request ever again, and waits up to 5 seconds for those under way. A
 * card that loses power in the middle of a write can damage sectors that were not being written.
 */
void block_quiesce(void);

/* The devices in order of discovery, each disk followed by its partitions. NULL past the end. */
struct block_device *block_device_at(unsigned index);

/* Whether it is a whole disk that holds partitions. */
bool block_has_partitions(const struct block_device *device);

/* Looks up "vda2" or "/dev/vda2". NULL if there is none. */
struct block_device *block_find(const char *name);

/*
 * Reserves a device for `holder`, a string that outlives the claim, such as "swap" or "/boot".
 * Whoever writes to a device claims it first. Returns NULL on success; otherwise the device that
 * is in the way, which is this one or another that shares sectors with it.
 */
MUST_CHECK const struct block_device *block_claim(struct block_device *device, const char *holder);
void block_release(struct block_device *device);

/*
 * How many of a device's sectors exist, as far as a few hundred reads can tell: they try the sizes
 * below its start, and powers of two. Writes may yet find that it is fewer. Sleeps.
 */
uint64_t block_real_sectors(const struct block_device *device);

/* The same, by what has been found out so far. It makes no request and never sleeps. */
uint64_t block_known_sectors(const struct block_device *device);

/*
 * Offers a claimed device's first `sectors`, which hold nothing of value after their first page, to
 * the check for counterfeits. Returns how many it takes, if any, and from where; both are whole
 * pages. The caller leaves those alone until block_end_loan(). Both calls sleep.
 */
uint32_t block_lend(const struct block_device *device, uint64_t sectors, uint64_t *lent_first);
void block_end_loan(const struct block_device *device);

/* Adds a partition to a whole disk. -EINVAL if it leaves the disk, -ENOSPC past the limit. */
MUST_CHECK int block_add_partition(struct block_device *whole, unsigned number,
                                   uint64_t first_sector, uint64_t sectors);
