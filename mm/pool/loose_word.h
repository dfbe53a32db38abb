/* 64-bit words at any address, in a stated byte order, for the codecs. */
#ifndef MM_POOL_LOOSE_WORD_H
#define MM_POOL_LOOSE_WORD_H

#include "../support/base.h"

typedef uint64_t __attribute__((aligned(1), may_alias)) loose_word_t;

static inline uint64_t little_endian(uint64_t word)
{
	return __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? word : __builtin_bswap64(word);
}

static inline uint64_t big_endian(uint64_t word)
{
	return __builtin_bswap64(little_endian(word));
}

#endif
