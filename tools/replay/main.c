/* ebb-replay: what a page trace costs under Ebb's policies, under two others, and at best. */
#include <ebb/ebb.h>
#include <err.h>
#include <getopt.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "lib/size.h"
#include "tools/replay/baseline.h"
#include "tools/replay/simulate.h"

#define DEFAULT_FRAMES     19840
#define DEFAULT_LATENCY_US 100

static const char usage[] =
	"usage: ebb-replay [OPTION]... TRACE\n"
	"Replay a page trace through mm/, beside LRU, S3-FIFO and Belady's optimum.\n"
	"TRACE is a file, or - for standard input, with a line such as 'R 12' or 'W 0x1f' for\n"
	"each read or write of a page. CSV, addresses, Valgrind's lackey output, reference\n"
	"strings and compressed files are read too: see docs/replay.md.\n"
	"\n"
	"  --frames N        the size of RAM, in pages or as 80M (19840)\n"
	"  --ceiling         make that a limit on the program, in a larger machine\n"
	"  --policy NAME     replay this policy of Ebb's alone, not all of them\n"
	"  --baselines       replay only those three\n"
	"  --warm            first write as many other pages, which are then never used again\n"
	"  --set NAME=VALUE  set a tunable, such as vm.readahead=0\n"
	"  --packs N         pages compress N to 1 (1: not at all)\n"
	"  --latency US      the time that the disk takes over a request (100)\n"
	"  --stats           also print the faults, and mm/'s other event counters\n"
	"  --json            print one JSON object\n"
	"  --first N         replay only the first N references\n"
	"\n"
	"Where a trace leaves doubt:\n"
	"  --unit page|byte  its numbers are pages, or byte addresses\n"
	"  --column N|all    the Nth word of each line is the number, or all of them are\n"
	"  --hex             numbers without 0x are hexadecimal\n";

static const struct option long_options[] = {
	{"frames", required_argument, NULL, 'f'},
	{"ceiling", no_argument, NULL, 'g'},
	{"policy", required_argument, NULL, 'p'},
	{"baselines", no_argument, NULL, 'b'},
	{"set", required_argument, NULL, 's'},
	{"packs", required_argument, NULL, 'c'},
	{"latency", required_argument, NULL, 'l'},
	{"stats", no_argument, NULL, 'v'},
	{"json", no_argument, NULL, 'j'},
	{"warm", no_argument, NULL, 'w'},
	{"first", required_argument, NULL, 'n'},
	{"unit", required_argument, NULL, 'u'},
	{"column", required_argument, NULL, 'k'},
	{"hex", no_argument, NULL, 'x'},
	{"help", no_argument, NULL, 'h'},
	{0},
};

struct options {
	struct experiment experiment;
	struct notation notation;
	const char *policy; /* NULL for all */
	bool baselines_only;
	bool starts_warm;
	bool shows_stats;
	bool is_json;
};

static const struct ebb_tunable *policies(void)
{
	return ebb_tunable_at(ebb_tunable_find("vm.policy"));
}

static uint32_t parse_number(const char *option, const char *text, uint32_t least, uint32_t most)
{
	char *end;
	unsigned long number = strtoul(text, &end, 10);

	if (end == text || *end || number < least || number > most)
		errx(2, "%s takes a number from %u to %u, not '%s'", option, least, most, text);
	return number;
}

static uint32_t parse_frames(const char *text)
{
	uint64_t frames;

	if (!size_parse(text, EBB_PAGE_SIZE, &frames) || frames < 1 || frames > EBB_MAX_FRAMES)
		errx(2, "--frames takes a number from 1 to %u, or a size such as 80M, not '%s'",
		     EBB_MAX_FRAMES, text);
	return frames;
}

static enum unit parse_unit(const char *text)
{
	if (!strcasecmp(text, "page") || !strcasecmp(text, "pages"))
		return UNIT_PAGES;
	if (!strcasecmp(text, "byte") || !strcasecmp(text, "bytes"))
		return UNIT_BYTES;
	errx(2, "--unit takes page or byte, not '%s'", text);
}

static const char *parse_policy(const char *name)
{
	for (uint32_t i = 0; i <= policies()->max; i++)
		if (!strcasecmp(name, policies()->choices[i]))
			return policies()->choices[i];
	errx(2, "there is no policy '%s'", name);
}

static void parse_setting(struct options *options, char *text)
{
	struct experiment *experiment = &options->experiment;
	const char *name = strsep(&text, "=");

	if (!text)
		errx(2, "--set takes NAME=VALUE, not '%s'", name);
	if (ebb_tunable_find(name) < 0)
		errx(2, "there is no tunable '%s'", name);
	if (experiment->setting_count == MOST_SETTINGS)
		errx(2, "--set can be given at most %d times", MOST_SETTINGS);
	if (!strcasecmp(name, policies()->name))
		options->policy = parse_policy(text);
	else
		experiment->settings[experiment->setting_count++] = (struct setting){name, text};
}

static void parse_notation(struct notation *notation, int letter, const char *argument)
{
	switch (letter) {
	case 'n':
		notation->first = parse_number("--first", argument, 1, UINT32_MAX);
		break;
	case 'u':
		notation->unit = parse_unit(argument);
		break;
	case 'k':
		notation->column = strcasecmp(argument, "all") != 0
		                           ? parse_number("--column", argument, 1, 1000)
		                           : EVERY_COLUMN;
		break;
	case 'x':
		notation->is_hexadecimal = true;
		break;
	default:
		errx(2, "try --help");
	}
}

