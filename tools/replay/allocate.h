/* Arrays that are either allocated or the end of the program. */
#pragma once

#include <err.h>
#include <stdlib.h>

/* The array starts out zeroed. */
static inline void *allocate(size_t count, size_t size)
{
	void *array = calloc(count ?: 1, size);

	if (!array)
		errx(1, "out of memory");
	return array;
}

static inline void *reallocate(void *array, size_t count, size_t size)
{
	array = reallocarray(array, count, size);
	if (!array)
		errx(1, "out of memory");
	return array;
}
