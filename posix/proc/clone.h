/* New processes and threads that continue from the caller's system call. */
#pragma once

#include "lib/base.h"

#define CLONE_SIGNAL_MASK    0xffUL
#define CLONE_VM             BIT(8)
#define CLONE_FS             BIT(9)
#define CLONE_FILES          BIT(10)
#define CLONE_SIGHAND        BIT(11)
#define CLONE_VFORK          BIT(14)
#define CLONE_THREAD         BIT(16)
#define CLONE_SYSVSEM        BIT(18)
#define CLONE_SETTLS         BIT(19)
#define CLONE_PARENT_SETTID  BIT(20)
#define CLONE_CHILD_CLEARTID BIT(21)
#define CLONE_DETACHED       BIT(22)
#define CLONE_CHILD_SETTID   BIT(24)

struct clone_request {
	uint64_t flags;
	uaddr_t stack; /* 0 keeps the caller's stack pointer */
	uaddr_t parent_tid, child_tid;
	uint64_t tls;
};

/*
 * clone(2), as fork, vfork, posix_spawn and pthread_create use it: a thread shares everything, and
 * a process shares at most its memory. Returns the new id, -EINVAL, -EAGAIN or -ENOMEM.
 */
int clone_current(const struct clone_request *request);
