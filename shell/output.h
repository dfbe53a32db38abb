/*
 * Quantities as people read them. The text is returned by value, so that a call can be an argument
 * of printf:  console_printf("%s\n", pages_text(count).text);
 */
#pragma once

#include "lib/base.h"

#define KIB_PER_PAGE (PAGE_SIZE / KIB)

struct short_text {
	char text[32];
};

/* Such as "512 B" or "77.5 MiB". */
struct short_text bytes_text(uint64_t bytes);
struct short_text pages_text(uint64_t pages);

/* Such as "870 ns" or "12.4 ms". */
struct short_text duration_text(uint64_t duration_ns);

/* The number itself if it fits in so many columns, at least 4; or else such as "123k" or "45M". */
struct short_text count_text(uint64_t count, size_t columns);

/* Rounded to the nearest; 0 if the whole is. */
uint64_t percent_of(uint64_t part, uint64_t whole);

#define BAR_MAX_COLUMNS 60

struct bar {
	char text[BAR_MAX_COLUMNS + 1];
};

/* Fills `part` of `whole`. It rounds up, so that anything at all shows. */
struct bar bar_of(uint64_t part, uint64_t whole, size_t columns);

/* Ends a line that a program has left unfinished. */
void output_start_line(void);

/* Replaces control bytes with '?', so that a name cannot send commands to the terminal. */
void output_make_printable(char *text);
