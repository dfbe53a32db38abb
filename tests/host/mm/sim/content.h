/*
 * What simulated pages hold: noise, then zeros. The codec drops the zeros, so a test decides
 * exactly how well each page compresses. The dense codec also halves noise that is made of twins.
 */
#pragma once

#include <ebb/pool.h>

/* How many bytes of noise a page has. */
#define INCOMPRESSIBLE EBB_PAGE_SIZE
#define COMPRESSIBLE   (EBB_PAGE_SIZE / 3)
/* Added to such a number, it makes each byte of the noise a digit: one of 16 values,
 * which only libebb's byte codec compresses. */
#define DIGITS 0x10000
/* Or it makes the halves of each word alike, which only the dense codec sees. */
#define TWINS 0x40000
/* Or it makes each word a pointer near the last, which only libebb's own codec compresses: 5 to 1.
 */
#define POINTERS 0x20000

/* The next of a sequence of random numbers that depends only on the first `*state`. */
uint64_t random_next(uint64_t *state);

size_t random_below(uint64_t *state, size_t limit);

/* Fill a page with `noise_bytes` that depend on `seed`, and zeros after them. */
void content_fill(void *page, uint64_t seed, size_t noise_bytes);

/* The optional page operations of struct ebb_os_ops. */
void content_zero(void *page);
void content_copy(void *to, const void *from);
uint32_t content_checksum(const void *page);

#define DENSE_WORKSPACE 3 /* frames */
extern const struct ebb_codec content_fast_codec, content_dense_codec;
