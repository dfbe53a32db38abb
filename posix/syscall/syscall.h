/*
 * The system-call tables.
 *
 * Each file of this folder implements one family of Linux's calls and lists them in a table:
 *
 *	static long sys_read(int descriptor, uintptr_t buffer, size_t size) { ... }
 *
 *	const struct syscall file_syscalls[] = {
 *		SYSCALL(63, 3, sys_read),
 *		SYSCALL(62, NO_SYSCALL, sys_lseek),
 *		SYSCALL(NO_SYSCALL, 140, sys_llseek),
 *		SYSCALL_END,
 *	};
 *
 * A handler declares up to six integer parameters of whatever width they have in Linux, and
 * returns its result or a negative errno. The registers of a 32-bit caller arrive zero-extended.
 * A call that no table lists returns -ENOSYS, and is named in dmesg.
 *
 * A signal ends an interruptible wait with -EINTR, which the handler simply returns. The
 * dispatcher then restarts the call where Linux would: always if no signal handler ran, and after
 * a handler with SA_RESTART unless the call is listed with SYSCALL_NO_RESTART.
 */
#pragma once

#include "lib/base.h"

#define NO_SYSCALL    (-1)
#define SYSCALL_LIMIT 512

/* How a table lists one of the calls that 32-bit ARM numbers from 0xf0000. */
#define ARM_PRIVATE(number) (SYSCALL_LIMIT + (number))

struct syscall {
	short number;    /* for AArch64 */
	short number_32; /* for 32-bit ARM (EABI) */
	bool restarts_after_handler;
	void (*handler)(void);
};

/* clang-format off */
#define SYSCALL(number, number_32, handler) {number, number_32, true, (void (*)(void))(handler)}
#define SYSCALL_NO_RESTART(number, number_32, handler) \
	{number, number_32, false, (void (*)(void))(handler)}
#define SYSCALL_END {NO_SYSCALL, NO_SYSCALL, false, NULL}
/* clang-format on */

extern const struct syscall capability_syscalls[];
extern const struct syscall core_syscalls[];         /* affinity and barriers */
extern const struct syscall epoll_syscalls[];        /* with eventfd */
extern const struct syscall file_syscalls[];         /* calls on descriptors */
extern const struct syscall file_control_syscalls[]; /* fcntl, ioctl and their kin */
extern const struct syscall file_path_syscalls[];    /* calls on names */
extern const struct syscall file_poll_syscalls[];    /* waiting for descriptors */
extern const struct syscall file_stat_syscalls[];    /* attributes of files */
extern const struct syscall identity_syscalls[];
extern const struct syscall memory_syscalls[];        /* mmap and its kin */
extern const struct syscall memory_advice_syscalls[]; /* madvise and its kin */
extern const struct syscall memory_lock_syscalls[];
extern const struct syscall swap_syscalls[];
extern const struct syscall process_syscalls[];
extern const struct syscall resource_syscalls[];
extern const struct syscall shared_memory_syscalls[];
extern const struct syscall signal_syscalls[];
extern const struct syscall socket_syscalls[];
extern const struct syscall thread_syscalls[];
extern const struct syscall time_syscalls[];

struct trap_frame;

/* The call that a program is making. */
uint32_t syscall_number(const struct trap_frame *frame);

/* Indexes the tables and hooks the exceptions of programs. Call once, before the first spawn. */
void syscall_init(void);
