#include "user/bench/opcost/cost.h"

#include "user/bench/support/support.h"

static uint64_t start_ns;

void cost_begin(void)
{
	start_ns = now_ns();
}

void cost_end(const char *name, size_t times)
{
	print_figure(name, (double)(now_ns() - start_ns) / times);
}

void cost_of(const char *name, size_t times, void (*operation)(void))
{
	cost_begin();
	for (size_t i = 0; i < times; i++)
		operation();
	cost_end(name, times);
}
