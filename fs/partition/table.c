/* The checks that every partition must pass, whichever kind of table lists it. */
#include "fs/partition/table.h"

#include <stddef.h>

#include "fs/partition/layout.h"

void layout_complain(const struct layout *layout, unsigned number, const char *problem)
{
	layout->disk->complain(layout->disk->context, number, problem);
}

const uint8_t *layout_read(const struct layout *layout, uint64_t sector)
{
	const struct partition_disk *disk = layout->disk;

	return sector < disk->sectors ? disk->read(disk->context, sector) : NULL;
}

void layout_add(struct layout *layout, struct extent extent)
{
	uint64_t disk_sectors = layout->disk->sectors;

	if (extent.first_sector >= disk_sectors ||
	    extent.sectors > disk_sectors - extent.first_sector)
		layout_complain(layout, extent.number, "it runs past the end of the disk");
	else if (layout->count == PARTITION_MAX_EXTENTS)
		layout->overflowed = true;
	else
		layout->extents[layout->count++] = extent;
}

/* Another extent that shares a sector with this one, or NULL. */
static const struct extent *find_overlap(const struct layout *layout, const struct extent *extent)
{
	for (unsigned i = 0; i < layout->count; i++) {
		const struct extent *other = &layout->extents[i];

		if (other != extent &&
		    other->first_sector < extent->first_sector + extent->sectors &&
		    extent->first_sector < other->first_sector + other->sectors)
			return other;
	}
	return NULL;
}

static void report(const struct layout *layout, const struct extent *partition)
{
	const struct partition_disk *disk = layout->disk;
	const struct extent *other = find_overlap(layout, partition);

	if (!other)
		disk->found(disk->context, partition);
	else if (other->number)
		layout_complain(layout, partition->number, "it overlaps another partition");
	else
		layout_complain(layout, partition->number, "it overlaps the partition table");
}

void partition_read_table(const struct partition_disk *disk)
{
	struct layout layout = {.disk = disk};

	mbr_read(&layout);
	if (layout.overflowed) {
		layout_complain(&layout, 0, "it has too many entries, so all are ignored");
		return;
	}
	for (unsigned i = 0; i < layout.count; i++)
		if (layout.extents[i].number)
			report(&layout, &layout.extents[i]);
}
