/* A temporary working directory in which a test runs the system's own tools. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "lib/base.h"

/* The set-up and the tear-down of a cmocka group. */
int workshop_enter(void **state);
int workshop_leave(void **state);

/* Runs a shell command, and fails the test if that fails. */
PRINTF_LIKE(1, 2) void shell(const char *format, ...);

/* Maps a file, shared. The mapping lasts until the next call. */
uint8_t *map_file(const char *path, size_t *size);

#define assert_contains(text, part) assert_non_null(strstr(text, part))

/* A test that has no use for cmocka's state. */
#define TEST(name) static void name(void **state __attribute__((unused)))
