/*
 * A codec for text, digits and other data in which a few byte values prevail: a prefix code for
 * each byte on its own, much as Huffman's. A page of prose has few repeats for LZ4 to find, and
 * zstd gets most of its gain from such a code, in four times the time.
 *
 * The code is fitted to a sample of the page, so a page that is not of its kind is declined at
 * little cost. Bytes that the sample hardly has follow an escape code, as they are. It needs no
 * workspace.
 */
#ifndef MM_POOL_BYTE_CODEC_H
#define MM_POOL_BYTE_CODEC_H

#include "../frame/compressed.h"

/* `compressed` has room for MAX_COMPRESSED bytes. Returns the size, or 0 if the page is not of its
 * kind. */
uint32_t ebb_bytes_compress(const void *page, void *compressed);
/* Returns false if the data is damaged. Whatever it holds, this stays within both buffers. */
EBB_CHECKED bool ebb_bytes_decompress(const void *compressed, uint32_t size, void *page);

#endif
