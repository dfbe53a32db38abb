/* One FAT volume on the RAM disk, driven with plain strings and buffers. */
#pragma once

#include "fs/fat/data.h"
#include "fs/fat/link.h"
#include "tests/host/fs/fat/ram_disk.h"

#define BUFFER_PAGES 128
#define BUFFER_BYTES (BUFFER_PAGES * EBB_PAGE_SIZE)

extern struct fat_volume volume;
extern struct fat_node root;
extern const char *mount_cause;

/* The first BUFFER_PAGES pages of a file, as the page cache would hold them. */
extern uint8_t buffer[BUFFER_BYTES];
extern struct ebb_frame frames[BUFFER_PAGES];

/* Recovers the volume if it is dirty, and leaves it locked. */
int mount_disk(void);
int find_node(struct fat_node *directory, const char *name, struct fat_node *found);
int create_node(struct fat_node *directory, const char *name, uint8_t attributes,
                struct fat_node *made);
int rename_node(struct fat_node *from, struct fat_node *node, struct fat_node *to, const char *name,
                struct fat_node *replaced);
int remove_node(struct fat_node *directory, struct fat_node *node);

/* Move pages between a file and their place in `buffer`. */
int load_pages(struct fat_node *file, unsigned first, unsigned count);
int store_pages(struct fat_node *file, unsigned first, unsigned count);
