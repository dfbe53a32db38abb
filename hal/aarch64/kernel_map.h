/* The kernel's own mappings. None is both writable and executable, nor has an alias that is. */
#pragma once

#include "hal/aarch64/layout.h"
#include "lib/base.h"

#define STACK_PAGES (STACK_SIZE / PAGE_SIZE)

/*
 * Maps the image at IMAGE_BASE, and the page of boot/entry.S at its physical address for the moment
 * when the MMU comes on. Runs with the MMU off, at the load address.
 */
void kernel_map_image(void);

/* The physical extent of the image, BSS included. */
paddr_t kernel_image_start(void);
paddr_t kernel_image_end(void);

/* Adds whole pages of RAM, none of them the image's, to the linear map. Returns 0 or -ENOMEM. */
MUST_CHECK int kernel_map_ram(paddr_t start, paddr_t end);

/* Maps RAM read-only, before it is known where RAM is. Returns NULL if there is no room. */
const void *kernel_map_boot_data(paddr_t address, size_t size);

/* Maps scattered frames from `base` on, within one leaf table. Returns 0 or -ENOMEM. */
MUST_CHECK int kernel_map_frames(uintptr_t base, const paddr_t *frames, unsigned count);
void kernel_unmap_frames(uintptr_t base, unsigned count);

/* Whether reading this kernel address would succeed. */
bool kernel_address_is_mapped(uintptr_t address);
