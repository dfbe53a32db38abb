/* Between physical and kernel addresses. layout.h shows the whole address space. */
#pragma once

#include "lib/base.h"

/* Programs own the addresses below this one. */
#define USER_ADDRESS_LIMIT (1UL << 39)

/* Where the kernel sees a byte of RAM, be it a frame, the initrd or its own static data. */
void *phys_to_virt(paddr_t address);

/*
 * The physical address behind any kernel address. Static data is physically contiguous; a stack is
 * so only within each page.
 */
paddr_t virt_to_phys(const void *address);
