/* What Debian's archives expect of a C library, beyond the string functions. */
#include <zlib.h>

#include "lib/panic.h"

const uintptr_t __stack_chk_guard = 0x6562622d73746b00;

NORETURN void __stack_chk_fail(void)
{
	panic("a library overran a buffer on its stack");
}

/* Parts of the codecs that allocate are linked in, but never called. */
void *malloc(size_t size)
{
	return NULL;
}

void *calloc(size_t count, size_t size)
{
	return NULL;
}

void free(void *block)
{
	ASSERT(!block);
}

/* From 5.6 on, liblzma's own is chosen by a constructor, and the kernel runs none. */
uint32_t lzma_crc32(const uint8_t *bytes, size_t size, uint32_t crc)
{
	return size ? (uint32_t)crc32_z(crc, bytes, size) : crc;
}
