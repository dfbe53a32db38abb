/* Joins the table readers to the block layer. */
#include "fs/partition/partition.h"

#include "drivers/block/block.h"
#include "fs/partition/table.h"
#include "kernel/log.h"
#include "kernel/memory.h"

#define NO_SECTOR UINT64_MAX

struct scan {
	struct block_device *whole;
	unsigned scale; /* the block layer's sectors in one of the table's */
	uint8_t *buffer;
	uint64_t buffered_sector; /* a GPT's entries are read one by one, several to a sector */
};

static const uint8_t *read_sector(void *context, uint64_t sector)
{
	struct scan *scan = context;

	if (sector != scan->buffered_sector) {
		scan->buffered_sector = NO_SECTOR;
		if (block_read(scan->whole, sector * scan->scale, scan->buffer, scan->scale))
			return NULL;
		scan->buffered_sector = sector;
	}
	return scan->buffer;
}

static void complain(void *context, unsigned number, const char *problem)
{
	const struct scan *scan = context;

	if (number)
		log_message("%s: partition %u is ignored: %s", scan->whole->name, number, problem);
	else
		log_message("%s: partition table: %s", scan->whole->name, problem);
}

static void add_partition(void *context, const struct extent *partition)
{
	const struct scan *scan = context;
	unsigned index = 0;

	while (block_device_at(index))
		index++;
	if (block_add_partition(scan->whole, partition->number,
	                        partition->first_sector * scan->scale,
	                        partition->sectors * scan->scale))
		complain(context, partition->number, "there are too many partitions");
	else
		block_device_at(index)->is_hidden = partition->is_hidden;
}

static void scan_disk(struct block_device *whole, uint8_t *buffer)
{
	struct scan scan = {.whole = whole,
	                    .scale = block_logical_sectors(whole),
	                    .buffer = buffer,
	                    .buffered_sector = NO_SECTOR};
	struct partition_disk disk = {
		.sectors = whole->sectors / scan.scale,
		.sector_bytes = scan.scale * BLOCK_SECTOR_SIZE,
		.context = &scan,
		.read = read_sector,
		.found = add_partition,
		.complain = complain,
	};

	partition_read_table(&disk);
}

void partition_scan_disks(void)
{
	uint8_t *buffer = kernel_page_alloc();
	struct block_device *device;

	if (!buffer) {
		log_message("no memory to read partition tables");
		return;
	}
	for (unsigned i = 0; (device = block_device_at(i)); i++)
		if (!device->partition)
			scan_disk(device, buffer);
	kernel_page_free(buffer);
}
