/* Replacing a process's program. */
#pragma once

#include "posix/proc/program.h"

/* execve(2). Returns only if it fails, with a negative errno. */
int exec_current(uaddr_t path, uaddr_t argv, uaddr_t envp);

/*
 * The point of no return: gives the calling process, which has no other task, to a mapped program,
 * frees `program` and enters it.
 */
NORETURN void exec_enter(struct program *program);
