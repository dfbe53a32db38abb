/* The GUID partition table of the UEFI specification, with its backup at the end of the disk. */
#include <stddef.h>
#include <zlib.h>

#include "fs/partition/layout.h"

#define GPT_SIGNATURE   0x5452415020494645 /* "EFI PART" */
#define PRIMARY_LBA     1
#define MIN_HEADER_SIZE 92
#define MIN_ENTRY_SIZE  128
#define MAX_ENTRIES     1024

enum header_field {
	HEADER_SIGNATURE = 0,
	HEADER_SIZE = 12,
	HEADER_CRC32 = 16,
	HEADER_MY_LBA = 24,
	HEADER_FIRST_USABLE_LBA = 40,
	HEADER_LAST_USABLE_LBA = 48,
	HEADER_PARTITION_ENTRY_LBA = 72,
	HEADER_NUMBER_OF_ENTRIES = 80,
	HEADER_SIZE_OF_ENTRY = 84,
	HEADER_ENTRY_ARRAY_CRC32 = 88,
};

enum entry_field {
	ENTRY_TYPE_GUID = 0,
	ENTRY_STARTING_LBA = 32,
	ENTRY_ENDING_LBA = 40,
};

struct header {
	uint64_t my_lba;
	uint64_t first_usable_lba;
	uint64_t last_usable_lba;
	uint64_t entry_lba;
	uint32_t entry_count;
	uint32_t entry_size;
	uint32_t entry_array_crc;
};

/* The header's checksum covers the header, with zeros in its own place. */
static bool header_is_intact(const uint8_t *raw, uint32_t sector_bytes)
{
	static const uint8_t zeros[sizeof(uint32_t)];
	const size_t rest = HEADER_CRC32 + sizeof(zeros);
	uint32_t size = little_endian32(raw + HEADER_SIZE);

	if (little_endian64(raw + HEADER_SIGNATURE) != GPT_SIGNATURE)
		return false;
	if (size < MIN_HEADER_SIZE || size > sector_bytes)
		return false;

	uint32_t crc = crc32(0, raw, HEADER_CRC32);
	crc = crc32(crc, zeros, sizeof(zeros));
	crc = crc32(crc, raw + rest, size - rest);
	return crc == little_endian32(raw + HEADER_CRC32);
}

static bool read_header(const struct layout *layout, uint64_t lba, struct header *header)
{
	const uint8_t *raw = layout_read(layout, lba);

	if (!raw || !header_is_intact(raw, layout->disk->sector_bytes))
		return false;

	*header = (struct header){
		.my_lba = little_endian64(raw + HEADER_MY_LBA),
		.first_usable_lba = little_endian64(raw + HEADER_FIRST_USABLE_LBA),
		.last_usable_lba = little_endian64(raw + HEADER_LAST_USABLE_LBA),
		.entry_lba = little_endian64(raw + HEADER_PARTITION_ENTRY_LBA),
		.entry_count = little_endian32(raw + HEADER_NUMBER_OF_ENTRIES),
		.entry_size = little_endian32(raw + HEADER_SIZE_OF_ENTRY),
		.entry_array_crc = little_endian32(raw + HEADER_ENTRY_ARRAY_CRC32),
	};
	return header->my_lba == lba && header->entry_count <= MAX_ENTRIES &&
	       header->entry_size >= MIN_ENTRY_SIZE &&
	       layout->disk->sector_bytes % header->entry_size == 0;
}

/* An entry's bytes, valid until the next read, or NULL. */
static const uint8_t *read_entry(const struct layout *layout, const struct header *header,
                                 unsigned index)
{
	uint64_t offset = (uint64_t)index * header->entry_size;
	const uint8_t *sector =
		layout_read(layout, header->entry_lba + offset / layout->disk->sector_bytes);

	return sector ? sector + offset % layout->disk->sector_bytes : NULL;
}

static bool entries_are_intact(const struct layout *layout, const struct header *header)
{
	uint32_t crc = 0;

	for (unsigned i = 0; i < header->entry_count; i++) {
		const uint8_t *entry = read_entry(layout, header, i);

		if (!entry)
			return false;
		crc = crc32(crc, entry, header->entry_size);
	}
	return crc == header->entry_array_crc;
}

static bool is_used(const uint8_t *entry)
{
	return little_endian64(entry + ENTRY_TYPE_GUID) ||
	       little_endian64(entry + ENTRY_TYPE_GUID + 8);
}

/* C12A7328-F81F-11D2-BA4B-00A0C93EC93B */
static bool is_efi_system(const uint8_t *entry)
{
	return little_endian64(entry + ENTRY_TYPE_GUID) == UINT64_C(0x11d2f81fc12a7328) &&
	       little_endian64(entry + ENTRY_TYPE_GUID + 8) == UINT64_C(0x3bc93ec9a0004bba);
}

static void add_entry(struct layout *layout, const struct header *header, unsigned number,
                      const uint8_t *entry)
{
	uint64_t first = little_endian64(entry + ENTRY_STARTING_LBA);
	uint64_t last = little_endian64(entry + ENTRY_ENDING_LBA);

	if (first <= PRIMARY_LBA || first < header->first_usable_lba || last < first ||
	    last > header->last_usable_lba)
		layout_complain(layout, number, "it lies outside the table's usable area");
	else
		layout_add(layout,
		           (struct extent){first, last - first + 1, number, is_efi_system(entry)});
}

/* Uses the copy of the table whose header is at `lba`. False, with nothing added, if damaged. */
static bool read_copy(struct layout *layout, uint64_t lba)
{
	struct header header;

	if (!read_header(layout, lba, &header) || !entries_are_intact(layout, &header))
		return false;

	uint64_t array_bytes = (uint64_t)header.entry_count * header.entry_size;
	layout_add(layout, (struct extent){.first_sector = lba, .sectors = 1});
	layout_add(layout,
	           (struct extent){.first_sector = header.entry_lba,
	                           .sectors = (array_bytes + layout->disk->sector_bytes - 1) /
	                                      layout->disk->sector_bytes});

	for (unsigned i = 0; i < header.entry_count; i++) {
		const uint8_t *entry = read_entry(layout, &header, i);

		if (entry && is_used(entry))
			add_entry(layout, &header, i + 1, entry);
	}
	return true;
}

void gpt_read(struct layout *layout)
{
	if (read_copy(layout, PRIMARY_LBA))
		return;
	if (read_copy(layout, layout->disk->sectors - 1))
		layout_complain(layout, 0, "the GPT is damaged, so its backup is used");
	else
		layout_complain(layout, 0, "the GPT and its backup are both damaged");
}
