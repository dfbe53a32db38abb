/* The calls that Ebb lacks. */
#pragma once

#include "posix/syscall/syscall.h"

/* Linux's names, by number, or NULL. mk/syscalls.mk makes them from its headers. */
extern const char *const syscall_names_64[SYSCALL_LIMIT], *const syscall_names_32[SYSCALL_LIMIT];

/* Names the call and the calling program in dmesg, the first time that any program makes it. */
void syscall_report_missing(uint32_t number);
