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
	assert((at | segment.bytes) %
	               (block_logical_sectors(&ram_disk.device) * BLOCK_SECTOR_SIZE) ==
	       0);
	assert(segment.physical % PAGE_SIZE + segment.bytes <= PAGE_SIZE);
	assert(at + segment.bytes <= ram_disk.device.sectors * BLOCK_SECTOR_SIZE);
	if (operation == BLOCK_READ) {
		memcpy(memory, ram_disk.bytes + at, segment.bytes);
		return;
	}
	memcpy(ram_disk.bytes + at, memory, segment.bytes);
	ram_disk.written_end = MAX(ram_disk.written_end, at + segment.bytes);
}

static uint64_t end_of(const struct block_request *request)
{
	uint64_t end = request->sector;

	for (unsigned i = 0; i < request->segment_count; i++)
		end += request->segments[i].bytes / BLOCK_SECTOR_SIZE;
	return end;
}

static bool touches_bad_sector(const struct block_request *request)
{
	return ram_disk.bad_sector && ram_disk.bad_sector >= request->sector &&
	       ram_disk.bad_sector < end_of(request);
}

int block_transfer(struct block_device *device, struct block_request *request)
{
	enum block_operation operation = request->operation;
	size_t at = request->sector * BLOCK_SECTOR_SIZE;

	assert(device == &ram_disk.device && request->segment_count <= BLOCK_MAX_SEGMENTS);
	if (ram_disk.before_request)
		ram_disk.before_request(request);
	if ((operation == BLOCK_WRITE && ram_disk.fails_writes) || touches_bad_sector(request))
		return -EIO;
	if (operation == BLOCK_WRITE && ram_disk.real_sectors &&
	    end_of(request) > ram_disk.real_sectors) {
		ram_disk.has_met_end = true;
		return -ENOSPC;
	}
	ram_disk.reads += operation == BLOCK_READ;
	ram_disk.writes += operation == BLOCK_WRITE;
	ram_disk.flushes += operation == BLOCK_FLUSH;
	for (unsigned i = 0; i < request->segment_count; at += request->segments[i++].bytes)
		move_segment(operation, at, request->segments[i]);
	return 0;
}

uint64_t block_known_sectors(const struct block_device *device)
{
	return ram_disk.has_met_end ? ram_disk.real_sectors : device->sectors;
}

static int transfer_buffer(struct block_device *device, enum block_operation operation,
                           uint64_t sector, const char *buffer, size_t sectors)
{
	struct block_segment segments[BLOCK_MAX_SEGMENTS];
	struct block_request request = {
		.operation = operation,
		.urgent = true,
		.sector = sector,
		.segments = segments,
		.segment_count = DIV_ROUND_UP(sectors * BLOCK_SECTOR_SIZE, PAGE_SIZE)};

	assert(request.segment_count <= BLOCK_MAX_SEGMENTS);
	for (size_t i = 0; i < request.segment_count; i++)
		segments[i] = (struct block_segment){
			virt_to_phys(buffer + i * PAGE_SIZE),
			MIN(PAGE_SIZE, sectors * BLOCK_SECTOR_SIZE - i * PAGE_SIZE)};
	return block_transfer(device, &request);
}

int block_read(struct block_device *device, uint64_t sector, void *buffer, size_t sectors)
{
	return transfer_buffer(device, BLOCK_READ, sector, buffer, sectors);
}

int block_write(struct block_device *device, uint64_t sector, const void *buffer, size_t sectors)
{
	return transfer_buffer(device, BLOCK_WRITE, sector, buffer, sectors);
}
