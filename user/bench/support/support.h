/*
 * What the benchmark's programs have in common. Each is one static binary that runs on Ebb and on
 * Linux, checks all that it reads, and is called as `PROGRAM COMMAND NUMBER...`.
 *
 * The benchmark reads two kinds of line from them: "figure NAME VALUE" for what only the program
 * can measure, and "result COMMAND ok" once everything has checked out.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#define PAGE_BYTES ((size_t)4096)
#define PAGE_WORDS (PAGE_BYTES / sizeof(uint64_t))
#define MIB_PAGES  ((size_t)256)
#define NS_PER_MS  1000000

/* Ends the program, naming the condition, unless it holds. */
#define CHECK(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, #condition))
_Noreturn void fail(const char *file, int line, const char *condition);

struct command {
	const char *name;
	const char *usage; /* a word for each number that it takes */
	void (*run)(void);
};

/* The whole of main(). The list ends with an entry that has no name. */
int run_command(const struct command *commands, int argc, char **argv);

/* The command's next number, which is never 0. */
size_t next_argument(void);

void print_figure(const char *name, double value);

uint64_t now_ns(void);

/* Scrambles a number, so that neighbours give results that have nothing in common. */
uint64_t scramble(uint64_t number);

/* Every run draws the same numbers. */
size_t random_below(size_t limit);

/* The numbers below `count`, in random order. The caller frees them. */
uint32_t *shuffled(size_t count);

/* Untouched anonymous memory. `flags` has MAP_PRIVATE or MAP_SHARED. */
void *map_pages(size_t pages, int flags);

/* Returns 0 in the child, as fork() does. */
pid_t start_child(void);

/* Waits for a child, or for any if `child` is -1. It must have succeeded. */
void finish_child(pid_t child);
