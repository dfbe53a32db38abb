/* A disk in memory behind the block layer's synchronous calls, and the log's last line. */
#pragma once

#include "drivers/block/block.h"

struct ram_disk {
	struct block_device device;
	uint8_t *bytes;
	size_t written_end; /* nothing from here on has been written */
	unsigned reads, writes, flushes;
	bool fails_writes;
	uint64_t bad_sector;   /* requests that touch it fail; 0 for none */
	uint64_t real_sectors; /* writes past so many give -ENOSPC; 0 for no limit */
	bool has_met_end;      /* one has, so block_known_sectors() tells */
	void (*before_request)(const struct block_request *request); /* or NULL */
};

extern struct ram_disk ram_disk;
extern char last_log_line[];

/* Any request that the real block layer would refuse aborts the program. */
void ram_disk_insert(uint8_t *bytes, size_t size);
