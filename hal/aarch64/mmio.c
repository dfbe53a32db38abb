/*
 * Device registers. Accesses are in assembly so that they use plain addressing, the only kind that
 * a hypervisor can emulate.
 */
#include "hal/aarch64/mmio.h"

#include "hal/aarch64/sysreg.h"

#define DEFINE_ACCESSORS(bits, load, store)                                                        \
	uint##bits##_t mmio_read##bits(mmio_t address)                                             \
	{                                                                                          \
		uint##bits##_t value;                                                              \
		__asm__ volatile(load ", [%1]" : "=r"(value) : "r"(address) : "memory");           \
		dmb(oshld);                                                                        \
		return value;                                                                      \
	}                                                                                          \
	void mmio_write##bits(mmio_t address, uint##bits##_t value)                                \
	{                                                                                          \
		dmb(oshst);                                                                        \
		__asm__ volatile(store ", [%1]" : : "r"(value), "r"(address) : "memory");          \
	}

DEFINE_ACCESSORS(8, "ldrb %w0", "strb %w0")
DEFINE_ACCESSORS(16, "ldrh %w0", "strh %w0")
DEFINE_ACCESSORS(32, "ldr %w0", "str %w0")
DEFINE_ACCESSORS(64, "ldr %x0", "str %x0")

void dma_barrier(void)
{
	dsb(sy);
}
