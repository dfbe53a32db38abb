/* ebb-replay: what a page trace costs under Ebb's policies, under two others, and at best. */
#include <ebb/ebb.h>
#include <err.h>
#include <getopt.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "tools/replay/baseline.h"
#include "tools/replay/simulate.h"

#define DEFAULT_FRAMES     19840
#define DEFAULT_LATENCY_US 100

static const char usage[] =
	"usage: ebb-replay [OPTION]... TRACE\n"
	"Replay a page trace through mm/, beside LRU, S3-FIFO and Belady's optimum.\n"
	"TRACE is a file, or - for standard input, with a line such as 'R 12' or 'W 0x1f' for\n"
	"each read or write of a page.\n"
	"\n"
	"  --frames N        the size of RAM in pages (19840)\n"
	"  --policy NAME     replay this policy of Ebb's alone, not all of them\n"
	"  --baselines       replay only those three\n"
	"  --warm            first write as many other pages, which are then never used again\n"
	"  --set NAME=VALUE  set a tunable, such as vm.readahead=0\n"
	"  --packs N         pages compress N to 1 (1: not at all)\n"
	"  --latency US      the time that the disk takes over a request (100)\n"
	"  --stats           also print mm/'s event counters\n"
	"  --json            print one JSON object\n";

static const struct option long_options[] = {
	{"frames", required_argument, NULL, 'f'},
	{"policy", required_argument, NULL, 'p'},
	{"baselines", no_argument, NULL, 'b'},
	{"set", required_argument, NULL, 's'},
	{"packs", required_argument, NULL, 'c'},
	{"latency", required_argument, NULL, 'l'},
	{"stats", no_argument, NULL, 'v'},
	{"json", no_argument, NULL, 'j'},
	{"warm", no_argument, NULL, 'w'},
	{"help", no_argument, NULL, 'h'},
	{0},
};

struct options {
	struct experiment experiment;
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

static void parse_option(struct options *options, int letter, char *argument)
{
	struct experiment *experiment = &options->experiment;

	switch (letter) {
	case 'f':
		experiment->frames =
			parse_number("--frames", argument, EBB_MIN_FRAMES, EBB_MAX_FRAMES);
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
		errx(2, "try --help");
	}
}

static struct trace load_trace(const char *path)
{
	if (!strcmp(path, "-"))
		return trace_read(stdin, "standard input");

	FILE *file = fopen(path, "r");

	if (!file)
		err(1, "%s", path);

	struct trace trace = trace_read(file, path);

	fclose(file);
	return trace;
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

	struct trace trace = load_trace(argv[optind]);

	if (options.starts_warm)
		trace_warm(&trace);
	compare(&options, &trace);
	trace_free(&trace);
	return 0;
}
