#include "tests/host/fs/erofs/image_in_memory.h"

#include <assert.h>
#include <stdarg.h>
#include <stdio.h>

#include "kernel/log.h"
#include "lib/errno.h"

struct erofs_image image;
struct inode root;
unsigned data_requests;
char logged[LOG_LINE_SIZE];

static struct block_device disk = {.name = "vda"};
static const uint8_t *contents;

int device_cache_read(struct device_cache *cache, uint64_t offset, void *buffer, size_t size)
{
	uint64_t end = disk.sectors * BLOCK_SECTOR_SIZE;

	if (size == 0)
		return 0;
	if (offset > end || size > end - offset)
		return -EIO;
	memcpy(buffer, contents + offset, size);
	return 0;
}

int device_read_pages(struct block_device *device, uint32_t index, const struct ebb_frame *frames,
                      unsigned count)
{
	assert(count > 0 && count <= BLOCK_MAX_SEGMENTS);
	assert(((uint64_t)index + count) * PAGE_SIZE <= disk.sectors * BLOCK_SECTOR_SIZE);
	for (unsigned i = 0; i < count; i++)
		memcpy(frames[i].data, contents + ((size_t)index + i) * PAGE_SIZE, PAGE_SIZE);
	data_requests++;
	return 0;
}

void log_limited(struct log_limit *limit, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(logged, sizeof(logged), format, arguments);
	va_end(arguments);
}

int open_image(const uint8_t *bytes, size_t size, const char **cause)
{
	contents = bytes;
	disk.sectors = size / BLOCK_SECTOR_SIZE;
	image = (struct erofs_image){.cache.device = &disk};
	return erofs_open(&image, &root, cause);
}

int read_file_pages(const struct inode *file, uint32_t index, unsigned count, uint8_t *buffer)
{
	struct ebb_frame frames[BLOCK_MAX_SEGMENTS];

	assert(count <= ARRAY_SIZE(frames));
	memset(buffer, 0xa5, count * PAGE_SIZE);
	for (unsigned i = 0; i < count; i++)
		frames[i] = (struct ebb_frame){.data = buffer + i * PAGE_SIZE};
	return erofs_read_pages(&image, file, index, frames, count);
}
