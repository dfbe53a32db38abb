/*
 * A block device's bytes in the page cache, for a file system's metadata. Its pages compete for RAM
 * like a file's, and are read ahead like them. Linux calls this the block device's mapping.
 */
#pragma once

#include <ebb/file.h>

#include "drivers/block/block.h"

struct device_cache {
	struct block_device *device;
	struct ebb_object *pages;
};

/* Returns 0 or -ENOMEM. */
MUST_CHECK int device_cache_open(struct device_cache *cache, struct block_device *device);
void device_cache_close(struct device_cache *cache);

/*
 * Copies all the bytes, or fails; with -EIO if any lie past the device's end. It never waits for
 * memory, so a file's read() may call it: the OOM killer waits for reads that are under way.
 */
MUST_CHECK int device_cache_read(struct device_cache *cache, uint64_t offset, void *buffer,
                                 size_t size);

/* Goes round the cache: fills up to BLOCK_MAX_SEGMENTS frames, with zeros past the device's end. */
MUST_CHECK int device_read_pages(struct block_device *device, uint32_t index,
                                 const struct ebb_frame *frames, unsigned count);
