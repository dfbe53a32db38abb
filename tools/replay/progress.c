#include "tools/replay/progress.h"

#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>

#define WIPE_LINE        "\r\033[K"
#define STEPS_PER_REPORT (1 << 17)

static char task[64];
static size_t steps;
static bool is_shown;

void progress_start(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(task, sizeof(task), format, arguments);
	va_end(arguments);
}

void progress_step(size_t done, size_t total)
{
	if (++steps % STEPS_PER_REPORT || !isatty(STDERR_FILENO))
		return;
	fprintf(stderr, WIPE_LINE "%s: %zu%% ", task, 100 * done / total);
	is_shown = true;
}

void progress_clear(void)
{
	if (is_shown)
		fputs(WIPE_LINE, stderr);
	is_shown = false;
}
