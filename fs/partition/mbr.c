/* The master boot record: four primary partitions, and a chain of logical ones numbered from 5. */
#include <stddef.h>

#include "fs/partition/layout.h"

#define ENTRY_COUNT      4
#define ENTRY_SIZE       16
#define ENTRIES_OFFSET   446
#define SIGNATURE_OFFSET 510

#define STATUS_BOOTABLE 0x80

#define TYPE_EXTENDED       0x05
#define TYPE_EXTENDED_LBA   0x0f
#define TYPE_EXTENDED_LINUX 0x85
#define TYPE_GPT_PROTECTIVE 0xee
#define TYPE_EFI_SYSTEM     0xef
#define TYPE_HIDDEN         0x10 /* plus one of the types of FAT */

struct entry {
	uint8_t type;
	uint32_t first_sector;
	uint32_t sectors;
};

/* Decodes a boot record. False if the sector holds something else. */
static bool read_record(const struct layout *layout, uint64_t sector,
                        struct entry entries[ENTRY_COUNT])
{
	const uint8_t *record = layout_read(layout, sector);

	if (!record || record[SIGNATURE_OFFSET] != 0x55 || record[SIGNATURE_OFFSET + 1] != 0xaa)
		return false;

	for (size_t i = 0; i < ENTRY_COUNT; i++) {
		const uint8_t *raw = record + ENTRIES_OFFSET + i * ENTRY_SIZE;

		/* A FAT boot sector has the same signature, but code or text in this place. */
		if (raw[0] & ~STATUS_BOOTABLE)
			return false;
		entries[i] = (struct entry){
			.type = raw[4],
			.first_sector = little_endian32(raw + 8),
			.sectors = little_endian32(raw + 12),
		};
	}
	return true;
}

/* mformat gives an unpartitioned volume an entry for itself, which starts at sector 0. */
static bool is_used(const struct entry *entry)
{
	return entry->sectors && entry->first_sector;
}

static bool is_hidden(const struct entry *entry)
{
	return entry->type == TYPE_EFI_SYSTEM || (entry->type & 0xf0) == TYPE_HIDDEN;
}

static bool is_extended(const struct entry *entry)
{
	return entry->type == TYPE_EXTENDED || entry->type == TYPE_EXTENDED_LBA ||
	       entry->type == TYPE_EXTENDED_LINUX;
}

static bool was_visited(const struct layout *layout, uint64_t record)
{
	for (unsigned i = 0; i < layout->count; i++)
		if (!layout->extents[i].number && layout->extents[i].first_sector == record)
			return true;
	return false;
}

static void add_logical(struct layout *layout, const struct entry *extended, unsigned number,
                        uint64_t record, const struct entry *entry)
{
	uint64_t first_sector = record + entry->first_sector, sectors = entry->sectors;

	if (first_sector + sectors > (uint64_t)extended->first_sector + extended->sectors)
		layout_complain(layout, number, "it runs past the end of its extended partition");
	else
		layout_add(layout,
		           (struct extent){first_sector, sectors, number, is_hidden(entry)});
}

/*
 * Follows the chain in an extended partition. Each record places its partition relative to
 * itself, and the next record relative to the first.
 */
static void read_chain(struct layout *layout, const struct entry *extended, unsigned *next_number)
{
	uint64_t record = extended->first_sector;

	while (record && !layout->overflowed) {
		struct entry entries[ENTRY_COUNT];
		uint64_t next_record = 0;

		if (was_visited(layout, record) || !read_record(layout, record, entries)) {
			layout_complain(layout, 0, "the chain of logical partitions is broken");
			return;
		}
		layout_add(layout, (struct extent){.first_sector = record, .sectors = 1});

		for (const struct entry *entry = entries; entry < entries + ENTRY_COUNT; entry++) {
			if (is_extended(entry))
				next_record =
					(uint64_t)extended->first_sector + entry->first_sector;
			else if (is_used(entry))
				add_logical(layout, extended, (*next_number)++, record, entry);
		}
		record = next_record;
	}
}

void mbr_read(struct layout *layout)
{
	struct entry entries[ENTRY_COUNT];
	unsigned next_logical = ENTRY_COUNT + 1;

	if (!read_record(layout, 0, entries))
		return;
	layout_add(layout, (struct extent){.first_sector = 0, .sectors = 1});

	for (unsigned i = 0; i < ENTRY_COUNT; i++) {
		if (entries[i].type == TYPE_GPT_PROTECTIVE) {
			gpt_read(layout);
			return;
		}
	}
	for (unsigned i = 0; i < ENTRY_COUNT; i++) {
		if (!is_used(&entries[i]))
			continue;
		if (is_extended(&entries[i]))
			read_chain(layout, &entries[i], &next_logical);
		else
			layout_add(layout,
			           (struct extent){entries[i].first_sector, entries[i].sectors,
			                           i + 1, is_hidden(&entries[i])});
	}
}
