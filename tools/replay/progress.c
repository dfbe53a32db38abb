#include "tools/replay/progress.h"

#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>

#define WIPE_LINE "\r\033[K"

static const char *current_task;
static bool is_shown;

void progress_start(const char *task)
{
	current_task = task;
}

void progress_show(size_t done, size_t total)
{
	is_shown = isatty(STDERR_FILENO);
	if (is_shown)
		fprintf(stderr, WIPE_LINE "%s: %zu%% ", current_task, 100 * done / total);
}

void progress_clear(void)
{
	if (is_shown)
		fputs(WIPE_LINE, stderr);
	is_shown = false;
}
