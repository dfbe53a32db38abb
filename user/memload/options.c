/* The command line. */
#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/size.h"
#include "user/memload/memload.h"

/* Patterns divide their pages into thirds. */
#define MIN_PAGES 3
#define MAX_PAGES (1UL << 30)

static const char option_help[] =
	"options:\n"
	"  --size BYTES         as 160M or 2G (128M)\n"
	"  --passes N           do it N times (1)\n"
	"  --references N       in a pass (the load's own number, scaled to the size)\n"
	"  --writes PERCENT     references that write (the load's own share)\n"
	"  --stride PAGES       step of the loads that go in order\n"
	"  --direction up|down  the way in which they go, after the fill (up)\n"
	"  --packing N          data that compresses about N to 1 (1)\n"
	"  --zeros              data that is all zeros\n"
	"  --hold SECONDS       sleep after the fill\n"
	"  --seed N             other data and other random choices (0)\n"
	"  --verify             end by checking every byte\n"
	"  --trace              print the references, as `R PAGE` or `W PAGE`, but make none\n"
	"  --quiet              print nothing unless something is wrong\n";

static void help_and_exit(int status)
{
	puts("usage: memload LOAD [OPTION...]\nloads:");
	for (const struct load *load = loads; load->name; load++)
		printf("  %-20s %s\n", load->name, load->summary);
	fputs(option_help, stdout);
	exit(status);
}

__attribute__((format(printf, 1, 2))) static _Noreturn void refuse(const char *format, ...)
{
	va_list list;

	fputs("memload: ", stderr);
	va_start(list, format);
	vfprintf(stderr, format, list);
	va_end(list);
	fputs(" (try memload --help)\n", stderr);
	exit(2);
}

static uint64_t parse_number(const char *name, const char *text, uint64_t least, uint64_t most)
{
	char *end;
	uint64_t number = strtoull(text, &end, 10);

	if (!isdigit((unsigned char)*text) || *end || number < least || number > most)
		refuse("%s takes a number from %llu to %llu, not '%s'", name,
		       (unsigned long long)least, (unsigned long long)most, text);
	return number;
}

/* Returns the size in pages, rounded up. */
static uint32_t parse_size(const char *text)
{
	uint64_t bytes;

	if (!size_parse(text, 1, &bytes) || bytes < MIN_PAGES * PAGE_SIZE ||
	    bytes > (uint64_t)MAX_PAGES * PAGE_SIZE)
		refuse("'%s' is not a size from 12K to 4096G, such as 160M", text);
	return (bytes + PAGE_SIZE - 1) / PAGE_SIZE;
}

static unsigned parse_percent(const char *name, const char *text)
{
	uint64_t percent;

	if (!percent_parse(text, &percent))
		refuse("%s takes a number from 0 to 100, not '%s'", name, text);
	return percent;
}

static bool parse_direction(const char *text)
{
	if (strcmp(text, "up") != 0 && strcmp(text, "down") != 0)
		refuse("the direction is up or down, not '%s'", text);
	return strcmp(text, "down") == 0;
}

static const struct load *find_load(const char *name)
{
	for (const struct load *load = loads; load->name; load++)
		if (strcmp(load->name, name) == 0)
			return load;
	refuse("there is no load named '%s'", name);
}

/* Returns false if the name is not that of an option without a value. */
static bool set_flag(struct options *options, const char *name)
{
	if (strcmp(name, "--zeros") == 0)
		options->zeros = true;
	else if (strcmp(name, "--verify") == 0)
		options->verify = true;
	else if (strcmp(name, "--trace") == 0)
		options->trace = true;
	else if (strcmp(name, "--quiet") == 0)
		options->quiet = true;
	else
		return false;
	return true;
}

static void set_value(struct options *options, const char *name, const char *value)
{
	if (strcmp(name, "--size") == 0)
		options->pages = parse_size(value);
	else if (strcmp(name, "--passes") == 0)
		options->passes = parse_number(name, value, 1, UINT32_MAX);
	else if (strcmp(name, "--references") == 0)
		options->references = parse_number(name, value, 1, UINT32_MAX);
	else if (strcmp(name, "--writes") == 0)
		options->write_percent = parse_percent(name, value);
	else if (strcmp(name, "--stride") == 0)
		options->stride = parse_number(name, value, 1, MAX_PAGES);
	else if (strcmp(name, "--direction") == 0)
		options->downward = parse_direction(value);
	else if (strcmp(name, "--packing") == 0)
		options->packing = parse_number(name, value, 1, 512);
	else if (strcmp(name, "--hold") == 0)
		options->hold_seconds = parse_number(name, value, 0, INT32_MAX);
	else if (strcmp(name, "--seed") == 0)
		options->seed = parse_number(name, value, 0, UINT32_MAX);
	else
		refuse("there is no option '%s'", name);
}

struct options options_parse(int argc, char **argv)
{
	if (argc < 2)
		help_and_exit(2);
	for (int i = 1; i < argc; i++)
		if (strcmp(argv[i], "--help") == 0 || strcmp(argv[i], "-h") == 0)
			help_and_exit(0);

	const struct load *load = find_load(argv[1]);
	struct options options = {
		.load = load,
		.pages = STANDARD_PAGES,
		.passes = 1,
		.write_percent = load->write_percent,
		.stride = load->stride,
		.packing = 1,
	};

	for (int i = 2; i < argc; i++) {
		char *name = argv[i], *equals = strchr(name, '=');

		if (equals) {
			*equals = '\0';
			set_value(&options, name, equals + 1);
		} else if (!set_flag(&options, name)) {
			set_value(&options, name, ++i < argc ? argv[i] : "");
		}
	}
	if (!options.references)
		options.references = (uint64_t)load->references * options.pages / STANDARD_PAGES;
	return options;
}
