#include "fs/initrd/unpack.h"

#define ZLIB_CONST
#define ZSTD_STATIC_LINKING_ONLY
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include "fs/initrd/cpio.h"
#include "lib/errno.h"

#define BLOCK_ALIGNMENT  16
#define GZIP_WINDOW_BITS (MAX_WBITS + 16) /* zlib's way to ask for gzip's header and checksum */
#define XZ_INDEX_MARK    0                /* stands where another block's header would */

struct unpacker {
	const uint8_t *in, *in_end;
	uint8_t *out;
	uint8_t *out_end; /* comes down as a library takes working memory */
};

static size_t input_left(const struct unpacker *unpacker)
{
	return (size_t)(unpacker->in_end - unpacker->in);
}

static size_t room_left(const struct unpacker *unpacker)
{
	return (size_t)(unpacker->out_end - unpacker->out);
}

/* Working memory is never freed piecemeal: the caller puts `out_end` back. */
static void *take_memory(void *context, size_t count, size_t size)
{
	struct unpacker *unpacker = context;
	size_t bytes = count * size;

	if (bytes + BLOCK_ALIGNMENT > room_left(unpacker))
		return NULL;
	unpacker->out_end -= bytes;
	unpacker->out_end -= (uintptr_t)unpacker->out_end % BLOCK_ALIGNMENT;
	return unpacker->out_end;
}

static void keep_memory(void *context, void *block)
{
}

static void *take_memory_for_zlib(void *unpacker, unsigned count, unsigned size)
{
	return take_memory(unpacker, count, size);
}

static int unpack_gzip(struct unpacker *unpacker)
{
	z_stream stream = {
		.zalloc = take_memory_for_zlib, .zfree = keep_memory, .opaque = unpacker};

	if (inflateInit2(&stream, GZIP_WINDOW_BITS) != Z_OK)
		return -ENOSPC;
	stream.next_in = unpacker->in;
	stream.avail_in = (unsigned)MIN(input_left(unpacker), UINT32_MAX);
	stream.next_out = unpacker->out;
	stream.avail_out = (unsigned)MIN(room_left(unpacker), UINT32_MAX);

	/* Only a stream that cannot finish in this one call takes more memory, for a window. */
	int status = inflate(&stream, Z_FINISH);

	unpacker->in = stream.next_in;
	unpacker->out = stream.next_out;
	if (status == Z_STREAM_END)
		return 0;
	return stream.avail_out == 0 ? -ENOSPC : -EINVAL;
}

static int xz_error(lzma_ret status)
{
	if (status == LZMA_OK)
		return 0;
	return status == LZMA_MEM_ERROR ? -ENOSPC : -EINVAL;
}

/*
 * The decoder keeps a copy of its latest output, the dictionary, and `xz -9` asks for 64 MiB of
 * it however small the file. Half of the room is a copy of all that the other half can hold.
 */
static void limit_dictionary(lzma_filter *filters, size_t room)
{
	for (lzma_filter *filter = filters; filter->id != LZMA_VLI_UNKNOWN; filter++) {
		lzma_options_lzma *options = filter->options;

		if (filter->id == LZMA_FILTER_LZMA2)
			options->dict_size = (uint32_t)MIN(options->dict_size, room / 2);
	}
}

static int run_xz_decoder(struct unpacker *unpacker, lzma_stream *stream)
{
	stream->next_in = unpacker->in;
	stream->avail_in = input_left(unpacker);
	stream->next_out = unpacker->out;
	stream->avail_out = room_left(unpacker);

	lzma_ret status = lzma_code(stream, LZMA_FINISH);

	unpacker->in = stream->next_in;
	unpacker->out = stream->next_out;
	if (status == LZMA_STREAM_END)
		return 0;
	return stream->avail_out == 0 ? -ENOSPC : -EINVAL;
}

static int unpack_xz_block(struct unpacker *unpacker, lzma_check check, lzma_index_hash *index)
{
	const lzma_allocator allocator = {take_memory, keep_memory, unpacker};
	lzma_stream stream = {.allocator = &allocator};
	lzma_filter filters[LZMA_FILTERS_MAX + 1];
	lzma_block block = {
		.header_size = lzma_block_header_size_decode(*unpacker->in),
		.check = check,
		.filters = filters,
	};

	if (block.header_size > input_left(unpacker))
		return -EINVAL;

	int error = xz_error(lzma_block_header_decode(&block, &allocator, unpacker->in));

	if (error)
		return error;
	unpacker->in += block.header_size;
	limit_dictionary(filters, room_left(unpacker));
	return xz_error(lzma_block_decoder(&stream, &block))
	               ?: run_xz_decoder(unpacker, &stream)
	               ?: xz_error(lzma_index_hash_append(index, lzma_block_unpadded_size(&block),
	                                                  block.uncompressed_size));
}

