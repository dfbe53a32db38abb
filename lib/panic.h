/* Stopping on a broken invariant. Bad input, a full disk or a failed device is never one. */
#pragma once

#include "lib/base.h"

/* Stops every core and prints the message, the registers and a backtrace. */
NORETURN PRINTF_LIKE(1, 2) void panic(const char *format, ...);

#define ASSERT(condition)                                                                          \
	((condition) ? (void)0 : panic("%s:%d: expected %s", __FILE__, __LINE__, #condition))
