/*
 * Partition tables, MBR and GPT, read from a disk that may hold anything.
 *
 * Whatever the disk says, the partitions reported lie on the disk and share no sector with each
 * other or with the table. Where two overlap there is no telling which is right, so both are
 * dropped: writing to either could destroy the other's data.
 *
 * Sectors are the disk's logical blocks here, since both kinds of table count in those.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define PARTITION_MAX_EXTENTS 128

/* A partition, or with number 0 some sectors of the table itself. */
struct extent {
	uint64_t first_sector;
	uint64_t sectors;
	unsigned number; /* as on Linux */
	bool is_hidden;  /* from users: an EFI system partition, or a type that says so */
};

struct partition_disk {
	uint64_t sectors;
	uint32_t sector_bytes; /* a power of two, from 512 */
	void *context;

	/* Returns a sector's bytes, valid until the next call, or NULL if it cannot be read. */
	const uint8_t *(*read)(void *context, uint64_t sector);

	/* Reports a sound partition. */
	void (*found)(void *context, const struct extent *partition);

	/* Reports what is wrong with partition `number`, or with the table if that is 0. */
	void (*complain)(void *context, unsigned number, const char *problem);
};

/* Reads the disk's table, if it has one, and reports what it finds. */
void partition_read_table(const struct partition_disk *disk);
