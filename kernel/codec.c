/* LZ4 for the compressed pool. Debian builds it to use SIMD registers, which may be a program's. */
#include <lz4.h>

#include "kernel/machine.h"
#include "kernel/port.h"
#include "kernel/thread.h"

#define ACCELERATION 1 /* LZ4's default: the best ratio */

struct borrowed_fp {
	bool was_in_use;
	struct fp_state saved;
};

static LZ4_stream_t workspaces[MAX_DOMAINS];

/* The thread stays preemptible: while it has the registers, switches save them as a program's. */
static void borrow_fp(struct borrowed_fp *borrowed)
{
	borrowed->was_in_use = thread_use_fp(true);
	if (borrowed->was_in_use)
		fp_save(&borrowed->saved);
}

static void return_fp(const struct borrowed_fp *borrowed)
{
	if (borrowed->was_in_use)
		fp_load(&borrowed->saved);
	else
		thread_use_fp(false);
}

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
