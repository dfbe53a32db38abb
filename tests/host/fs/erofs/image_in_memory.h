/* An EROFS image on a device that is an array of bytes. A request outside it aborts. */
#pragma once

#include "fs/erofs/image.h"

extern struct erofs_image image;
extern struct inode root;

/* Requests that went round the cache, and the last line of the log. */
extern unsigned data_requests;
extern char logged[];

/* As erofs_open(). The bytes must last. */
int open_image(const uint8_t *bytes, size_t size, const char **cause);

/* Reads pages of a file into one buffer. */
int read_file_pages(const struct inode *file, uint32_t index, unsigned count, uint8_t *buffer);
