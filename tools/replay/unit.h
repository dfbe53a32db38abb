/* Telling page numbers from byte addresses, for a trace that does not say which it holds. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum unit {
	UNIT_UNKNOWN,
	UNIT_PAGES,
	UNIT_BYTES
};

struct evidence {
	const uint64_t *numbers; /* each once, in ascending order */
	size_t count;
	size_t references;
	bool is_bare_hexadecimal;
};

/* Returns UNIT_UNKNOWN if the numbers could well be either. */
enum unit unit_guess(const struct evidence *evidence);
