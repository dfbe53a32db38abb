#include "tests/host/fs/partition/image.h"

#include <assert.h>
#include <string.h>

#include "fs/partition/layout.h"

struct scanner {
	const struct image *image;
	uint64_t sectors;
	struct scan scan;
};

static const uint8_t *read_sector(void *context, uint64_t sector)
{
	struct scanner *scanner = context;

	assert(sector < scanner->sectors);
	return scanner->image->sectors[sector];
}

static void found(void *context, const struct extent *partition)
{
	struct scan *scan = &((struct scanner *)context)->scan;

	scan->partitions[scan->count].number = partition->number;
	scan->partitions[scan->count].first_sector = partition->first_sector;
	scan->partitions[scan->count].sectors = partition->sectors;
	scan->count++;
}

static void complain(void *context, unsigned number, const char *problem)
{
	((struct scanner *)context)->scan.last_problem = problem;
}

struct scan image_scan(const struct image *image, uint64_t sectors)
{
	struct scanner scanner = {.image = image, .sectors = sectors};

	partition_read_table(&(struct partition_disk){sectors, IMAGE_SECTOR_SIZE, &scanner,
	                                              read_sector, found, complain});
	return scanner.scan;
}

static void store_checksum(uint8_t *field, const uint8_t *bytes, size_t count)
{
	uint32_t crc = UINT32_MAX;

	for (size_t bit = 0; bit < count * 8; bit++)
		crc = (crc >> 1) ^ ((crc ^ bytes[bit / 8] >> bit % 8) & 1) * 0xedb88320;
	crc = ~crc;
	memcpy(field, &crc, sizeof(crc));
}

void image_seal_gpt(struct image *image)
{
	uint8_t *header = image->sectors[1];
	uint32_t header_bytes = little_endian32(header + 12);
	uint64_t array = little_endian64(header + 72);
	uint64_t array_bytes =
		(uint64_t)little_endian32(header + 80) * little_endian32(header + 84);

	if (array < IMAGE_SECTORS && array_bytes <= (IMAGE_SECTORS - array) * IMAGE_SECTOR_SIZE)
		store_checksum(header + 88, (uint8_t *)image + array * IMAGE_SECTOR_SIZE,
		               array_bytes);
	memset(header + 16, 0, sizeof(uint32_t));
	if (header_bytes <= IMAGE_SECTOR_SIZE)
		store_checksum(header + 16, header, header_bytes);
}
