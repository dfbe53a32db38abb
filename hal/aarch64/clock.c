/* The generic timer's virtual counter and alarm. */
#include "hal/aarch64/clock.h"

#include "hal/aarch64/counter.h"

struct counter_scale counter_scale;

void clock_init(void)
{
	counter_scale = (struct counter_scale){read_sysreg(cntfrq_el0), counter_read()};
}

uint64_t clock_now_ns(void)
{
	return counter_read_ns(&counter_scale);
}

/* Rounds up, so that an alarm never rings before clock_now_ns() has reached its deadline. */
void clock_set_alarm(uint64_t deadline_ns)
{
	uint64_t frequency_hz = counter_scale.frequency_hz;
	uint64_t ticks = deadline_ns / NS_PER_SECOND * frequency_hz +
	                 DIV_ROUND_UP(deadline_ns % NS_PER_SECOND * frequency_hz, NS_PER_SECOND);

	write_sysreg(cntv_cval_el0,
	             deadline_ns > INT64_MAX ? UINT64_MAX : counter_scale.count_at_boot + ticks);
	isb();
}

void clock_delay_ns(uint64_t duration_ns)
{
	uint64_t deadline_ns = clock_now_ns() + duration_ns;

	while (clock_now_ns() <= deadline_ns)
		continue;
}
