/*
 * Cache maintenance, by kernel address. Each call has completed when it returns. A buffer that a
 * device writes must own whole lines of CACHE_LINE_SIZE bytes.
 */
#pragma once

#include "hal/aarch64/cpu.h"

/* For each core as it starts, before any program runs: cores of two kinds may share a machine. */
void cache_note_core(void);

/* Writes dirty lines to RAM: before a device reads the buffer. */
void cache_clean(const void *start, size_t size);

/* Writes lines to RAM and drops them: before a device writes the buffer. */
void cache_clean_and_invalidate(const void *start, size_t size);

/* Drops lines that were fetched meanwhile: after a device has written the buffer. */
void cache_invalidate(void *start, size_t size);

/* Makes instructions that were written as data visible to every core's instruction fetches. */
void cache_sync_instructions(const void *start, size_t size);

/* The same for many ranges: publish each, which the one call of the second then completes. */
void cache_publish_instructions(const void *start, size_t size);
void cache_drop_instructions(void);
