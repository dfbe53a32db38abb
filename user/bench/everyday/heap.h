/* Anonymous memory that does not compress, and that knows what each of its pages should hold. */
#pragma once

#include "user/bench/support/support.h"

struct heap {
	size_t pages;
	uint64_t *words;
	uint16_t *changes; /* for each page, how often it has been changed */
	uint64_t seed;
};

/* A heap whose pages are still untouched. Each needs heap_fill() before any other use. */
struct heap heap_reserve(size_t pages);
void heap_fill(struct heap *heap, size_t page);

/* A heap that has been filled in order. */
struct heap heap_create(size_t pages);
void heap_destroy(struct heap *heap);

/* One reference each. Both check the two ends of the page. */
void heap_read(const struct heap *heap, size_t page);
void heap_change(struct heap *heap, size_t page);

/* Changes pages that are picked at random. */
void heap_churn(struct heap *heap, size_t references);

/* Checks every byte, in order. */
void heap_verify(const struct heap *heap);
