/* What Debian's libfdt, LZ4 and zstd archives expect of a C library, beyond the string functions.
 */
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
