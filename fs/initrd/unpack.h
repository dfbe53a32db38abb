/*
 * Unpacking an initrd that is compressed with gzip, xz or zstd. As on Linux, an initrd is a series
 * of parts, each packed or plain, with any number of zeros between them.
 *
 * Nothing here allocates, so it can run before there is a memory manager. The libraries use SIMD
 * registers.
 */
#pragma once

#include "lib/base.h"

/* Whether some part is packed. If none is, the image can be read where it lies. */
bool initrd_is_packed(const void *image, size_t size);

struct unpacked {
	size_t size;       /* of the parts that came out whole */
	const char *codec; /* the name of the last one that was used */
};

/*
 * Writes all the parts, unpacked, to the start of `room`, and uses its end as working memory.
 * Returns 0; or stops at a part, with -ENOSPC if it does not fit, or -EINVAL if it is damaged or
 * cut short.
 */
MUST_CHECK int initrd_unpack(const void *image, size_t size, void *room, size_t room_size,
                             struct unpacked *unpacked);
