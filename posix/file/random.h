/*
 * Random bytes for programs. Their only entropy is the timing of the calls, so they are fit for
 * hash seeds, temporary names and test data, but not for keys.
 */
#pragma once

#include <stddef.h>

/* Callable from any context. */
void random_fill(void *buffer, size_t size);
