/* selftest: tries what an emulator forgives, and prints a report to paste into a bug. */
#include "board/board.h"
#include "kernel/console.h"
#include "kernel/machine.h"
#include "kernel/thread.h"
#include "shell/command.h"
#include "shell/output.h"
#include "shell/sample.h"
#include "shell/selftest/checks.h"

#define MEGAHERTZ 1000000

static void print_machine(void)
{
	struct sample now;

	sample_take(&now);
	console_printf("Ebb %s on %s\n", EBB_VERSION_STRING, machine.model);
	console_printf("cores %u, managed memory %s, swap %s, af %s\n", cpu_count(),
	               pages_text(now.mm.pages_total).text, pages_text(now.mm.swap_total).text,
	               now.af_mode);
}

static const char *trouble_text(unsigned troubles)
{
	if (troubles & BOARD_UNDER_VOLTAGE)
		return "under-voltage";
	if (troubles & BOARD_THROTTLED)
		return "throttling";
	if (troubles & BOARD_CLOCK_CAPPED)
		return "a capped clock";
	return troubles ? "the soft heat limit" : "no trouble";
}

/* It comes last, since a weak power supply shows under load. Heat only slows a board down. */
static void check_health(struct report *report)
{
	if (!board->read_health)
		return;

	struct board_health health = board->read_health();

	if (health.cpu_hz)
		report_row(report, VERDICT_OK, "clock", "%u MHz of %u, says the firmware",
		           health.cpu_hz / MEGAHERTZ, health.max_cpu_hz / MEGAHERTZ);
	if (health.has_temperature)
		report_row(report, VERDICT_OK, "temperature", "%u C", health.millidegrees / 1000);
	if (health.has_troubles)
		report_row(report,
		           (health.troubles_now | health.troubles_since_boot) & BOARD_UNDER_VOLTAGE
		                   ? VERDICT_FAILED
		                   : VERDICT_OK,
		           "power", "%s now, %s since boot", trouble_text(health.troubles_now),
		           trouble_text(health.troubles_since_boot));
}

static int run_checks(void)
{
	static void (*const checks[])(struct report *) = {
		check_cores, check_page_tables, check_protection,  check_code,
		check_disks, check_swap,        check_boot_volume, check_health,
	};
	uint64_t start_ns = clock_now_ns();
	struct report report = {0};

	print_machine();
	for (size_t i = 0; i < ARRAY_SIZE(checks); i++) {
		checks[i](&report);
		if (thread_is_interrupted())
			return STATUS_INTERRUPTED;
	}
	console_printf("selftest: %s: %u ok, %u failed, %u skipped, in %s\n",
	               report.rows[VERDICT_FAILED] ? "FAILED" : "passed", report.rows[VERDICT_OK],
	               report.rows[VERDICT_FAILED], report.rows[VERDICT_SKIPPED],
	               duration_text(clock_now_ns() - start_ns).text);
	return report.rows[VERDICT_FAILED] ? STATUS_FAILED : STATUS_OK;
}

/* One that was interrupted may still be waiting for a disk, in another worker. */
static int selftest(const struct words *words)
{
	static bool is_running;

	if (__atomic_exchange_n(&is_running, true, __ATOMIC_ACQUIRE))
		return command_fail(words, "an earlier one has yet to stop");

	int status = run_checks();

	__atomic_store_n(&is_running, false, __ATOMIC_RELEASE);
	return status;
}

const struct command selftest_commands[] = {
	{
		.name = "selftest",
		.summary = "check the cores, MMU, caches, timers and disks of this board",
		.details =
			"It writes only to free swap and to a file of its own, which it removes.",
		.example = "selftest",
		.run = selftest,
		.may_wait = true,
	},
	{0},
};
