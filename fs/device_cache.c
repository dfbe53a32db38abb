#include "fs/device_cache.h"

#include "hal/aarch64/address.h"
#include "kernel/memory.h"
#include "kernel/mutex.h"
#include "lib/errno.h"
#include "lib/string.h"

_Static_assert(EBB_MAX_CLUSTER <= BLOCK_MAX_SEGMENTS, "one request holds what the pager asks for");

static uint64_t size_of(const struct block_device *device)
{
	return MIN(device->sectors, EBB_MAX_FILE_SIZE / BLOCK_SECTOR_SIZE) * BLOCK_SECTOR_SIZE;
}

int device_read_pages(struct block_device *device, uint32_t index, const struct ebb_frame *frames,
                      unsigned count)
{
	struct block_segment segments[BLOCK_MAX_SEGMENTS];
	uint64_t start = (uint64_t)index * PAGE_SIZE;

	for (unsigned i = 0; i < count; i++) {
		size_t bytes = MIN(PAGE_SIZE, size_of(device) - start - i * PAGE_SIZE);

		segments[i] = (struct block_segment){frames[i].paddr, bytes};
		memset((char *)frames[i].data + bytes, 0, PAGE_SIZE - bytes);
	}
	return block_transfer(device, &(struct block_request){.operation = BLOCK_READ,
	                                                      .urgent = true,
	                                                      .sector = start / BLOCK_SECTOR_SIZE,
	                                                      .segments = segments,
	                                                      .segment_count = count});
}

static int read_pages(void *device, uint32_t index, const struct ebb_frame *frames, unsigned count)
{
	return device_read_pages(device, index, frames, count);
}

int device_cache_open(struct device_cache *cache, struct block_device *device)
{
	static const struct ebb_file_ops pager = {.read = read_pages};

	cache->device = device;
	cache->pages = ebb_file_create(memory_manager, &pager, device, size_of(device), NULL);
	return cache->pages ? 0 : -ENOMEM;
}

void device_cache_close(struct device_cache *cache)
{
	ebb_file_destroy(cache->pages);
	cache->pages = NULL;
}

static int copy_uncached(struct block_device *device, uint64_t offset, void *buffer, size_t size)
{
	static ALIGNED(PAGE_SIZE) uint8_t reserve[PAGE_SIZE];
	static struct mutex lock;

	mutex_lock(&lock);

	int error = device_read_pages(device, offset / PAGE_SIZE,
	                              &(struct ebb_frame){virt_to_phys(reserve), reserve}, 1);

	memcpy(buffer, reserve + offset % PAGE_SIZE, size);
	mutex_unlock(&lock);
	return error;
}

static int copy_within_page(struct device_cache *cache, uint64_t offset, void *buffer, size_t size)
{
	void *page;
	int error = ebb_file_pin(cache->pages, offset / PAGE_SIZE, true, &page);

	if (error)
		return error == -ENOMEM ? copy_uncached(cache->device, offset, buffer, size)
		                        : error;
	memcpy(buffer, (char *)page + offset % PAGE_SIZE, size);
	ebb_file_unpin(cache->pages, page);
	return 0;
}

int device_cache_read(struct device_cache *cache, uint64_t offset, void *buffer, size_t size)
{
	uint64_t end = size_of(cache->device);
	int error = size > end - MIN(offset, end) ? -EIO : 0;

	for (size_t done = 0, part; !error && done < size; done += part) {
		part = MIN(size - done, PAGE_SIZE - (offset + done) % PAGE_SIZE);
		error = copy_within_page(cache, offset + done, (char *)buffer + done, part);
	}
	return error;
}
