/*
 * The end of a process.
 *
 * Whoever ends a process only records why and tells its tasks. Each of them exits by itself, on
 * its way out of the kernel, and the last releases everything but a zombie for the parent.
 */
#pragma once

#include "posix/proc/task.h"

/* Ends a process, unless it is ending already. Needs process_lock, and never sleeps. */
void process_end_by_signal(struct process *process, int signal, const char *cause);

/* Ends the calling process: exit_group(2). */
NORETURN void process_exit(int code);

/* Ends the calling process as if by an uncaught signal. */
NORETURN void process_die(int signal, const char *cause);

/* Ends the calling task: exit(2). If it is the last, `code` is that of the process. */
NORETURN void task_exit(int code);

/* Ends the caller's fellow tasks and waits for them. Returns false if it must exit itself. */
bool task_outlive_others(void);

/* Gives up the caller's address space for `next`, which may be NULL. It must be the only task. */
void process_replace_memory(struct address_space *next);
