/*
 * The kernel's memory, all of which comes from the memory manager. These calls are for threads,
 * and may sleep until the page daemon has made room; the page-out path must not use them.
 */
#pragma once

#include "lib/base.h"

#define KMALLOC_MAX PAGE_SIZE

/* The one instance of mm/, for calls to <ebb/ebb.h>. */
extern struct ebb *memory_manager;

/* A zeroed block of up to KMALLOC_MAX bytes, aligned to 16, or NULL. */
MUST_CHECK void *kmalloc(size_t size);

/* Frees a block. NULL is ignored. */
void kfree(void *block);

/* A zeroed, wired page, or NULL. */
MUST_CHECK void *kernel_page_alloc(void);
void kernel_page_free(void *page);
