/*
 * A lock for the hottest paths, without the bookkeeping by which those of spinlock.h can be
 * released in any order. Interrupts must be masked. Storing 0 with release order unlocks it.
 */
#pragma once

#include "lib/base.h"

/* The exclusive load arms the monitor, and the release ends the WFE. */
static inline void word_lock(uint32_t *word)
{
	uint32_t busy;

	__asm__ volatile("	b	2f\n"
	                 "1:	wfe\n"
	                 "2:	ldaxr	%w0, %1\n"
	                 "	cbnz	%w0, 1b\n"
	                 "	stxr	%w0, %w2, %1\n"
	                 "	cbnz	%w0, 2b"
	                 : "=&r"(busy), "+Q"(*word)
	                 : "r"(1)
	                 : "memory");
}
