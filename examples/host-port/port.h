/* libebb in an ordinary Linux process: mprotect and SIGSEGV are the MMU, and a file is the disk. */
#pragma once

#include <ebb/ebb.h>

#define FRAMES       1024
#define WINDOW_BYTES (64 * FRAMES * EBB_PAGE_SIZE)

/* The addresses that libebb may map. */
extern char *window;

extern const struct ebb_pmap_ops pmap_ops;

/* Set the window aside, and return FRAMES frames of RAM whose physical addresses start at 0. */
void *mmu_init(void);

/* After SIGSEGV at an address: the access that libebb must allow, or 0 to just try again. */
unsigned mmu_handle_fault(ebb_vaddr_t vaddr);

/* An instance that swaps to a temporary file. */
struct ebb *port_create(void);

/* The address space of the window. From now on, touching what it maps pages it in. */
struct ebb_space *port_create_space(struct ebb *mm);
