/* Running a program on a thread, and hearing what it does. */
#pragma once

#include "hal/aarch64/fp.h"
#include "hal/aarch64/trap.h"

enum user_access {
	USER_READ,
	USER_WRITE,
	USER_EXECUTE,
};

enum user_exception {
	USER_ILLEGAL_INSTRUCTION,
	USER_MISALIGNED,
	USER_BREAKPOINT,
	USER_FP_EXCEPTION,
	USER_BUS_ERROR,
};

/* All are called on the program's thread with interrupts enabled, and may sleep or exit. */
struct user_hooks {
	/* An SVC, 64-bit or 32-bit. The frame's pc is already past it. */
	void (*system_call)(struct trap_frame *frame);

	/*
	 * A fault that the pmap could not settle alone; the address may be any value at all.
	 * Returns 0 to have the access retried. `frame` is NULL for a fault in a user copy, which
	 * an error then fails with -EFAULT. Otherwise the hook must arrange the program's signal.
	 */
	int (*page_fault)(struct trap_frame *frame, uaddr_t address, enum user_access access);

	/* Any other exception. The hook must arrange the program's signal. */
	void (*exception)(struct trap_frame *frame, enum user_exception kind, uaddr_t address);

	/*
	 * The thread is about to return to user mode after thread_interrupt(). The request has
	 * been withdrawn; if it is made again, the hook runs again before the return.
	 */
	void (*interrupted)(struct trap_frame *frame);

	/* See user_space(). This one never sleeps. */
	struct ebb_space *(*space)(void);
};

void user_set_hooks(const struct user_hooks *hooks);

/* The address space of the program that the calling thread works for, or NULL. */
struct ebb_space *user_space(void);

/*
 * Takes the calling thread to user mode with copies of these registers, abandoning the calls that
 * led here. It needs a pmap first (thread_set_pmap).
 */
NORETURN void user_enter(const struct trap_frame *registers, const struct fp_state *fp);
