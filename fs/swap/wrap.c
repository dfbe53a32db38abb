#include "fs/swap/wrap.h"

#include "kernel/log.h"
#include "lib/string.h"

#define SECTORS_PER_MIB (MIB / BLOCK_SECTOR_SIZE)

/* Each takes a card about two thirds of a millisecond, at boot. */
#define MOST_SAMPLES 512

/* The first size that is tried, and the least spacing. */
#define LEAST_STEP (64 * KIB / BLOCK_SECTOR_SIZE)

/* In a swap area it has the signature. */
#define WITNESS_SECTOR 7

static uint8_t sectors[2][BLOCK_SECTOR_SIZE] ALIGNED(BLOCK_SECTOR_SIZE);

static bool reads_as(struct block_device *disk, uint64_t sector, const uint8_t *content)
{
	return !block_read(disk, sector, sectors[0], 1) &&
	       !memcmp(sectors[0], content, BLOCK_SECTOR_SIZE);
}

/* A file may hold a copy of the landmark. So a second sector must repeat too, if that can be seen.
 */
static bool is_confirmed(const struct block_device *device, uint64_t size)
{
	struct block_device *disk = block_whole_disk(device);
	uint64_t witness = device->first_sector + WITNESS_SECTOR;
	uint64_t twin = witness >= size ? witness - size : witness + size;

	return twin >= disk->sectors || block_read(disk, witness, sectors[1], 1) ||
	       reads_as(disk, twin, sectors[1]);
}

/* The next size to try: a multiple of `step` up to the device's start, or else a power of two. */
static uint64_t next_size(const struct block_device *device, uint64_t size, uint64_t step)
{
	if (size + step <= device->first_sector)
		return size + step;
	return BIT(64 - __builtin_clzl(size));
}

int wrap_survey(const struct block_device *device, struct wrap_survey *survey)
{
	struct block_device *disk = block_whole_disk(device);
	uint64_t landmark = wrap_landmark_sector(device), step = LEAST_STEP;
	uint64_t end = wrap_real_end(device);
	int error = block_read(disk, landmark, sectors[0], 1);

	if (error)
		return error;
	memcpy(survey->landmark, sectors[0], BLOCK_SECTOR_SIZE);

	while (device->first_sector / step > MOST_SAMPLES)
		step *= 2;
	for (uint64_t size = step; size + landmark < end; size = next_size(device, size, step)) {
		if (reads_as(disk, size + landmark, survey->landmark) &&
		    is_confirmed(device, size)) {
			wrap_report(device, size);
			end = size;
		}
	}
	survey->real_sectors = end - MIN(end, device->first_sector);
	return 0;
}

void wrap_report(const struct block_device *device, uint64_t disk_sectors)
{
	struct block_device *disk = block_whole_disk(device);

	__atomic_store_n(&disk->wraps_at, disk_sectors, __ATOMIC_RELAXED);
	log_message("%s: counterfeit: it claims %lu MiB, but its addresses wrap at %lu MiB; swap "
	            "will use only the real part",
	            disk->name, disk->sectors / SECTORS_PER_MIB, disk_sectors / SECTORS_PER_MIB);
}

uint64_t wrap_real_end(const struct block_device *device)
{
	uint64_t wrap = __atomic_load_n(&block_whole_disk(device)->wraps_at, __ATOMIC_RELAXED);
	uint64_t end = device->first_sector + device->sectors;

	return wrap ? MIN(wrap, end) : end;
}
