/*
 * The codecs of the compressed pool: LZ4, and zstd for density. Debian builds both to use SIMD
 * registers, which may be a program's.
 */
#define ZSTD_STATIC_LINKING_ONLY
#include <lz4.h>
#include <zstd.h>

#include "hal/aarch64/kernel_map.h"
#include "kernel/borrow_fp.h"
#include "kernel/machine.h"
#include "kernel/port.h"

#define ACCELERATION 1 /* LZ4's default: the best ratio */

/* What zstd 1.5 asks for its two contexts, with the parameters below and a little to spare. */
#define PACKING_FRAMES   13
#define UNPACKING_FRAMES 24
#define DENSE_FRAMES     (PACKING_FRAMES + UNPACKING_FRAMES)

struct dense_contexts {
	ZSTD_CCtx *packing;
	ZSTD_DCtx *unpacking;
};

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

static LZ4_stream_t workspaces[MAX_DOMAINS];

size_t codec_compress(void *context, unsigned domain, const void *page, void *packed,
                      size_t capacity)
{
	struct borrowed_fp borrowed;

	borrow_fp(&borrowed);

	int size = LZ4_compress_fast_extState(&workspaces[domain], page, packed, PAGE_SIZE,
	                                      (int)capacity, ACCELERATION);

	return_fp(&borrowed);
	return (size_t)MAX(size, 0);
}

bool codec_decompress(void *context, const void *packed, size_t size, void *page)
{
	struct borrowed_fp borrowed;

	borrow_fp(&borrowed);

	int length = LZ4_decompress_safe(packed, page, (int)size, PAGE_SIZE);

	return_fp(&borrowed);
	return length == PAGE_SIZE;
}

static bool set_up(struct dense_contexts *contexts, char *memory)
{
	contexts->packing = ZSTD_initStaticCCtx(memory, PACKING_FRAMES * PAGE_SIZE);
	contexts->unpacking = ZSTD_initStaticDCtx(memory + PACKING_FRAMES * PAGE_SIZE,
	                                          UNPACKING_FRAMES * PAGE_SIZE);
	if (!contexts->packing || !contexts->unpacking)
		return false;
	for (size_t i = 0; i < ARRAY_SIZE(dense_parameters); i++)
		if (ZSTD_isError(ZSTD_CCtx_setParameter(contexts->packing, dense_parameters[i].name,
		                                        dense_parameters[i].value)))
			return false;
	return !ZSTD_isError(
		ZSTD_DCtx_setParameter(contexts->unpacking, ZSTD_d_format, ZSTD_f_zstd1_magicless));
}

static void dense_close(void *context, void *workspace)
{
	kernel_unmap_frames(CODEC_BASE, DENSE_FRAMES);
}

static void *dense_open(void *context, const struct ebb_frame *frames)
{
	static struct dense_contexts contexts;
	struct borrowed_fp borrowed;
	paddr_t addresses[DENSE_FRAMES];

	for (unsigned i = 0; i < DENSE_FRAMES; i++)
		addresses[i] = frames[i].paddr;
	if (kernel_map_frames(CODEC_BASE, addresses, DENSE_FRAMES) != 0)
		return NULL;
	borrow_fp(&borrowed);

	bool is_ready = set_up(&contexts, (char *)CODEC_BASE);

	return_fp(&borrowed);
	if (!is_ready)
		dense_close(context, &contexts);
	return is_ready ? &contexts : NULL;
}

/* Being thorough, it gives literals a Huffman code: a tenth more density for half as much time
 * again. */
static size_t dense_compress(void *workspace, bool thorough, const void *page, void *packed,
                             size_t capacity)
{
	const struct dense_contexts *contexts = workspace;
	struct borrowed_fp borrowed;

	borrow_fp(&borrowed);
	ZSTD_CCtx_reset(contexts->packing, ZSTD_reset_session_only);
	ZSTD_CCtx_setParameter(contexts->packing, ZSTD_c_literalCompressionMode,
	                       thorough ? ZSTD_ps_enable : ZSTD_ps_disable);

	size_t size = ZSTD_compress2(contexts->packing, packed, capacity, page, PAGE_SIZE);

	return_fp(&borrowed);
	return size <= capacity ? size : 0; /* errors are huge */
}

static bool dense_decompress(void *workspace, const void *packed, size_t size, void *page)
{
	const struct dense_contexts *contexts = workspace;
	struct borrowed_fp borrowed;

	borrow_fp(&borrowed);

	size_t length = ZSTD_decompressDCtx(contexts->unpacking, page, PAGE_SIZE, packed, size);

	return_fp(&borrowed);
	return length == PAGE_SIZE;
}

const struct ebb_dense_codec codec_dense = {
	.frames = DENSE_FRAMES,
	.open = dense_open,
	.close = dense_close,
	.compress = dense_compress,
	.decompress = dense_decompress,
};
