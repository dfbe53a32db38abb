/* FAT volumes in the workshop's file "disk", made and judged by dosfstools and mtools. */
#pragma once

#include <string.h>

#include "lib/errno.h"
#include "tests/host/fs/fat/fat_files.h"
#include "tests/host/fs/workshop.h"

#define SMALL_FAT12 "mkfs.fat -C -F 12 -s 1 -r 32 disk 256"
#define SMALL_FAT16 "mkfs.fat -C -F 16 -s 1 disk 4096"
#define SMALL_FAT32 "mkfs.fat -C -F 32 -s 1 disk 34000"

/* After a command, this puts its volume on a disk of 4 KiB logical blocks. */
#define ON_4K_DISK " && : 4Kn"

/* Commands that make volumes of every kind, with room for a few MiB. Ends with NULL. */
extern const char *const volume_makers[];

/* Makes "disk" afresh with such a command, and puts it in the RAM disk. */
void make_volume(const char *maker);

void must_mount(void);

/* As after a power cut. The RAM disk counts its requests afresh. */
void remount(void);

/* Does what a sync does for a file, so that its slot lists all of it. */
void must_complete(struct fat_node *file);

/* Syncs the volume and has fsck.fat check it. */
void assert_clean(void);

struct fat_node must_find(struct fat_node *directory, const char *name);
struct fat_node must_create(struct fat_node *directory, const char *name, uint8_t attributes);
