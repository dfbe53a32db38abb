#include "user/bench/support/focus.h"

#include <stdio.h>
#include <sys/param.h>

#include "user/bench/support/support.h"

static uint64_t worst_wait_ns;

static void mark(const char *name)
{
	int typed;

	printf("@%s\n", name);
	do
		typed = getchar();
	while (typed != '\n' && typed != EOF);
}

void focus_begin(void)
{
	mark("focus");
}

void focus_end(void)
{
	mark("done");
	if (worst_wait_ns > 0)
		print_figure("worst_ms", (double)worst_wait_ns / NS_PER_MS);
}

void note_wait(uint64_t since_ns)
{
	uint64_t wait_ns = now_ns() - since_ns;

	worst_wait_ns = MAX(worst_wait_ns, wait_ns);
}
