/*
 * generations COUNT: each process forks and exits, and its child writes one more page. Were shadow
 * objects to pile up, both memory use and the time of a generation would grow with their number.
 */
#include "semantics.h"

#include <sys/sysinfo.h>

#define PAGES   64
#define REPORTS 10

/* Checks that each page holds the last generation that wrote it, and writes the next one. */
static void check_and_write(char *memory, long generation)
{
	for (long age = 1; age <= PAGES && age < generation; age++)
		CHECK(*(long *)(memory + (generation - age) % PAGES * PAGE) == generation - age);
	*(long *)(memory + generation % PAGES * PAGE) = generation;
}

static void report(long generation, int64_t each_ns)
{
	struct sysinfo system;

	do
		sleep_ms(10);
	while (getppid() != 1); /* until the parent has finished its exit */
	CHECK(sysinfo(&system) == 0);

	unsigned long used = system.totalram - system.freeram + system.totalswap - system.freeswap;

	dprintf(STDOUT_FILENO, "generation %ld: %lu pages in use, %ld us each\n", generation,
	        used * system.mem_unit / PAGE, each_ns / 1000);
}

static void live_through(long count)
{
	char *memory = map_pages(PAGES, MAP_PRIVATE);
	int64_t start_ns = now_ns(CLOCK_MONOTONIC);

	for (long generation = 1; generation <= count; generation++) {
		pid_t child = fork();

		CHECK(child >= 0);
		if (child > 0)
			_exit(0);
		check_and_write(memory, generation);
		if (generation % (count / REPORTS) == 0) {
			report(generation,
			       (now_ns(CLOCK_MONOTONIC) - start_ns) / (count / REPORTS));
			start_ns = now_ns(CLOCK_MONOTONIC);
		}
	}
}

int main(int argc, char **argv)
{
	long count = argc > 1 ? strtol(argv[1], NULL, 10) : 0;
	int ends[2];
	char byte;

	CHECK(count >= REPORTS && pipe(ends) == 0);

	/* Printing pages in some text, which must count in the first figure too. */
	dprintf(STDOUT_FILENO, "%ld generations\n", count);
	if (fork() == 0) {
		live_through(count);
		_exit(write(ends[1], "", 1) != 1);
	}
	close(ends[1]);
	return read(ends[0], &byte, 1) != 1;
}
