/* Runs a load and reports how long it took. */
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "user/memload/memload.h"

static uint64_t milliseconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (uint64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static void hold(const struct options *options)
{
	if (!options->hold_seconds || options->trace)
		return;
	if (!options->quiet)
		printf("memload: holding %p\n", region_address());
	fflush(stdout);
	sleep(options->hold_seconds);
}

static void fill(const struct options *options, uint32_t round)
{
	for (uint32_t page = 0; page < options->pages; page++)
		region_fill(page, round);
	hold(options);
}

static void verify(const struct options *options)
{
	for (uint32_t i = 0; i < options->pages; i++)
		region_verify(options->downward ? options->pages - 1 - i : i);
}

static void run_pattern(const struct options *options)
{
	region_map(options);
	fill(options, 0);
	for (uint64_t step = 0; step < options->references * options->passes; step++)
		region_reference(load_reference(options, step));
	if (options->verify)
		verify(options);
}

static void run_verify(const struct options *options)
{
	region_map(options);
	for (uint32_t pass = 0; pass < options->passes; pass++) {
		fill(options, pass);
		verify(options);
	}
}

static void run_touch(const struct options *options)
{
	for (uint32_t pass = 0; pass < options->passes; pass++) {
		region_map(options);
		for (uint32_t page = 0; page < options->pages; page++)
			region_touch(page);
		hold(options);
		region_unmap();
	}
}

int main(int argc, char **argv)
{
	static void (*const run[])(const struct options *) = {
		[LOAD_PATTERN] = run_pattern,
		[LOAD_VERIFY] = run_verify,
		[LOAD_TOUCH] = run_touch,
	};
	struct options options = options_parse(argc, argv);
	uint64_t start = milliseconds();

	if (options.trace)
		setvbuf(stdout, NULL, _IOFBF, 1 << 16);
	run[options.load->kind](&options);

	unsigned long elapsed = milliseconds() - start;

	if (!options.quiet && !options.trace)
		printf("memload: %s of %lu pages ok in %lu.%03lu s\n", options.load->name,
		       (unsigned long)options.pages, elapsed / 1000, elapsed % 1000);
	return 0;
}
