/* time: what a command and its children have cost. */
#include "kernel/console.h"
#include "lib/format.h"
#include "shell/command.h"
#include "shell/execute.h"
#include "shell/job.h"
#include "shell/output.h"
#include "shell/sample.h"

static struct short_text seconds_text(uint64_t time_ns)
{
	uint64_t hundredths = (time_ns + 5 * NS_PER_MS) / (10 * NS_PER_MS);
	struct short_text seconds;

	snprintf(seconds.text, sizeof(seconds.text), "%lu.%02lu s", hundredths / 100,
	         hundredths % 100);
	return seconds;
}

static void print_usage(const struct usage *usage, const struct interval *run)
{
	/* Threads that stall together each count the time, but the machine counts it once. */
	uint64_t stall_ns = MIN(usage->stall_ns, INTERVAL_GROWTH(run, stall_ns));

	if (!usage->peak_resident_pages) { /* no process ran */
		console_printf("time      %s real\n", seconds_text(interval_length_ns(run)).text);
		return;
	}
	console_printf("time      %s real, %s user, %s system\n",
	               seconds_text(interval_length_ns(run)).text,
	               seconds_text(usage->user_time_ns).text,
	               seconds_text(usage_system_time_ns(usage)).text);
	console_printf("stall     %s, %lu%% of the time\n", seconds_text(stall_ns).text,
	               percent_of(stall_ns, interval_length_ns(run)));
	console_printf("faults    %lu, %lu of them major\n",
	               usage->minor_faults + usage->major_faults, usage->major_faults);
	console_printf("pages     %lu read, %lu unpacked\n", usage->pages_read,
	               usage->pages_unpacked);
	console_printf("peak      %s resident, in the largest process\n",
	               pages_text(usage->peak_resident_pages).text);
}

/* Pages leave RAM on nobody's behalf in particular. */
static void print_machine(const struct interval *run)
{
	uint64_t refaults = INTERVAL_GROWTH(run, refaults);

	console_printf("machine   %lu pages written, %lu packed; %lu refaults%s\n",
	               INTERVAL_GROWTH(run, page_outs) + INTERVAL_GROWTH(run, file_outs),
	               INTERVAL_GROWTH(run, pool_stores), refaults,
	               refaults ? ", of which about" : "");
	if (refaults)
		interval_print_forecast(run);
}

static int time(const struct words *words)
{
	static struct words rest;
	static struct interval run;
	static bool is_timing;

	if (words->count == 1 || words->word[1][0] == '-')
		return STATUS_USAGE;
	if (words->background || is_timing)
		return command_fail(words, "this command cannot run %s",
		                    is_timing ? "under itself" : "in the background");
	words_copy(&rest, words);
	words_drop(&rest, 1);

	is_timing = true;
	jobs_take_usage();
	interval_advance(&run);
	int status = execute_command(&rest);
	struct usage usage = jobs_take_usage();

	interval_advance(&run);
	is_timing = false;
	if (!usage.peak_resident_pages && status != STATUS_OK && status != STATUS_INTERRUPTED)
		return status; /* nothing ran, or a built-in command failed */

	output_start_line();
	print_usage(&usage, &run);
	print_machine(&run);
	return status;
}

const struct command time_commands[] = {
	{
		.name = "time",
		.arguments = "COMMAND",
		.summary = "run a command, and show its time, stall, faults and traffic",
		.details = "The figures include the children that it has waited for. Those after\n"
			   "`machine` are of all processes, for as long as it ran.",
		.example = "time demo",
		.run = time,
		.takes_jobs = true,
	},
	{0},
};