/* After the blocks come an index, which must agree with them, and a footer. */
static int finish_xz(struct unpacker *unpacker, lzma_index_hash *index)
{
	lzma_stream_flags footer;
	size_t used = 0;

	if (lzma_index_hash_decode(index, unpacker->in, &used, input_left(unpacker)) !=
	            LZMA_STREAM_END ||
	    input_left(unpacker) - used < LZMA_STREAM_HEADER_SIZE)
		return -EINVAL;
	unpacker->in += used + LZMA_STREAM_HEADER_SIZE;
	return xz_error(lzma_stream_footer_decode(&footer, unpacker->in - LZMA_STREAM_HEADER_SIZE));
}

/* Goes block by block, because liblzma's decoder of whole streams cannot limit the dictionary. */
static int unpack_xz(struct unpacker *unpacker)
{
	const lzma_allocator allocator = {take_memory, keep_memory, unpacker};
	lzma_index_hash *index = lzma_index_hash_init(NULL, &allocator);
	uint8_t *out_end = unpacker->out_end;
	lzma_stream_flags header;

	if (!index)
		return -ENOSPC;
	if (input_left(unpacker) < LZMA_STREAM_HEADER_SIZE)
		return -EINVAL;

	int error = xz_error(lzma_stream_header_decode(&header, unpacker->in));

	unpacker->in += LZMA_STREAM_HEADER_SIZE;
	while (!error && input_left(unpacker) > 0 && *unpacker->in != XZ_INDEX_MARK) {
		error = unpack_xz_block(unpacker, header.check, index);
		unpacker->out_end = out_end;
	}
	return error ?: finish_xz(unpacker, index);
}

static int unpack_zstd(struct unpacker *unpacker)
{
	size_t packed = ZSTD_findFrameCompressedSize(unpacker->in, input_left(unpacker));
	void *memory = take_memory(unpacker, 1, ZSTD_estimateDCtxSize());

	if (ZSTD_isError(packed))
		return -EINVAL;
	if (!memory)
		return -ENOSPC;

	size_t size = ZSTD_decompressDCtx(ZSTD_initStaticDCtx(memory, ZSTD_estimateDCtxSize()),
	                                  unpacker->out, room_left(unpacker), unpacker->in, packed);

	if (ZSTD_isError(size))
		return ZSTD_getErrorCode(size) == ZSTD_error_dstSize_tooSmall ? -ENOSPC : -EINVAL;
	unpacker->in += packed;
	unpacker->out += size;
	return 0;
}

static const struct codec {
	const char *name;
	const char *magic;
	int (*unpack)(struct unpacker *unpacker);
} codecs[] = {
	{"gzip", "\x1f\x8b", unpack_gzip},
	{"xz", "\xfd\x37zXZ", unpack_xz},
	{"zstd", "\x28\xb5\x2f\xfd", unpack_zstd},
	{"zstd", "\x50\x2a\x4d\x18", unpack_zstd}, /* the empty frame that pzstd starts with */
};

static const struct codec *find_codec(const uint8_t *part, size_t size)
{
	for (size_t i = 0; i < ARRAY_SIZE(codecs); i++) {
		size_t length = strlen(codecs[i].magic);

		if (length <= size && memcmp(part, codecs[i].magic, length) == 0)
			return &codecs[i];
	}
	return NULL;
}

/* How many bytes come before the next packed part. Damage is left for the archive's reader. */
static size_t plain_length(const uint8_t *image, size_t size)
{
	struct cpio_reader reader = {.image = (const char *)image, .size = size};
	struct cpio_member member;

	while (cpio_next(&reader, &member))
		continue;
	if (reader.in_archive || !find_codec(image + reader.offset, size - reader.offset))
		return size;
	return reader.offset;
}

bool initrd_is_packed(const void *image, size_t size)
{
	return plain_length(image, size) < size;
}

static int copy_plain(struct unpacker *unpacker)
{
	size_t length = plain_length(unpacker->in, input_left(unpacker));

	if (length > room_left(unpacker))
		return -ENOSPC;
	memcpy(unpacker->out, unpacker->in, length);
	unpacker->in += length;
	unpacker->out += length;
	return 0;
}

int initrd_unpack(const void *image, size_t size, void *room, size_t room_size,
                  struct unpacked *unpacked)
{
	struct unpacker unpacker = {
		.in = image, .in_end = (const uint8_t *)image + size, .out = room};

	*unpacked = (struct unpacked){.codec = "nothing"};
	while (input_left(&unpacker) > 0) {
		const struct codec *codec = find_codec(unpacker.in, input_left(&unpacker));

		if (codec)
			unpacked->codec = codec->name;
		unpacker.out_end = (uint8_t *)room + room_size;

		int error = codec ? codec->unpack(&unpacker) : copy_plain(&unpacker);

		if (error)
			return error;
		unpacked->size = (size_t)(unpacker.out - (uint8_t *)room);
	}
	return 0;
}
