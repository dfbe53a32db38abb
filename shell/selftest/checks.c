/* What the checks have in common. */
#include "shell/selftest/checks.h"

#include "hal/aarch64/clock.h"
#include "kernel/console.h"
#include "kernel/thread.h"
#include "lib/format.h"
#include "shell/sample.h"

void report_row(struct report *report, enum verdict verdict, const char *name, const char *format,
                ...)
{
	static const char *const words[VERDICT_COUNT] = {"ok", "FAILED", "skipped"};
	char details[160];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(details, sizeof(details), format, arguments);
	va_end(arguments);
	console_printf("%-7s %-13s %s\n", words[verdict], name, details);
	report->rows[verdict]++;
}

bool tally_is_complete(const struct tally *tally)
{
	return tally->bytes >= SAMPLE_BYTES || tally->ns >= SAMPLE_NS || thread_is_interrupted();
}

void tally_add(struct tally *tally, uint64_t bytes, uint64_t start_ns)
{
	tally->bytes += bytes;
	tally->ns += clock_now_ns() - start_ns;
}

uint64_t tally_rate(const struct tally *tally)
{
	return tally->bytes * NS_PER_SECOND / MAX(tally->ns, 1);
}

bool frames_are_spare(size_t frames)
{
	struct sample now;

	sample_take(&now);
	return now.mm.pages_total - now.mm.wired > 2 * frames &&
	       now.mm.free + now.mm.cache + now.mm.swap_total - now.mm.swap_used >
	               frames + now.mm.free_reserve;
}
