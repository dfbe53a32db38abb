/* ebb-replay: what a page trace costs under Ebb's policies, under two others, and at best. */
#include <ebb/ebb.h>
#include <err.h>
#include <getopt.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "lib/size.h"
#include "tools/replay/baseline.h"
#include "tools/replay/load.h"
#include "tools/replay/progress.h"
#include "tools/replay/simulate.h"

#define DEFAULT_FRAMES     19840
#define DEFAULT_LATENCY_US 100
#define MOST_SIZES         256

static const char usage[] =
	"usage: ebb-replay [OPTION]... TRACE\n"
	"Replay a page trace through mm/, beside LRU, S3-FIFO and Belady's optimum.\n"
	"TRACE is a file, or - for standard input, with a line such as 'R 12' or 'W 0x1f'\n"
	"for each read or write of a page. It may be compressed. See docs/replay.md.\n"
	"\n"
	"  --frames N,...    RAM in pages or as 80M (19840), with a result for each;\n"
	"                    below 64, only the three yardsticks run\n"
	"  --ceiling         make that a limit on the program, in a larger machine\n"
	"  --policy NAME     replay this policy of Ebb's alone, not all of them\n"
	"  --baselines       replay only the yardsticks\n"
	"  --warm            start with RAM full of stale pages, as many as the trace has\n"
	"  --set NAME=VALUE  set a tunable, such as vm.readahead=0\n"
	"  --packs N         pages compress N to 1 (1: not at all)\n"
	"  --latency US      the disk's time for a request, in microseconds (100)\n"
	"  --stats           also print the faults, and mm/'s other event counters\n"
	"  --json            print a JSON object, or a list of them for several sizes\n"
	"  --first N         replay only the first N references\n"
	"\n"
	"Where the trace's suffix or header does not say:\n"
	"  --format NAME     plain, table, lackey, dinero, arc, msr or oracleGeneral\n"
	"  --header NAMES    its columns, as in 'time,op,address,size'\n"
	"  --encoding NAME   such as UTF-16LE (UTF-8, or what a byte-order mark says)\n"
	"  --unit page|byte  its numbers are pages, or byte addresses\n"
	"  --column N|all    the Nth word of each line is the number, or all of them are\n"
	"  --hex             numbers without 0x are hexadecimal\n"
	"\n"
	"A table's cells may be quoted. Its columns are named, for example:\n"
	"  page, vpn, block  the page; or address, addr, offset; or object, obj_id\n"
	"  op, rw, type      R, W, read, write, load, store or fetch\n"
	"  write             or else 1 for a write and 0 for a read\n"
	"  bytes, npages     the size of the access; so is size, except beside pages\n"
	"  pid, disk         whose page it is: each value has pages of its own\n"
	"  time              ignored; any other column is too, with a note\n";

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
	{"format", required_argument, NULL, 't'},
	{"header", required_argument, NULL, 'H'},
	{"encoding", required_argument, NULL, 'e'},
	{"unit", required_argument, NULL, 'u'},
	{"column", required_argument, NULL, 'k'},
	{"hex", no_argument, NULL, 'x'},
	{"help", no_argument, NULL, 'h'},
	{0},
};

