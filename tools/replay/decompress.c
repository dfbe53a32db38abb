#include "tools/replay/decompress.h"

#define ZLIB_CONST
#include <bzlib.h>
#include <lzma.h>
#include <stdbool.h>
#include <string.h>
#include <zlib.h>
#include <zstd.h>

#include "tools/replay/allocate.h"

#define GZIP_WINDOW_BITS (MAX_WBITS + 16) /* zlib's way to ask for gzip's header and checksum */
#define XZ_MOST_MEMORY   (256 << 20)      /* four times what `xz -9` needs */

enum progress {
	GOING_ON,
	STREAM_ENDED,
	FAILED
};

struct decompressor {
	const uint8_t *in;
	uint8_t *out;
	size_t in_left, out_left;
	const struct codec *codec; /* NULL between streams */
	union {
		z_stream gzip;
		lzma_stream xz;
		ZSTD_DStream *zstd;
		bz_stream bzip2;
	};
};

/* `step` unpacks what it can, and lowers `in_left` and `out_left`. */
struct codec {
	const char *magic;
	bool (*start)(struct decompressor *self);
	enum progress (*step)(struct decompressor *self);
	void (*end)(struct decompressor *self);
};

static bool gzip_start(struct decompressor *self)
{
	self->gzip = (z_stream){0};
	return inflateInit2(&self->gzip, GZIP_WINDOW_BITS) == Z_OK;
}

static enum progress gzip_step(struct decompressor *self)
{
	self->gzip.next_in = self->in;
	self->gzip.avail_in = self->in_left;
	self->gzip.next_out = self->out;
	self->gzip.avail_out = self->out_left;

	int status = inflate(&self->gzip, Z_NO_FLUSH);

	self->in_left = self->gzip.avail_in;
	self->out_left = self->gzip.avail_out;
	return status == Z_OK ? GOING_ON : status == Z_STREAM_END ? STREAM_ENDED : FAILED;
}

static void gzip_end(struct decompressor *self)
{
	inflateEnd(&self->gzip);
}

static bool xz_start(struct decompressor *self)
{
	self->xz = (lzma_stream)LZMA_STREAM_INIT;
	return lzma_stream_decoder(&self->xz, XZ_MOST_MEMORY, 0) == LZMA_OK;
}

static enum progress xz_step(struct decompressor *self)
{
	self->xz.next_in = self->in;
	self->xz.avail_in = self->in_left;
	self->xz.next_out = self->out;
	self->xz.avail_out = self->out_left;

	lzma_ret status = lzma_code(&self->xz, LZMA_RUN);

	self->in_left = self->xz.avail_in;
	self->out_left = self->xz.avail_out;
	return status == LZMA_OK ? GOING_ON : status == LZMA_STREAM_END ? STREAM_ENDED : FAILED;
}

static void xz_end(struct decompressor *self)
{
	lzma_end(&self->xz);
}

static bool zstd_start(struct decompressor *self)
{
	self->zstd = ZSTD_createDStream();
	return self->zstd != NULL;
}

static enum progress zstd_step(struct decompressor *self)
{
	ZSTD_inBuffer in = {self->in, self->in_left, 0};
	ZSTD_outBuffer out = {self->out, self->out_left, 0};
	size_t wanted = ZSTD_decompressStream(self->zstd, &out, &in);

	self->in_left -= in.pos;
	self->out_left -= out.pos;
	return ZSTD_isError(wanted) ? FAILED : wanted ? GOING_ON : STREAM_ENDED;
}

static void zstd_end(struct decompressor *self)
{
	ZSTD_freeDStream(self->zstd);
}

static bool bzip2_start(struct decompressor *self)
{
	self->bzip2 = (bz_stream){0};
	return BZ2_bzDecompressInit(&self->bzip2, 0, false) == BZ_OK;
}

static enum progress bzip2_step(struct decompressor *self)
{
	self->bzip2.next_in = (char *)self->in;
	self->bzip2.avail_in = self->in_left;
	self->bzip2.next_out = (char *)self->out;
	self->bzip2.avail_out = self->out_left;

	int status = BZ2_bzDecompress(&self->bzip2);

	self->in_left = self->bzip2.avail_in;
	self->out_left = self->bzip2.avail_out;
	return status == BZ_OK ? GOING_ON : status == BZ_STREAM_END ? STREAM_ENDED : FAILED;
}

static void bzip2_end(struct decompressor *self)
{
	BZ2_bzDecompressEnd(&self->bzip2);
}

static const struct codec codecs[] = {
	{"\x1f\x8b", gzip_start, gzip_step, gzip_end},
	{"\xfd\x37zXZ", xz_start, xz_step, xz_end},
	{"\x28\xb5\x2f\xfd", zstd_start, zstd_step, zstd_end},
	{"\x50\x2a\x4d\x18", zstd_start, zstd_step, zstd_end}, /* as pzstd starts a file */
	{"BZh", bzip2_start, bzip2_step, bzip2_end},
	{0},
};

static const struct codec *recognise(const void *packed, size_t size)
{
	for (const struct codec *codec = codecs; codec->magic; codec++)
		if (strlen(codec->magic) <= size &&
		    !memcmp(packed, codec->magic, strlen(codec->magic)))
			return codec;
	return NULL;
}

/* Starts a stream, if none is under way, and takes a step. Returns false if that is impossible. */
static bool advance(struct decompressor *self)
{
	size_t in_left = self->in_left, out_left = self->out_left;

	if (!self->codec) {
		self->codec = recognise(self->in, self->in_left);
		if (!self->codec || !self->codec->start(self))
			return false;
	}

	enum progress progress = self->codec->step(self);

	self->in += in_left - self->in_left;
	self->out += out_left - self->out_left;
	if (progress != STREAM_ENDED)
		return progress == GOING_ON &&
		       (self->in_left < in_left || self->out_left < out_left);
	self->codec->end(self);
	self->codec = NULL;
	for (; self->in_left > 0 && *self->in == 0; self->in_left--)
		self->in++; /* padding */
	return true;
}

struct decompressor *decompressor_open(const void *packed, size_t size)
{
	if (!recognise(packed, size))
		return NULL;

	struct decompressor *decompressor = allocate(1, sizeof(*decompressor));

	decompressor->in = packed;
	decompressor->in_left = size;
	return decompressor;
}

ptrdiff_t decompressor_read(struct decompressor *decompressor, void *buffer, size_t size)
{
	decompressor->out = buffer;
	decompressor->out_left = size;
	while (decompressor->out_left > 0 && (decompressor->codec || decompressor->in_left > 0))
		if (!advance(decompressor))
			return -1;
	return (ptrdiff_t)(size - decompressor->out_left);
}

void decompressor_close(struct decompressor *decompressor)
{
	if (decompressor->codec)
		decompressor->codec->end(decompressor);
	free(decompressor);
}
