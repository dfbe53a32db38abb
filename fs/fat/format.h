/*
 * FAT's structures on the disk. They are little-endian, as is every CPU that Ebb runs on.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct fat_boot_sector {
	uint8_t jump[3];
	char maker[8];
	uint16_t sector_bytes;
	uint8_t cluster_sectors;
	uint16_t reserved_sectors;
	uint8_t table_copies;
	uint16_t root_slots;
	uint16_t sectors_16;
	uint8_t media;
	uint16_t table_sectors_16;
	uint8_t geometry[8];
	uint32_t sectors_32;
	union {
		struct {
			uint8_t drive;
			uint8_t state;
			uint8_t identity[16];
			char type[8];
		} __attribute__((packed)) fat16;
		struct {
			uint32_t table_sectors;
			uint16_t flags;
			uint16_t version;
			uint32_t root_cluster;
			uint16_t summary_sector;
			uint8_t reserved[15];
			uint8_t state;
			uint8_t identity[16];
			char type[8];
		} __attribute__((packed)) fat32;
	};
} __attribute__((packed));

#define FAT_NOT_MIRRORED      0x80
#define FAT_ACTIVE_TABLE_MASK 0x0f
#define FAT_DIRTY             0x01 /* in `state`: see dirty_flag.h */

static inline size_t fat_state_offset(unsigned bits)
{
	return bits == 32 ? offsetof(struct fat_boot_sector, fat32.state)
	                  : offsetof(struct fat_boot_sector, fat16.state);
}

/* FAT32's FSInfo sector. */
struct fat_summary {
	uint32_t lead_signature;
	uint8_t reserved[480];
	uint32_t signature;
	uint32_t free_clusters;
	uint32_t next_free;
};

#define FAT_SUMMARY_LEAD   0x41615252
#define FAT_SUMMARY_MIDDLE 0x61417272

#define FAT_BASE_BYTES       8
#define FAT_EXTENSION_BYTES  3
#define FAT_SHORT_NAME_BYTES (FAT_BASE_BYTES + FAT_EXTENSION_BYTES)

struct fat_short_slot {
	uint8_t name[FAT_SHORT_NAME_BYTES];
	uint8_t attributes;
	uint8_t lower_case;
	uint8_t created_hundredths;
	uint16_t created_time;
	uint16_t created_date;
	uint16_t accessed_date;
	uint16_t cluster_high;
	uint16_t modified_time;
	uint16_t modified_date;
	uint16_t cluster_low;
	uint32_t size;
};

/* Thirteen UTF-16 units of a long name. Its pieces lie before the short slot, last piece first. */
struct fat_long_slot {
	uint8_t order; /* from 1 */
	uint8_t first_units[10];
	uint8_t attributes;
	uint8_t type;
	uint8_t checksum; /* of the short name */
	uint8_t middle_units[12];
	uint16_t cluster;
	uint8_t last_units[4];
};

/* A directory is an array of these. */
union fat_slot {
	uint8_t mark;
	struct fat_short_slot file;
	struct fat_long_slot piece;
};

_Static_assert(sizeof(union fat_slot) == 32, "a directory slot has 32 bytes");

#define FAT_HUNDREDTHS  200 /* in the two seconds of a time */
#define FAT_MAX_SLOTS   65536
#define FAT_PIECE_UNITS 13
#define FAT_MAX_PIECES  20
#define FAT_LAST_PIECE  0x40

/* Marks. A short name that really starts with the byte 0xe5 has FAT_MARK_ESCAPED there. */
#define FAT_MARK_END     0x00
#define FAT_MARK_ESCAPED 0x05
#define FAT_MARK_DELETED 0xe5

/* Attributes. */
#define FAT_READ_ONLY      0x01
#define FAT_VOLUME_LABEL   0x08
#define FAT_DIRECTORY      0x10
#define FAT_ARCHIVE        0x20
#define FAT_LONG_NAME      0x0f
#define FAT_ATTRIBUTE_MASK 0x3f

/* Bits of `lower_case`. */
#define FAT_LOWER_BASE      0x08
#define FAT_LOWER_EXTENSION 0x10
