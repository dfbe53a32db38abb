/* Unpacks gzip, xz, zstd and bzip2, piece by piece. Several streams may follow one another. */
#pragma once

#include <stddef.h>

struct decompressor;

/* Returns NULL if the bytes are in none of those formats. They must last until it is closed. */
struct decompressor *decompressor_open(const void *packed, size_t size);

/* Returns how many bytes it wrote: 0 at the end, and -1 if the data is damaged or truncated. */
ptrdiff_t decompressor_read(struct decompressor *decompressor, void *buffer, size_t size);

void decompressor_close(struct decompressor *decompressor);
