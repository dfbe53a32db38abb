/* libebb on a bare 32-bit Cortex-A with LPAE: one core, no threads and no interrupts. */
#pragma once

#include <ebb/ebb.h>

/* The addresses that libebb may map. RAM lies below them, and is mapped one to one. */
#define WINDOW_START 0x80000000u
#define WINDOW_END   0xc0000000u

extern struct ebb *instance;
extern const struct ebb_pmap_ops pmap_ops;

/* Turns the MMU and the caches on. libebb's atomic operations need both. */
void mmu_init(void);

/* Gets the faults that the pmap does not settle itself. When it returns, the access is retried. */
void handle_fault(ebb_vaddr_t vaddr, unsigned access);

/* Starts the MMU, and an instance that swaps to the file swap.img. */
void port_init(void);

__attribute__((noreturn, format(printf, 1, 2))) void die(const char *format, ...);
