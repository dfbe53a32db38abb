/*
 * As much of Unicode as file names need.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Returns the number of units, -EINVAL for malformed text, or -ENAMETOOLONG past `capacity`. */
int utf8_to_utf16(const char *text, size_t length, uint16_t *units, size_t capacity);

/* Writes up to three bytes a unit and returns how many. A lone surrogate is encoded as it is. */
size_t utf16_to_utf8(const uint16_t *units, size_t count, char *text);

/* The small form of a Latin, Greek or Cyrillic capital; any other unit is returned unchanged. */
uint16_t unicode_to_lower(uint16_t unit);
