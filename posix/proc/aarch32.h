/* The registers of a 32-bit program, as a trap frame holds them. */
#pragma once

#include "hal/aarch64/trap.h"

#define STACK_POINTER_32 13
#define LINK_REGISTER_32 14

/* Makes the program go on at `address`, which is odd for Thumb code, outside any IT block. */
static inline void aarch32_jump(struct trap_frame *frame, uaddr_t address, uaddr_t sp)
{
	frame->pstate = pstate_for_user(address & 1 ? PSTATE_THUMB : 0, true);
	frame->pc = ALIGN_DOWN(address, 2);
	frame->x[STACK_POINTER_32] = sp;
}
