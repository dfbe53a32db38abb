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

#define STDOUT          1
#define CLOCK_MONOTONIC 1

#define SWEEP_WEIGHT     (2UL * REWRITES)
#define ANNOUNCE_SECONDS 2
#define PAGES_PER_LOOK   256 /* at the clock */

struct part {
	uint64_t *start;
	uint64_t *end;
	uint64_t generation; /* how often it has been written */
};

/* Work counts pages. A sweep's may wait for the disk, so each weighs as much as all its rewrites.
 */
static struct {
	bool quiet;
	const char *step;
	uint64_t weight, done, total;
	long next_second;
} progress;

static long seconds_now(void)
{
	long time[2] = {0};

	system_call(SYS_CLOCK_GETTIME, CLOCK_MONOTONIC, (long)time, 0, 0);
	return time[0];
}

static char *append(char *end, const char *text)
{
	while (*text != '\0')
		*end++ = *text++;
	return end;
}

/* In one write, or a row of the shell's could land inside the line. */
static void announce(void)
{
	uint64_t percent = progress.done * 100 / progress.total;
	char line[80];
	char *end = append(line, "demo: ");

	if (percent >= 10)
		*end++ = (char)('0' + percent / 10);
	*end++ = (char)('0' + percent % 10);
	end = append(append(append(end, "% done; "), progress.step), "\n");
	if (!progress.quiet)
		system_call(SYS_WRITE, STDOUT, (long)line, end - line, 0);
	progress.next_second = seconds_now() + ANNOUNCE_SECONDS;
}

static void begin_step(const char *step, uint64_t weight)
{
	progress.step = step;
	progress.weight = weight;
	announce();
}

static void begin_page(const uint64_t *page)
{
	if ((uintptr_t)page / PAGE_BYTES % PAGES_PER_LOOK == 0 &&
	    seconds_now() >= progress.next_second)
		announce();
	progress.done += progress.weight;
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

	for (uint64_t *page = part->start; page < part->end; page += PAGE_WORDS) {
		begin_page(page);
		for (uint64_t *word = page; word < page + PAGE_WORDS; word++)
			*word = expected(word, generation);
	}
}

static void check_part(const struct part *part)
{
	for (const uint64_t *page = part->start; page < part->end; page += PAGE_WORDS) {
		begin_page(page);
		for (const uint64_t *word = page; word < page + PAGE_WORDS; word++)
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
	begin_step("rewriting a sixth of the pages", 1);
	for (int i = 0; i < REWRITES; i++) {
		check_part(working_set);
		write_part(working_set);
	}

	begin_step("checking every byte", SWEEP_WEIGHT);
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

	size_t pages = parse_count(argv[1]), rounds = parse_count(argv[2]);

	progress.quiet = argv[3] != NULL;
	progress.total = SWEEP_WEIGHT * (pages + rounds * (pages + pages / PARTS + 1));
	map_parts(parts, pages);

	begin_step("writing every page", SWEEP_WEIGHT);
	for (int i = 0; i < PARTS; i++)
		write_part(&parts[i]);
	for (size_t round = 0; round < rounds; round++)
		run_round(parts, &parts[round % PARTS]);
	finish(DEMO_PASSED);
}

__asm__(".global _start\n"
        "_start: mov x0, sp\n"
        "        b demo_main\n");
