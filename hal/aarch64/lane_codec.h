/*
 * A codec for heaps, in Advanced SIMD instructions. It is less dense than libebb's word codec, but
 * takes under half of the instructions, and hardly branches on the data.
 *
 * A heap is full of records that differ from an earlier one only in the low bits of a few pointers
 * and numbers. So each block of 64 bytes names an earlier place in the page, its echo, and stores
 * just the 16-bit lanes that differ from that.
 *
 * It follows the rules of struct ebb_codec. Callers lend it the SIMD registers.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Once, before the others. It needs no SIMD registers. */
void lane_codec_init(void);

size_t lanes_compress(const void *page, void *compressed, size_t capacity);
bool lanes_decompress(const void *compressed, size_t size, void *page);
