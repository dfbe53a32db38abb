/* System registers and barriers, for hal/ and the GIC. Fields have the Arm ARM's names. */
#pragma once

#include "lib/base.h"

#define read_sysreg(name)                                                                          \
	({                                                                                         \
		uint64_t value_;                                                                   \
		__asm__ volatile("mrs %0, " #name : "=r"(value_));                                 \
		value_;                                                                            \
	})

#define write_sysreg(name, value)                                                                  \
	__asm__ volatile("msr " #name ", %0" : : "r"((uint64_t)(value)) : "memory")

#define dsb(scope) __asm__ volatile("dsb " #scope : : : "memory")
#define dmb(scope) __asm__ volatile("dmb " #scope : : : "memory")
#define isb()      __asm__ volatile("isb" : : : "memory")

#define mask_irq() __asm__ volatile("msr daifset, #2" : : : "memory")

#define tlbi_all(operation) __asm__ volatile("tlbi " #operation : : : "memory")
#define tlbi(operation, operand)                                                                   \
	__asm__ volatile("tlbi " #operation ", %0" : : "r"(operand) : "memory")

/* The page-number field of a TLBI operand. */
static inline uint64_t tlbi_page(uintptr_t address)
{
	return (address >> PAGE_SHIFT) & (BIT(44) - 1);
}

/* One of the four-bit fields that ID registers are made of. */
static inline unsigned id_field(uint64_t value, unsigned shift)
{
	return (value >> shift) & 0xf;
}
