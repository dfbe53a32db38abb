/*
 * Formatted text. The conversions are C's %d %i %u %x %X %o %c %s %p and %%, with the flags
 * "-0+#", width and precision (also as "*") and the sizes hh, h, l, ll and z. No floating point.
 */
#pragma once

#include <stdarg.h>

#include "lib/base.h"

/* Receives formatted text piece by piece. The pieces are not terminated. */
typedef void format_sink_t(void *context, const char *text, size_t length);

/* Formats text of any length into a sink. Returns its length. */
size_t format_to_sink(format_sink_t *sink, void *context, const char *format, va_list arguments);

#if __STDC_HOSTED__
#include <stdio.h>
#else
PRINTF_LIKE(3, 4) int snprintf(char *buffer, size_t size, const char *format, ...);
int vsnprintf(char *buffer, size_t size, const char *format, va_list arguments);
#endif
