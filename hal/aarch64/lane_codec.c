/*
 * The format: for each block that differs from its echo, a mask of the lanes that do, and then
 * those lanes. A header for each block comes last, and so doubles as padding.
 */
#include "hal/aarch64/lane_codec.h"

#include <arm_neon.h>
#include <ebb/types.h>

/* Of a block. Each has eight lanes, and so a byte of its mask. */
#define VECTORS 4

#define VECTOR_BYTES sizeof(uint8x16_t)
#define BLOCK_BYTES  (VECTORS * VECTOR_BYTES)
#define BLOCKS       (EBB_PAGE_SIZE / BLOCK_BYTES)

/* A header. The echo lies so many vectors back, or with 0 it is all zeros. */
#define DISTANCE 0x7f
#define DIFFERS  0x80

/* With so few lanes to store, no better echo is sought. */
#define GOOD_ENOUGH 3

#define HASH_BITS 9

typedef uint32_t __attribute__((aligned(1), may_alias)) mask_t;

/* For each mask of a vector: how to gather those lanes and to put them back, and their size. */
static struct __attribute__((aligned(2 * VECTOR_BYTES))) shuffle {
	uint8_t from[VECTOR_BYTES], size;
} gather[256], scatter[256];

static const uint8_t zeros[BLOCK_BYTES];

__attribute__((target("general-regs-only"))) void lane_codec_init(void)
{
	for (unsigned mask = 0; mask < 256; mask++) {
		uint8_t size = 0;

		for (unsigned byte = 0; byte < VECTOR_BYTES; byte++) {
			bool is_stored = mask >> byte / 2 & 1;

			scatter[mask].from[byte] = is_stored ? size : UINT8_MAX;
			gather[mask].from[size] = (uint8_t)byte;
			size += is_stored;
		}
		gather[mask].size = scatter[mask].size = size;
	}
}

static inline uint8x16_t equal_lanes(uint8x16_t a, uint8x16_t b)
{
	return vreinterpretq_u8_u16(vceqq_u16(vreinterpretq_u16_u8(a), vreinterpretq_u16_u8(b)));
}

struct block {
	uint8x16_t vectors[VECTORS];
};

static inline struct block block_at(const uint8_t *bytes)
{
	return (struct block){{vld1q_u8(bytes), vld1q_u8(bytes + VECTOR_BYTES),
	                       vld1q_u8(bytes + 2 * VECTOR_BYTES),
	                       vld1q_u8(bytes + 3 * VECTOR_BYTES)}};
}

/* Each byte has the bits of two lanes, set where they differ. Two more pairwise sums give a mask.
 */
static inline uint8x16_t compare(struct block a, struct block b)
{
	const uint8x16_t bits = vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201));
	uint8x16_t low = vuzp1q_u8(equal_lanes(a.vectors[0], b.vectors[0]),
	                           equal_lanes(a.vectors[1], b.vectors[1]));
	uint8x16_t high = vuzp1q_u8(equal_lanes(a.vectors[2], b.vectors[2]),
	                            equal_lanes(a.vectors[3], b.vectors[3]));

	return vpaddq_u8(vbicq_u8(bits, low), vbicq_u8(bits, high));
}

/* The shape of a page is a bit for each lane, set unless that is zero. Like records look alike. */
static void find_shape(const uint8_t *page, uint8_t *shape)
{
	struct block none = {0};

	for (size_t at = 0; at < EBB_PAGE_SIZE; at += 4 * BLOCK_BYTES, shape += VECTOR_BYTES) {
		uint8x16_t low = vpaddq_u8(compare(block_at(page + at), none),
		                           compare(block_at(page + at + BLOCK_BYTES), none));
		uint8x16_t high = vpaddq_u8(compare(block_at(page + at + 2 * BLOCK_BYTES), none),
		                            compare(block_at(page + at + 3 * BLOCK_BYTES), none));

		vst1q_u8(shape, vpaddq_u8(low, high));
	}
}

struct echo {
	size_t distance;
	uint32_t mask, lanes; /* that differ */
};

static inline const uint8_t *echo_of(const uint8_t *block, size_t distance)
{
	return distance ? block - distance * VECTOR_BYTES : zeros;
}

static inline struct echo echo_by_mask(size_t distance, uint32_t mask)
{
	return (struct echo){distance, mask, (uint32_t)__builtin_popcount(mask)};
}

static inline struct echo try_echo(struct block block, const uint8_t *at, size_t distance)
{
	uint8x16_t bits = compare(block, block_at(at - distance * VECTOR_BYTES));

	bits = vpaddq_u8(bits, bits);
	bits = vpaddq_u8(bits, bits); /* the mask, over and over */
	return (struct echo){distance, vgetq_lane_u32(vreinterpretq_u32_u8(bits), 0),
	                     vaddv_u8(vcnt_u8(vget_low_u8(bits))) / 2};
}

