/* Exceptions: the registers that they save, and the way into a program. */
#pragma once

#include "lib/base.h"

#define PSTATE_NZCV    0xf0000000UL
#define PSTATE_AARCH32 BIT(4) /* with all other mode bits 0: AArch32 user mode */
#define PSTATE_THUMB   BIT(5) /* in AArch32 only */

/*
 * The interrupted registers; changes take effect on return. A 32-bit program has r0 to r14 in the
 * low halves of x[0] to x[14] (its stack pointer is x[13]), and rubbish in the high halves.
 */
struct trap_frame {
	uint64_t x[31];
	uint64_t sp;
	uint64_t pc;
	uint64_t pstate;
};

/*
 * Makes a pstate that came from a program, as in a signal frame, safe to return to; from 0, that of
 * a new program. As under Linux, programs run with speculative store bypass.
 */
uint64_t pstate_for_user(uint64_t pstate, bool aarch32);

/*
 * Copies `frame` to `top`, higher on this stack, abandons all below that and returns to user mode
 * through it. Interrupts must be masked.
 */
NORETURN void trap_return(struct trap_frame *top, const struct trap_frame *frame);

/* Fills a frame with the caller's registers. */
void trap_capture(struct trap_frame *frame);

/* The vectors call these, with interrupts masked. The kernel supplies them. */
void trap_from_user(struct trap_frame *frame, uint64_t syndrome, uint64_t address);
void trap_from_kernel(struct trap_frame *frame, uint64_t syndrome, uint64_t address);
void interrupt_from_user(struct trap_frame *frame);
void interrupt_from_kernel(struct trap_frame *frame);
NORETURN void trap_stack_overflow(struct trap_frame *frame);
NORETURN void trap_unexpected(struct trap_frame *frame, uint64_t syndrome);
