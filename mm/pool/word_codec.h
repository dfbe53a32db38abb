/*
 * A codec for heaps, which are mostly records of 64-bit words: pointers to near neighbours, small
 * numbers, and fields that are the same as in the record before. LZ4 and zstd look for repeated
 * bytes, and a pointer that differs in its lowest byte ends each of their matches. This one guesses
 * each word, and writes down only by how much the guess was wrong:
 *
 *   word             best guess                          stored
 *   55b8f3804c70     (none)                              6 bytes
 *   55b8f3804ca0     the latest pointer                  1 byte
 *   000000000000     zero                                nothing
 *   55b8f176a468     the word one record back            nothing
 *
 * The idea is that of Wilson and Kaplan's WKdm, with guesses that suit 64-bit records.
 *
 * Each word also takes a tag of 4 bits, which says what the guess was. It needs no workspace. On
 * text it is of no use, and gives up early.
 */
#ifndef MM_POOL_WORD_CODEC_H
#define MM_POOL_WORD_CODEC_H

#include "../frame/compressed.h"

/* `compressed` has room for MAX_COMPRESSED bytes. Returns the size, or 0 if the page is not of its
 * kind. */
uint32_t ebb_words_compress(const void *page, void *compressed);
/* Returns false if the data is damaged. Whatever it holds, this stays within both buffers. */
EBB_CHECKED bool ebb_words_decompress(const void *compressed, uint32_t size, void *page);

#endif
