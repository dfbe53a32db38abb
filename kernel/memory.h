/*
 * The kernel's memory, all of which comes from the memory manager. These calls are for threads,
 * and may sleep until the page daemon has made room; the page-out path must not use them.
 */
#pragma once

#include <ebb/host.h>

#include "lib/base.h"

#define KMALLOC_MAX PAGE_SIZE

/* The one instance of mm/, for calls to <ebb/ebb.h>. */
extern struct ebb *memory_manager;

/* Creates it from machine.usable and the boot arguments, and sets up the pmap. */
void memory_init(void);

/* Sets the tunables that the boot arguments name. memory_init() does so too. */
void memory_apply_tunables(void);

/* Starts each domain's page daemon and laundry. */
void memory_start_threads(void);

/* What the OOM killer needs of processes: see the operations of these names in <ebb/host.h>. */
struct oom_hooks {
	void (*kill)(void *owner, const char *reason);
	void (*visit_files)(void *owner, ebb_file_visitor *visit, void *visitor);
};

void memory_set_oom_hooks(const struct oom_hooks *hooks);

/* A zeroed block of up to KMALLOC_MAX bytes, aligned to 16, or NULL. */
MUST_CHECK void *kmalloc(size_t size);

/* Frees a block. NULL is ignored. */
void kfree(void *block);

/* A zeroed, wired page, or NULL. */
MUST_CHECK void *kernel_page_alloc(void);
void kernel_page_free(void *page);
