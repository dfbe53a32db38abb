/* Arrays that are either allocated or the end of the program. */
#pragma once

#include <err.h>
#include <stdlib.h>

static inline void *allocated(void *memory)
{
	if (!memory)
		errx(1, "out of memory");
	return memory;
}

/* The array starts out zeroed. */
static inline void *allocate(size_t count, size_t size)
{
	return allocated(calloc(count ?: 1, size));
}

static inline void *reallocate(void *array, size_t count, size_t size)
{
	return allocated(reallocarray(array, count, size));
}
