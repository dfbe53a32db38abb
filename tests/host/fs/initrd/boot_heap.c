#include "tests/host/fs/initrd/boot_heap.h"

#include <string.h>

#include "kernel/memory.h"

static ALIGNED(16) char heap[MIB];
static size_t used, limit;

void boot_heap_reset(size_t bytes)
{
	used = 0;
	limit = bytes;
}

void *kmalloc(size_t size)
{
	char *block = heap + used;

	if (used + size > limit)
		return NULL;
	used += ALIGN_UP(size, 16);
	return memset(block, 0, size);
}

void kfree(void *block)
{
	(void)block;
}
