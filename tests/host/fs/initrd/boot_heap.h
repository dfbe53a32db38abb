/* kmalloc for code that, like the initrd's index, keeps its memory for ever. */
#pragma once

#include <stddef.h>

/* Forgets every block. Allocations fail once they would pass `bytes`, which is at most 1 MiB. */
void boot_heap_reset(size_t bytes);
