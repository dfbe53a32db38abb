/*
 * The codecs of the compressed pool: the lane codec for heaps, LZ4, and zstd for density. All use
 * SIMD registers, which may be a program's.
 */
#define ZSTD_STATIC_LINKING_ONLY
#include <lz4.h>
#include <zstd.h>

#include "hal/aarch64/kernel_map.h"
#include "hal/aarch64/lane_codec.h"
#include "kernel/borrow_fp.h"
#include "kernel/port.h"

#define ACCELERATION 1 /* LZ4's default: the best ratio */

/* What zstd 1.5 asks for its two contexts, with the parameters below and a little to spare. */
#define COMPRESSION_FRAMES   13
#define DECOMPRESSION_FRAMES 24
#define DENSE_FRAMES         (COMPRESSION_FRAMES + DECOMPRESSION_FRAMES)

static LZ4_stream_t fast_state;
static ZSTD_CCtx *compressor;
static ZSTD_DCtx *decompressor;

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

static size_t vector_compress(void *context, const void *page, void *compressed, size_t capacity)
{
	struct borrowed_fp borrowed;

	borrow_fp(&borrowed);

	size_t size = lanes_compress(page, compressed, capacity);

	return_fp(&borrowed);
	return size;
}

static bool vector_decompress(void *context, const void *compressed, size_t size, void *page)
{
	struct borrowed_fp borrowed;

	borrow_fp(&borrowed);

	bool is_whole = lanes_decompress(compressed, size, page);

	return_fp(&borrowed);
	return is_whole;
}

static size_t fast_compress(void *context, const void *page, void *compressed, size_t capacity)
{
	struct borrowed_fp borrowed;

	borrow_fp(&borrowed);

	int size = LZ4_compress_fast_extState(&fast_state, page, compressed, PAGE_SIZE,
	                                      (int)capacity, ACCELERATION);

	return_fp(&borrowed);
	return (size_t)MAX(size, 0);
}

static bool fast_decompress(void *context, const void *compressed, size_t size, void *page)
{
	struct borrowed_fp borrowed;

	borrow_fp(&borrowed);

	int length = LZ4_decompress_safe(compressed, page, (int)size, PAGE_SIZE);

	return_fp(&borrowed);
	return length == PAGE_SIZE;
}

static bool set_up(char *memory)
{
	compressor = ZSTD_initStaticCCtx(memory, COMPRESSION_FRAMES * PAGE_SIZE);
	decompressor = ZSTD_initStaticDCtx(memory + COMPRESSION_FRAMES * PAGE_SIZE,
	                                   DECOMPRESSION_FRAMES * PAGE_SIZE);
	if (!compressor || !decompressor)
		return false;
	for (size_t i = 0; i < ARRAY_SIZE(dense_parameters); i++)
		if (ZSTD_isError(ZSTD_CCtx_setParameter(compressor, dense_parameters[i].name,
		                                        dense_parameters[i].value)))
			return false;
	return !ZSTD_isError(
		ZSTD_DCtx_setParameter(decompressor, ZSTD_d_format, ZSTD_f_zstd1_magicless));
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

static size_t dense_compress(void *context, const void *page, void *compressed, size_t capacity)
{
	struct borrowed_fp borrowed;

	borrow_fp(&borrowed);
	ZSTD_CCtx_reset(compressor, ZSTD_reset_session_only);

	size_t size = ZSTD_compress2(compressor, compressed, capacity, page, PAGE_SIZE);

	return_fp(&borrowed);
	return size <= capacity ? size : 0; /* errors are huge */
}

static bool dense_decompress(void *context, const void *compressed, size_t size, void *page)
{
	struct borrowed_fp borrowed;

	borrow_fp(&borrowed);

	size_t length = ZSTD_decompressDCtx(decompressor, page, PAGE_SIZE, compressed, size);

	return_fp(&borrowed);
	return length == PAGE_SIZE;
}

const struct ebb_codec codec_vector = {.compress = vector_compress,
                                       .decompress = vector_decompress};

const struct ebb_codec codec_fast = {.compress = fast_compress, .decompress = fast_decompress};

const struct ebb_codec codec_dense = {
	.frames = DENSE_FRAMES,
	.open = dense_open,
	.close = dense_close,
	.compress = dense_compress,
	.decompress = dense_decompress,
};
