/* Kernel stacks, each known by the STACK_RECORD_SIZE bytes at its top. For thread.c. */
#pragma once

#include "hal/aarch64/layout.h"
#include "lib/base.h"

/* Makes a stack and returns its record, below which it grows. NULL if slots or memory ran out. */
void *stack_alloc(void);
void stack_free(void *record);

/* The record of the stack that an address is in. */
static inline void *stack_record(uintptr_t address)
{
	return (void *)(ALIGN_DOWN(address, STACK_SLOT_SIZE) + STACK_SLOT_SIZE - STACK_RECORD_SIZE);
}
