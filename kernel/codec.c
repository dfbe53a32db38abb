/*
 * The codecs of the compressed pool: LZ4, and zstd for density. Debian builds both to use SIMD
 * registers, which may be a program's.
 */
#define ZSTD_STATIC_LINKING_ONLY
#include <lz4.h>
#include <zstd.h>

#include "hal/aarch64/kernel_map.h"
#include "kernel/borrow_fp.h"
#include "kernel/port.h"

#define ACCELERATION 1 /* LZ4's default: the best ratio */

/* What zstd 1.5 asks for its two contexts, with the parameters below and a little to spare. */
#define PACKING_FRAMES   13
#define UNPACKING_FRAMES 24
#define DENSE_FRAMES     (PACKING_FRAMES + UNPACKING_FRAMES)

static LZ4_stream_t fast_state;
static ZSTD_CCtx *packing;
static ZSTD_DCtx *unpacking;

/* The fastest strategy, sized for a page: on heaps the next is 3% denser and 10% slower. */
static const struct {
	ZSTD_cParameter name;
	int value;
} dense_parameters[] = {
	{ZSTD_c_compressionLevel, 1},
	{ZSTD_c_windowLog, PAGE_SHIFT},
	{ZSTD_c_hashLog, PAGE_SHIFT - 1},
	{ZSTD_c_minMatch, 5},
	{ZSTD_c_format, ZSTD_f_zstd1_magicless},
	{ZSTD_c_contentSizeFlag, false},
};

static size_t fast_compress(void *context, const void *page, void *packed, size_t capacity)
{
	struct borrowed_fp borrowed;

	borrow_fp(&borrowed);

	int size = LZ4_compress_fast_extState(&fast_state, page, packed, PAGE_SIZE, (int)capacity,
	                                      ACCELERATION);

	return_fp(&borrowed);
	return (size_t)MAX(size, 0);
}

static bool fast_decompress(void *context, const void *packed, size_t size, void *page)
{
	struct borrowed_fp borrowed;

	borrow_fp(&borrowed);

	int length = LZ4_decompress_safe(packed, page, (int)size, PAGE_SIZE);

	return_fp(&borrowed);
	return length == PAGE_SIZE;
}

static bool set_up(char *memory)
{
	packing = ZSTD_initStaticCCtx(memory, PACKING_FRAMES * PAGE_SIZE);
	unpacking = ZSTD_initStaticDCtx(memory + PACKING_FRAMES * PAGE_SIZE,
	                                UNPACKING_FRAMES * PAGE_SIZE);
	if (!packing || !unpacking)
		return false;
	for (size_t i = 0; i < ARRAY_SIZE(dense_parameters); i++)
		if (ZSTD_isError(ZSTD_CCtx_setParameter(packing, dense_parameters[i].name,
		                                        dense_parameters[i].value)))
			return false;
	return !ZSTD_isError(
		ZSTD_DCtx_setParameter(unpacking, ZSTD_d_format, ZSTD_f_zstd1_magicless));
}

static void dense_close(void *context)
{
	kernel_unmap_frames(CODEC_BASE, DENSE_FRAMES);
}

static bool dense_open(void *context, const struct ebb_frame *frames)
{
	struct borrowed_fp borrowed;
	paddr_t addresses[DENSE_FRAMES];

	for (unsigned i = 0; i < DENSE_FRAMES; i++)
		addresses[i] = frames[i].paddr;
	if (kernel_map_frames(CODEC_BASE, addresses, DENSE_FRAMES) != 0)
		return false;
	borrow_fp(&borrowed);

	bool is_ready = set_up((char *)CODEC_BASE);

	return_fp(&borrowed);
	if (!is_ready)
		dense_close(context);
	return is_ready;
}

static size_t dense_compress(void *context, const void *page, void *packed, size_t capacity)
{
	struct borrowed_fp borrowed;

	borrow_fp(&borrowed);
	ZSTD_CCtx_reset(packing, ZSTD_reset_session_only);

	size_t size = ZSTD_compress2(packing, packed, capacity, page, PAGE_SIZE);

	return_fp(&borrowed);
	return size <= capacity ? size : 0; /* errors are huge */
}

static bool dense_decompress(void *context, const void *packed, size_t size, void *page)
{
	struct borrowed_fp borrowed;

	borrow_fp(&borrowed);

	size_t length = ZSTD_decompressDCtx(unpacking, page, PAGE_SIZE, packed, size);

	return_fp(&borrowed);
	return length == PAGE_SIZE;
}

const struct ebb_codec codec_fast = {.compress = fast_compress, .decompress = fast_decompress};

const struct ebb_codec codec_dense = {
	.frames = DENSE_FRAMES,
	.open = dense_open,
	.close = dense_close,
	.compress = dense_compress,
	.decompress = dense_decompress,
};