static inline struct echo better(struct echo a, struct echo b)
{
	return b.lanes < a.lanes ? b : a;
}

static inline size_t hash_of(const uint8_t *shape)
{
	return *(const mask_t *)shape * 0x9e3779b1u >> (32 - HASH_BITS);
}

static inline uint8_t *put_block(uint8_t *out, struct block block, uint32_t mask)
{
	const uint8_t *masks = out;

	*(mask_t *)out = mask;
	out += sizeof(mask);
#pragma GCC unroll 4
	for (unsigned i = 0; i < VECTORS; i++) {
		const struct shuffle *lanes = &gather[masks[i]];

		vst1q_u8(out, vqtbl1q_u8(block.vectors[i], vld1q_u8(lanes->from)));
		out += lanes->size;
	}
	return out;
}

/* The echo is the best of three: zeros, as far back as the last, and the latest of this shape. */
size_t lanes_compress(const void *page, void *compressed, size_t capacity)
{
	uint8_t shape[EBB_PAGE_SIZE / VECTOR_BYTES + VECTORS] = {0}, headers[BLOCKS];
	uint8_t sightings[1 << HASH_BITS] = {0}; /* the latest vector at which a shape began */
	uint8_t *out = compressed, *last;
	size_t distance = 0;

	if (capacity < sizeof(mask_t) + BLOCK_BYTES + BLOCKS)
		return 0;
	last = out + capacity - sizeof(mask_t) - BLOCK_BYTES;
	find_shape(page, shape);
	for (size_t vector = 0; vector < BLOCKS * VECTORS; vector += VECTORS) {
		const uint8_t *at = (const uint8_t *)page + vector * VECTOR_BYTES;
		struct echo echo = echo_by_mask(0, *(const mask_t *)&shape[vector]);
		struct block block = block_at(at);
		size_t seen = vector - sightings[hash_of(&shape[vector])];

		if (distance && echo.mask)
			echo = better(try_echo(block, at, distance), echo);
		if (echo.lanes > GOOD_ENOUGH && seen - 1 < DISTANCE)
			echo = better(echo, try_echo(block, at, seen));
#pragma GCC unroll 4
		for (size_t i = 0; i < VECTORS; i++)
			sightings[hash_of(&shape[vector + i])] = (uint8_t)(vector + i);
		distance = echo.distance ? echo.distance : distance;
		headers[vector / VECTORS] = (uint8_t)(echo.distance | (echo.mask ? DIFFERS : 0));
		if (echo.mask && (out = put_block(out, block, echo.mask)) > last)
			return 0;
	}
	__builtin_memcpy(out, headers, BLOCKS);
	return (size_t)(out + BLOCKS - (uint8_t *)compressed);
}

/* An echo may overlap its block, so each vector is stored before the next echo is loaded. */
static inline const uint8_t *take_block(const uint8_t *masks, const uint8_t *echo, uint8_t *out)
{
	const uint8_t *in = masks + sizeof(mask_t);

#pragma GCC unroll 4
	for (size_t i = 0; i < VECTORS; i++, echo += VECTOR_BYTES, out += VECTOR_BYTES) {
		const struct shuffle *lanes = &scatter[masks[i]];

		vst1q_u8(out, vqtbx1q_u8(vld1q_u8(echo), vld1q_u8(in), vld1q_u8(lanes->from)));
		in += lanes->size;
	}
	return in;
}

static inline void copy_block(const uint8_t *echo, uint8_t *out)
{
#pragma GCC unroll 4
	for (size_t at = 0; at < BLOCK_BYTES; at += VECTOR_BYTES)
		vst1q_u8(out + at, vld1q_u8(echo + at));
}

bool lanes_decompress(const void *compressed, size_t size, void *page)
{
	const uint8_t *in = compressed, *headers;
	uint8_t *out = page;

	if (size < BLOCKS)
		return false;
	headers = in + size - BLOCKS;
	for (size_t block = 0; block < BLOCKS; block++, out += BLOCK_BYTES) {
		size_t distance = headers[block] & DISTANCE;

		if (distance > block * VECTORS)
			return false;
		if (!(headers[block] & DIFFERS))
			copy_block(echo_of(out, distance), out);
		else if (headers - in >= (ptrdiff_t)sizeof(mask_t))
			in = take_block(in, echo_of(out, distance), out);
		else
			return false;
	}
	return in == headers;
}
