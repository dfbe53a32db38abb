/* Exceptions in programs, and the memory manager's kills: what each means for the process. */
#pragma once

#include "kernel/memory.h"
#include "kernel/user.h"

/* The hooks of struct user_hooks. */
int fault_on_page(struct trap_frame *frame, uaddr_t address, enum user_access access);
void fault_on_exception(struct trap_frame *frame, enum user_exception kind, uaddr_t address);

/* Their `owner` is an address space, and stands for every process that uses it. */
extern const struct oom_hooks fault_oom_hooks;
