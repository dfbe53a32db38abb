/*
 * Open files.
 */
#ifndef KERNEL_FILE_FILE_H
#define KERNEL_FILE_FILE_H

#include <stdbool.h>

struct ebb_object;
struct file;

void file_release(struct file *file);

/*
 * What mmap maps for an open file. The object is borrowed until file_release(), and is NULL for
 * /dev/zero, which maps as anonymous memory. `*writable` says whether a shared mapping may ever be
 * written. Fails with -EACCES if the file is not open for reading, -ENODEV if it cannot be mapped.
 */
int file_get_object(struct file *file, struct ebb_object **object, bool *writable);

#endif
