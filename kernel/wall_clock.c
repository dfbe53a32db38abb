/* The time of day, as an offset from the time since boot. */
#include "kernel/wall_clock.h"

#include "hal/aarch64/clock.h"

static uint64_t boot_ns;

uint64_t wall_clock_ns(void)
{
	return boot_ns + clock_now_ns();
}

uint64_t wall_clock_at_boot_ns(void)
{
	return boot_ns;
}

void wall_clock_set(uint64_t wall_ns)
{
	boot_ns = wall_ns - clock_now_ns();
}
