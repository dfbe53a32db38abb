/* The input is a disk. Its partitions must lie on it, apart from each other and the MBR. */
#include <assert.h>
#include <string.h>

#include "tests/host/fs/partition/image.h"

static void check(const struct image *image, uint64_t disk_sectors)
{
	struct scan scan = image_scan(image, disk_sectors);
	bool taken[IMAGE_SECTORS] = {[0] = true};

	for (unsigned i = 0; i < scan.count; i++) {
		uint64_t first = scan.partitions[i].first_sector;
		uint64_t sectors = scan.partitions[i].sectors;

		assert(sectors > 0 && first < disk_sectors && sectors <= disk_sectors - first);
		for (uint64_t sector = first; sector < first + sectors; sector++) {
			assert(!taken[sector]);
			taken[sector] = true;
		}
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct image image;

	if (size > sizeof(image))
		return 0;
	memset(&image, 0, sizeof(image));
	memcpy(&image, data, size);
	check(&image, size / IMAGE_SECTOR_SIZE);

	/* A mutation almost never survives a checksum, so try it with the checksums mended too. */
	image_seal_gpt(&image);
	check(&image, size / IMAGE_SECTOR_SIZE);
	return 0;
}
