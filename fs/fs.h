/*
 * The file tree as a whole: the initrd at / with an EROFS image beneath it, devices in /dev, tmpfs
 * at /tmp and /dev/shm, and a FAT volume at /boot.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct fs_counters {
	uint64_t vnodes;       /* now cached */
	uint64_t vnode_hits;   /* lookups that found their vnode cached */
	uint64_t vnode_misses; /* lookups that loaded it */
	uint64_t name_hits;    /* path components answered by the name cache */
	uint64_t name_misses;  /* path components that searched a directory */
};

/*
 * Mounts all that needs no disk. `initrd` stays mapped for ever; `size` is 0 if there is none. An
 * archive that cannot be used is reported in the log with the cause. Needs the memory manager and a
 * thread.
 */
void fs_init(const void *initrd, size_t size);

/* Mounts the first FAT partition or disk at /boot. Call it once the disks have been found. */
void fs_mount_boot(void);

/* Mounts the EROFS image that root= names, or else the first, beneath the initrd. */
void fs_mount_root(void);

/* Writes everything out and flushes the disk, as `sync` does. Returns 0 or the first error. */
int fs_sync(void);

/* Never waits. */
void fs_get_counters(struct fs_counters *counters);
