/*
 * Signals: their state, sending them (signal_send.c) and acting on them (signal_deliver.c).
 *
 * They behave as on Linux, except that real-time signals do not queue: like the others, each is
 * either pending or not. A signal that will end its process does so when it is sent.
 */
#pragma once

#include "hal/aarch64/trap.h"
#include "posix/proc/signal_numbers.h"

struct process;
struct task;

typedef uint64_t signal_set_t;

#define SIGNAL_BIT(signal)  BIT((signal)-1)
#define UNCATCHABLE_SIGNALS (SIGNAL_BIT(SIGKILL) | SIGNAL_BIT(SIGSTOP))

enum {
	SIG_DFL = 0,
	SIG_IGN = 1
};

#define SA_NOCLDSTOP BIT(0)
#define SA_NOCLDWAIT BIT(1)
#define SA_RESTORER  BIT(26)
#define SA_ONSTACK   BIT(27)
#define SA_RESTART   BIT(28)
#define SA_NODEFER   BIT(30)
#define SA_RESETHAND BIT(31)

/* Values of si_code: for any signal, then for particular ones. */
enum {
	SI_USER = 0,
	SI_TKILL = -6,
	SI_KERNEL = 128
};
enum {
	SEGV_MAPERR = 1,
	SEGV_ACCERR = 2
};
enum {
	BUS_ADRALN = 1,
	BUS_ADRERR = 2,
	BUS_OBJERR = 3
};
enum {
	ILL_ILLOPC = 1,
	TRAP_BRKPT = 1,
	FPE_FLTUNK = 14
};
enum {
	CLD_EXITED = 1,
	CLD_KILLED = 2,
	CLD_STOPPED = 5,
	CLD_CONTINUED = 6
};

struct signal_action {
	uaddr_t handler;
	uint64_t flags;
	uaddr_t restorer;
	signal_set_t mask;
};

struct signal_info {
	int code;
	union {
		int status;       /* for SIGCHLD */
		uint32_t repeats; /* how many more times a real-time signal is pending */
	};
	union {
		uaddr_t address; /* of a fault */
		int pid;         /* of the sender or child */
	};
};

/* A real-time signal is taken as often as it was sent, and any other at most once. */
struct pending_signals {
	signal_set_t set;
	struct signal_info info[SIGRTMAX]; /* from signal 1 */
};

/* The stack for handlers with SA_ONSTACK. There is none if `size` is 0. */
struct signal_stack {
	uaddr_t base;
	uint64_t size;
};

/* What becomes of a system call that a signal has interrupted, if a handler runs. */
enum call_restart {
	NO_CALL_INTERRUPTED,
	CALL_FAILS,
	CALL_RESTARTS_IF_ASKED, /* by SA_RESTART */
};

/* These need process_lock. */

/* Sends a signal to one task of a process, or to whichever will take it if `task` is NULL. */
void signal_send(struct process *process, struct task *task, int signal,
                 const struct signal_info *info);

/* Replaces an action. Ignoring a signal also discards it where it is pending. */
void signal_set_action(struct process *process, int signal, const struct signal_action *action);

/* Replaces a task's mask, and has every pending signal taken by a task that now may. */
void signal_set_blocked(struct task *task, signal_set_t blocked);

/* Takes the first pending signal that is in `wanted`. Returns its number, or 0. */
int signal_take(struct task *task, signal_set_t wanted, struct signal_info *info);

/* Does what a signal does when it has no handler: nothing, stop the process, or end it. */
void signal_apply_default(struct process *process, int signal);

/* Tells a process's parent, if it has one, of a change that is one of CLD_EXITED and its kin. */
void signal_parent(struct process *child, int change, int status);

/* These take the lock themselves, and concern the calling task. */

/* kill(2), on behalf of `sender`. Returns 0, -ESRCH or -EINVAL. */
int signal_kill(const struct process *sender, int pid, int signal);

/* Sends the signal for a fault. If no handler can run, the process ends with `cause`. */
void signal_fault(int signal, int code, uaddr_t address, const char *cause);

/* Arranges for the system call that has just been interrupted to be made again, or to fail. */
void signal_restart_call(struct trap_frame *frame, enum call_restart restart);

/*
 * The deadline of the present call's wait: `deadline_ns`, unless the call is being made again with
 * no handler having run, as after a stop. It then keeps the deadline that it had.
 */
uint64_t signal_call_deadline(uint64_t deadline_ns);

/* For a call that is over: forgets its deadline, and ends its signal_mask_during_call(). */
void signal_finish_call(void);

/* Acts on every signal that the task may take, before it returns to its program. */
void signal_deliver(struct trap_frame *frame);
