/* The generic timer's virtual counter and alarm. */
#include "hal/aarch64/clock.h"

#include "hal/aarch64/sysreg.h"

static uint64_t frequency_hz;
static uint64_t count_at_boot;

static uint64_t read_counter(void)
{
	isb();
	return read_sysreg(cntvct_el0);
}

void clock_init(void)
{
	frequency_hz = read_sysreg(cntfrq_el0);
	count_at_boot = read_counter();
}

/* Whole seconds are converted apart from the rest, here and below, so that no product overflows. */
uint64_t clock_now_ns(void)
{
	uint64_t ticks = read_counter() - count_at_boot;

	return ticks / frequency_hz * NS_PER_SECOND +
	       ticks % frequency_hz * NS_PER_SECOND / frequency_hz;
}

/* Rounds up, so that an alarm never rings before clock_now_ns() has reached its deadline. */
void clock_set_alarm(uint64_t deadline_ns)
{
	uint64_t ticks = deadline_ns / NS_PER_SECOND * frequency_hz +
	                 DIV_ROUND_UP(deadline_ns % NS_PER_SECOND * frequency_hz, NS_PER_SECOND);

	write_sysreg(cntv_cval_el0, deadline_ns > INT64_MAX ? UINT64_MAX : count_at_boot + ticks);
	isb();
}

void clock_delay_ns(uint64_t duration_ns)
{
	uint64_t deadline_ns = clock_now_ns() + duration_ns;

	while (clock_now_ns() <= deadline_ns)
		continue;
}