struct options {
	struct experiment experiment;
	struct notation notation;
	uint32_t sizes[MOST_SIZES]; /* in frames */
	unsigned size_count;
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

static void parse_sizes(struct options *options, char *list)
{
	options->size_count = 0;
	do {
		if (options->size_count == MOST_SIZES)
			errx(2, "--frames takes at most %d sizes", MOST_SIZES);
		options->sizes[options->size_count++] = parse_frames(strsep(&list, ","));
	} while (list);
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
	case 't':
		notation->format = argument;
		break;
	case 'H':
		notation->header = argument;
		break;
	case 'e':
		notation->encoding = argument;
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
		parse_sizes(options, argument);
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
	if (!trace_load(file, is_piped ? "standard input" : path, notation, &trace))
		exit(1);
	fclose(file);
	return trace;
}

static bool pages_pack(const struct options *options)
{
	return options->experiment.noise_bytes < EBB_PAGE_SIZE;
}

static void print_heading(const struct options *options, const struct trace *trace)
{
	if (options->is_json) {
		printf("{\"references\": %zu, \"pages\": %zu, \"frames\": %u", trace_uses(trace),
		       trace->page_count, options->experiment.frames);
		return;
	}
	printf("%zu references to %zu pages, in %u frames\n\n", trace_uses(trace),
	       trace->page_count, options->experiment.frames);
	printf("%-10s %10s %10s %10s %10s%s\n", "", "page-ins", "page-outs", "reads", "writes",
	       pages_pack(options) ? "   unpacked" : "");
}

static void print_counter(const struct options *options, const char *name, uint64_t value)
{
	if (options->is_json)
		printf(", \"%s\": %" PRIu64, name, value);
	else if (value)
		printf("  %-18s %11" PRIu64 "\n", name, value);
}

/* Three of mm/'s counters have names that cover more here. */
static const char *own_name(const char *counter)
{
	if (!strcmp(counter, "faults"))
		return "traps";
	if (!strcmp(counter, "page_ins"))
		return "swap_ins";
	return !strcmp(counter, "page_outs") ? "swap_outs" : counter;
}

static void print_stats(const struct options *options, const struct ebb_stats *stats)
{
#define PRINT_COUNTER(counter) print_counter(options, own_name(#counter), stats->counter);
	EBB_EVENT_STATS(PRINT_COUNTER)
}

/* `stats` is NULL for a baseline. */
static void print_row(const struct options *options, const struct trace *trace, const char *name,
                      struct traffic traffic, const struct ebb_stats *stats)
{
	progress_clear();
	printf(options->is_json ? ", \"%s\": {\"page_ins\": %" PRIu64 ", \"page_outs\": %" PRIu64
	                          ", \"read_requests\": %" PRIu64 ", \"write_requests\": %" PRIu64
	                        : "%-10s %10" PRIu64 " %10" PRIu64 " %10" PRIu64 " %10" PRIu64,
	       name, traffic.page_ins, traffic.page_outs, traffic.read_requests,
	       traffic.write_requests);
	if (pages_pack(options))
		printf(options->is_json ? ", \"unpacked\": %" PRIu64 : " %10" PRIu64,
		       traffic.unpacked);
	if (!options->is_json)
		putchar('\n');
	if (options->shows_stats)
		print_counter(options, "faults", trace_faults(trace, &traffic));
	if (options->shows_stats && stats)
		print_stats(options, stats);
	if (options->is_json)
		putchar('}');
}

static void compare(const struct options *options, const struct trace *trace)
{
	static const struct {
		const char *name;
		struct traffic (*replay)(const struct trace *trace, size_t frames);
	} baselines[] = {
		{"optimum", replay_optimum}, {"lru", replay_lru}, {"s3-fifo", replay_s3_fifo}};
	const struct experiment *experiment = &options->experiment;
	bool runs_ebb = !options->baselines_only && experiment->frames >= EBB_MIN_FRAMES;

	print_heading(options, trace);
	for (size_t i = 0; i < sizeof(baselines) / sizeof(baselines[0]); i++) {
		progress_start("%s in %u frames", baselines[i].name, experiment->frames);
		print_row(options, trace, baselines[i].name,
		          baselines[i].replay(trace, experiment->frames), NULL);
	}
	for (uint32_t i = 0; i <= policies()->max && runs_ebb; i++) {
		const char *policy = policies()->choices[i];
		struct ebb_stats stats;

		progress_start("%s in %u frames", policy, experiment->frames);
		if (!options->policy || options->policy == policy)
			print_row(options, trace, policy,
			          replay_ebb(trace, experiment, policy, &stats), &stats);
	}
	if (options->is_json)
		putchar('}');
}

static void compare_sizes(struct options *options, const struct trace *trace)
{
	bool is_list = options->is_json && options->size_count > 1;
	static char json[MOST_SIZES << 13];

	/* On a terminal, the line of progress would wipe half an object. */
	if (options->is_json)
		setvbuf(stdout, json, _IOFBF, sizeof(json));
	for (unsigned i = 0; i < options->size_count; i++) {
		fputs(is_list ? (i ? ",\n " : "[") : (i ? "\n" : ""), stdout);
		options->experiment.frames = options->sizes[i];
		compare(options, trace);
	}
	if (options->is_json)
		puts(is_list ? "]" : "");
	else if (pages_pack(options) && !options->baselines_only)
		puts("\nOnly Ebb has a pool: set its page-ins plus unpacked against the others' "
		     "page-ins.");
}

/* A textbook's three frames are too few for mm/, but the yardsticks can still answer. */
static void check_sizes(const struct options *options)
{
	for (unsigned i = 0; i < options->size_count && !options->baselines_only; i++) {
		if (options->sizes[i] >= EBB_MIN_FRAMES)
			continue;
		if (options->policy)
			errx(2, "--frames takes a number from %u, the least that mm/ runs in",
			     EBB_MIN_FRAMES);
		warnx("mm/ needs %u frames, so only the yardsticks run in %u", EBB_MIN_FRAMES,
		      options->sizes[i]);
	}
}

int main(int argc, char **argv)
{
	struct options options = {
		.experiment = {.noise_bytes = EBB_PAGE_SIZE,
	                       .latency_ns = UINT64_C(1000) * DEFAULT_LATENCY_US},
		.sizes = {DEFAULT_FRAMES},
		.size_count = 1,
	};

	for (int letter; (letter = getopt_long(argc, argv, "h", long_options, NULL)) != -1;)
		parse_option(&options, letter, optarg);
	if (optind != argc - 1) {
		fputs(usage, stderr);
		return 2;
	}
	check_sizes(&options);

	struct trace trace = load_trace(argv[optind], &options.notation);

	if (options.starts_warm)
		trace_warm(&trace);
	compare_sizes(&options, &trace);
	trace_free(&trace);
	return 0;
}
