/* Exceptions in programs, and the memory manager's kills: what each means for the process. */
#pragma once

#include "kernel/user.h"

/* The hooks of struct user_hooks. */
int fault_on_page(struct trap_frame *frame, uaddr_t address, enum user_access access);
void fault_on_exception(struct trap_frame *frame, enum user_exception kind, uaddr_t address);

/* Ends every process that uses the address space `owner`. Never sleeps. */
void fault_out_of_memory(void *owner, const char *reason);
