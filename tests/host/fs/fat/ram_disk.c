#include "tests/host/fs/fat/ram_disk.h"

#include <assert.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "hal/aarch64/address.h"
#include "kernel/log.h"
#include "lib/errno.h"

struct ram_disk ram_disk;
char last_log_line[LOG_LINE_SIZE];

void ram_disk_insert(uint8_t *bytes, size_t size)
{
	ram_disk =
		(struct ram_disk){.device = {.name = "vda", .sectors = size / BLOCK_SECTOR_SIZE}};
	ram_disk.bytes = bytes;
	last_log_line[0] = '\0';
}

void log_message(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(last_log_line, LOG_LINE_SIZE, format, arguments);
	va_end(arguments);
}

paddr_t virt_to_phys(const void *address)
{
	return (uintptr_t)address;
}

static void move_segment(enum block_operation operation, size_t at, struct block_segment segment)
{
	void *memory = (void *)(uintptr_t)segment.physical;

	assert(segment.bytes > 0 && (segment.physical | segment.bytes) % BLOCK_SECTOR_SIZE == 0);
	assert(segment.physical % PAGE_SIZE + segment.bytes <= PAGE_SIZE);
	assert(at + segment.bytes <= ram_disk.device.sectors * BLOCK_SECTOR_SIZE);
	if (operation == BLOCK_READ) {
		memcpy(memory, ram_disk.bytes + at, segment.bytes);
		return;
	}
	memcpy(ram_disk.bytes + at, memory, segment.bytes);
	ram_disk.written_end = MAX(ram_disk.written_end, at + segment.bytes);
}

int block_transfer(struct block_device *device, enum block_operation operation, uint64_t sector,
                   const struct block_segment *segments, unsigned segment_count)
{
	size_t at = sector * BLOCK_SECTOR_SIZE;

	assert(device == &ram_disk.device && segment_count <= BLOCK_MAX_SEGMENTS);
	if (operation == BLOCK_WRITE && ram_disk.fails_writes)
		return -EIO;
	if (ram_disk.bad_sector && sector == ram_disk.bad_sector)
		return -EIO;
	ram_disk.reads += operation == BLOCK_READ;
	ram_disk.writes += operation == BLOCK_WRITE;
	ram_disk.flushes += operation == BLOCK_FLUSH;
	for (unsigned i = 0; i < segment_count; at += segments[i++].bytes)
		move_segment(operation, at, segments[i]);
	return 0;
}

int block_read(struct block_device *device, uint64_t sector, void *buffer, size_t sectors)
{
	struct block_segment segment = {virt_to_phys(buffer), sectors * BLOCK_SECTOR_SIZE};

	return block_transfer(device, BLOCK_READ, sector, &segment, 1);
}

int block_write(struct block_device *device, uint64_t sector, const void *buffer, size_t sectors)
{
	struct block_segment segment = {virt_to_phys(buffer), sectors * BLOCK_SECTOR_SIZE};

	return block_transfer(device, BLOCK_WRITE, sector, &segment, 1);
}

int block_flush(struct block_device *device)
{
	return block_transfer(device, BLOCK_FLUSH, 0, NULL, 0);
}
