/*
 * Reads an uncompressed EROFS image. It trusts nothing there: what is damaged gives -EUCLEAN, and
 * what Ebb does not read, such as a compressed file, -EOPNOTSUPP. Both are explained in the log.
 *
 * All metadata comes through the device's page cache, and nothing changes, so there is no lock.
 */
#pragma once

#include "fs/device_cache.h"
#include "fs/filesystem.h"

struct erofs_image {
	struct device_cache cache; /* the caller opens it */
	uint64_t bytes;
	uint64_t inode_area;
	uint64_t inodes;
	uint64_t build_time;
	uint32_t block_bytes;
};

/* Returns -ENODEV for what is no EROFS image at all. After any other error, `*cause` says why. */
int erofs_open(struct erofs_image *image, struct inode *root, const char **cause);

/* These are the calls of struct filesystem, but leave `found->filesystem` to the caller. */
int erofs_find(struct erofs_image *image, const struct inode *directory, struct name name,
               struct inode *found);
int erofs_next(struct erofs_image *image, const struct inode *directory, uint32_t *position,
               struct directory_entry *entry);
int erofs_read_pages(struct erofs_image *image, const struct inode *file, uint32_t index,
                     const struct ebb_frame *frames, unsigned count);
long erofs_read_link(struct erofs_image *image, const struct inode *link, char *buffer,
                     size_t size);