static void parse_option(struct options *options, int letter, char *argument)
{
	struct experiment *experiment = &options->experiment;

	switch (letter) {
	case 'f':
		experiment->frames = parse_frames(argument);
		break;
	case 'g':
		experiment->is_ceiling = true;
		break;
	case 'p':
		options->policy = parse_policy(argument);
		break;
	case 'b':
		options->baselines_only = true;
		break;
	case 'w':
		options->starts_warm = true;
		break;
	case 's':
		parse_setting(options, argument);
		break;
	case 'c':
		experiment->noise_bytes = EBB_PAGE_SIZE / parse_number("--packs", argument, 1, 512);
		break;
	case 'l':
		experiment->latency_ns =
			UINT64_C(1000) * parse_number("--latency", argument, 0, 1000000);
		break;
	case 'v':
		options->shows_stats = true;
		break;
	case 'j':
		options->is_json = true;
		break;
	case 'h':
		fputs(usage, stdout);
		exit(0);
	default:
		parse_notation(&options->notation, letter, argument);
	}
}

static struct trace load_trace(const char *path, const struct notation *notation)
{
	bool is_piped = !strcmp(path, "-");
	FILE *file = is_piped ? stdin : fopen(path, "r");
	struct trace trace;

	if (!file)
		err(1, "%s", path);
	if (!trace_read(file, is_piped ? "standard input" : path, notation, &trace))
		exit(1);
	fclose(file);
	return trace;
}

static bool has_a_write(const struct trace *trace)
{
	for (size_t i = 0; i < trace->length; i++)
		if (trace->references[i].is_write)
			return true;
	return false;
}

static void print_heading(const struct options *options, const struct trace *trace)
{
	if (options->is_json) {
		printf("{\"references\": %zu, \"pages\": %zu, \"frames\": %u", trace->length,
		       trace->distinct_pages, options->experiment.frames);
		return;
	}
	printf("%zu references to %zu pages, in %u frames\n\n", trace->length,
	       trace->distinct_pages, options->experiment.frames);
	printf("%-10s %10s %10s %10s %10s\n", "", "page-ins", "page-outs", "reads", "writes");
}

static void print_counter(const struct options *options, const char *name, uint64_t value)
{
	if (options->is_json && strcmp(name, "page_ins") != 0 && strcmp(name, "page_outs") != 0)
		printf(", \"%s\": %" PRIu64, name, value);
	else if (!options->is_json && value)
		printf("  %-18s %11" PRIu64 "\n", name, value);
}

/* `stats` is NULL for a baseline. */
static void print_row(const struct options *options, const char *name, struct traffic traffic,
                      const struct ebb_stats *stats)
{
	printf(options->is_json ? ", \"%s\": {\"page_ins\": %" PRIu64 ", \"page_outs\": %" PRIu64
	                          ", \"read_requests\": %" PRIu64 ", \"write_requests\": %" PRIu64
	                        : "%-10s %10" PRIu64 " %10" PRIu64 " %10" PRIu64 " %10" PRIu64 "\n",
	       name, traffic.page_ins, traffic.page_outs, traffic.read_requests,
	       traffic.write_requests);
	if (stats && options->shows_stats) {
#define PRINT_COUNTER(counter) print_counter(options, #counter, stats->counter);
		EBB_EVENT_STATS(PRINT_COUNTER)
	} else if (options->shows_stats) {
		print_counter(options, "faults", traffic.faults);
	}
	if (options->is_json)
		putchar('}');
}

static void compare(const struct options *options, const struct trace *trace)
{
	const struct experiment *experiment = &options->experiment;

	print_heading(options, trace);
	print_row(options, "optimum", replay_optimum(trace, experiment->frames), NULL);
	print_row(options, "lru", replay_lru(trace, experiment->frames), NULL);
	print_row(options, "s3-fifo", replay_s3_fifo(trace, experiment->frames), NULL);
	for (uint32_t i = 0; i <= policies()->max && !options->baselines_only; i++) {
		const char *policy = policies()->choices[i];
		struct ebb_stats stats;

		if (!options->policy || options->policy == policy)
			print_row(options, policy, replay_ebb(trace, experiment, policy, &stats),
			          &stats);
	}
	if (options->is_json)
		puts("}");
}

int main(int argc, char **argv)
{
	struct options options = {.experiment = {
					  .frames = DEFAULT_FRAMES,
					  .noise_bytes = EBB_PAGE_SIZE,
					  .latency_ns = UINT64_C(1000) * DEFAULT_LATENCY_US,
				  }};

	for (int letter; (letter = getopt_long(argc, argv, "h", long_options, NULL)) != -1;)
		parse_option(&options, letter, optarg);
	if (optind != argc - 1) {
		fputs(usage, stderr);
		return 2;
	}
	if (options.experiment.frames < EBB_MIN_FRAMES && !options.baselines_only)
		errx(2,
		     "--frames takes a number from %u, the least that mm/ runs in; "
		     "with --baselines, any will do",
		     EBB_MIN_FRAMES);

	struct trace trace = load_trace(argv[optind], &options.notation);

	if (!options.is_json && !options.shows_stats && !has_a_write(&trace))
		warnx("the trace only reads, so no page goes to disk; --stats counts its faults");
	if (options.starts_warm)
		trace_warm(&trace);
	compare(&options, &trace);
	trace_free(&trace);
	return 0;
}
