/* free: memory and swap, laid out as procps has them. */
#include "kernel/console.h"
#include "lib/string.h"
#include "posix/procfs/figures.h"
#include "shell/command.h"
#include "shell/output.h"

#define AS_IS_EASIEST 0 /* in the place of a unit */

static const struct {
	const char *option;
	uint64_t bytes;
} units[] = {{"-b", 1}, {"-k", KIB}, {"-m", MIB}, {"-g", GIB}, {"-h", AS_IS_EASIEST}};

static void print_row(const char *label, const uint64_t *pages, size_t count, uint64_t unit)
{
	console_printf("%-8s", label);
	for (size_t i = 0; i < count; i++) {
		if (unit == AS_IS_EASIEST)
			console_printf(" %11s", pages_text(pages[i]).text);
		else
			console_printf(" %11lu", pages[i] * PAGE_SIZE / unit);
	}
	console_printf("\n");
}

static void print_table(uint64_t unit)
{
	struct memory_figures now;

	memory_figures_take(&now);

	const uint64_t memory[] = {
		now.mm.pages_total, now.mm.pages_total - now.available,
		now.mm.free,        now.shared,
		now.cached,         now.available,
	};
	const uint64_t swap[] = {now.mm.swap_total, now.mm.swap_used, now.swap_free};

	console_printf("%20s%12s%12s%12s%12s%12s\n", "total", "used", "free", "shared",
	               "buff/cache", "available");
	print_row("Mem:", memory, ARRAY_SIZE(memory), unit);
	print_row("Swap:", swap, ARRAY_SIZE(swap), unit);
}

static int show_free(const struct words *words)
{
	const char *option = words->count > 1 ? words->word[1] : "-k";

	for (size_t i = 0; i < ARRAY_SIZE(units) && words->count <= 2; i++) {
		if (strcmp(option, units[i].option) == 0) {
			print_table(units[i].bytes);
			return STATUS_OK;
		}
	}
	return STATUS_USAGE;
}

const struct command free_commands[] = {
	{
		.name = "free",
		.arguments = "[-b | -k | -m | -g | -h]",
		.summary = "show how much memory and swap is in use",
		.details =
			"Sizes are in KiB, or else in bytes, MiB, GiB, or with -h whichever is "
			"easiest.\n"
			"What is available can be had without writing to swap; the rest is used.",
		.example = "free -h",
		.run = show_free,
	},
	{0},
};
