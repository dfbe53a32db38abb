/*
 * What a program finds on its stack when a signal handler starts: a siginfo_t and a ucontext_t, in
 * Linux's layout for its width.
 */
#pragma once

#include "hal/aarch64/fp.h"
#include "posix/proc/signal.h"

#define SIGINFO_SIZE 128

enum {
	SS_ONSTACK = 1,
	SS_DISABLE = 2
};

/* The fields of stack_t. Each takes the room of a long. */
enum {
	SS_SP,
	SS_FLAGS,
	SS_SIZE,
	STACK_FIELDS
};

/* All that a handler interrupts. */
struct signal_context {
	struct trap_frame registers;
	struct fp_state fp;
	signal_set_t mask;
	long stack[STACK_FIELDS]; /* the last two are only for the handler to see */
	uaddr_t fault_address;
};

/* What differs between the widths. `to` and `from` are addresses of a ucontext_t. */
struct signal_layout {
	size_t context_size;
	unsigned return_code; /* the offset in `signal_return_code` */
	int (*save)(uaddr_t to, const struct signal_context *context);
	int (*restore)(uaddr_t from, struct signal_context *context);

	/* Makes `frame` call `handler` with the stack at `sp`, and then return to `link`. */
	void (*call)(struct trap_frame *frame, uaddr_t handler, uaddr_t sp, uaddr_t link);
};

extern const struct signal_layout signal_layout_64, signal_layout_32;

/* The code that handlers return to. Unwinders recognise a signal frame by these instructions. */
extern const uint32_t signal_return_code[4];

/* The rest concern the calling task. Those that can fail return 0 or -EFAULT. */

MUST_CHECK int signal_info_to_user(uaddr_t to, int signal, const struct signal_info *info);

/* Describes the alternate stack to a program with these registers. */
void signal_stack_describe(const struct trap_frame *frame, long stack[STACK_FIELDS]);

/* Saves the registers and `mask` on the stack and points `frame` at the handler. */
MUST_CHECK int signal_frame_push(struct trap_frame *frame, int signal,
                                 const struct signal_info *info, const struct signal_action *action,
                                 signal_set_t mask);

/* Resumes the program from the frame at its stack pointer. Returns only if that is damaged. */
void signal_frame_resume(const struct trap_frame *frame);
