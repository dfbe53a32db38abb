/*
 * The program behind the shell's `demo` command. It runs at EL0 and needs no C library.
 *
 *     demo PAGES ROUNDS [quiet]
 *
 * It fills PAGES pages. In each round it then rewrites one part of them several times, which
 * gives the pager a working set to find, and reads all of them. Every read checks every byte.
 */
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "shell/demo/status.h"
#include "shell/demo/system_call.h"

#define PAGE_BYTES 4096
#define PAGE_WORDS (PAGE_BYTES / sizeof(uint64_t))
#define PARTS      6
#define REWRITES   4

/* Odd, and with no pattern in its bits: its multiples neither repeat nor compress. */
#define GOLDEN_RATIO 0x9e3779b97f4a7c15u

#define STDOUT 1

struct part {
	uint64_t *start;
	uint64_t *end;
	uint64_t generation; /* how often it has been written */
};

static bool quiet;

static void announce(const char *text)
{
	long length = 0;

	while (text[length] != '\0')
		length++;
	if (!quiet)
		system_call(SYS_WRITE, STDOUT, (long)text, length, 0);
}

static size_t parse_count(const char *digits)
{
	size_t count = 0;

	while (*digits >= '0' && *digits <= '9')
		count = count * 10 + (size_t)(*digits++ - '0');
	return count;
}

/* No two words ever hold the same value, so a stale or misplaced page cannot pass the check. */
static uint64_t expected(const uint64_t *word, uint64_t generation)
{
	return ((uintptr_t)word + (generation << 48)) * GOLDEN_RATIO;
}

static void write_part(struct part *part)
{
	uint64_t generation = ++part->generation;

	for (uint64_t *word = part->start, *end = part->end; word < end; word++)
		*word = expected(word, generation);
}

static void check_part(const struct part *part)
{
	for (const uint64_t *word = part->start; word < part->end; word++) {
		if (*(const volatile uint64_t *)word != expected(word, part->generation))
			finish(DEMO_WRONG_BYTE);
	}
}

static void map_parts(struct part parts[PARTS], size_t pages)
{
	long address = system_call(SYS_MMAP, 0, (long)(pages * PAGE_BYTES), PROT_READ | PROT_WRITE,
	                           MAP_PRIVATE_ANONYMOUS);
	uint64_t *memory = (uint64_t *)address;

	if (address < 0)
		finish(DEMO_NO_MEMORY);

	for (size_t i = 0; i < PARTS; i++) {
		parts[i].start = memory + pages * i / PARTS * PAGE_WORDS;
		parts[i].end = memory + pages * (i + 1) / PARTS * PAGE_WORDS;
		parts[i].generation = 0;
	}
}

static void run_round(struct part parts[PARTS], struct part *working_set)
{
	announce("demo: rewriting a sixth of the pages\n");
	for (int i = 0; i < REWRITES; i++) {
		check_part(working_set);
		write_part(working_set);
	}

	announce("demo: checking every byte\n");
	for (int i = 0; i < PARTS; i++)
		check_part(&parts[i]);
}

/* `stack` is the stack pointer at entry: the argument count, and then the arguments. */
_Noreturn void demo_main(const char *const *stack)
{
	const char *const *argv = stack + 1;
	struct part parts[PARTS];

	if ((uintptr_t)stack[0] < 3)
		finish(DEMO_BAD_USAGE);
	quiet = argv[3] != NULL;
	map_parts(parts, parse_count(argv[1]));

	announce("demo: writing every page\n");
	for (int i = 0; i < PARTS; i++)
		write_part(&parts[i]);
	for (size_t round = 0; round < parse_count(argv[2]); round++)
		run_round(parts, &parts[round % PARTS]);
	finish(DEMO_PASSED);
}

__asm__(".global _start\n"
        "_start: mov x0, sp\n"
        "        b demo_main\n");
