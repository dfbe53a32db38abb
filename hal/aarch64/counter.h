/* The generic timer's virtual counter, which programs may read too. */
#pragma once

#include "hal/aarch64/clock.h"
#include "hal/aarch64/sysreg.h"

struct counter_scale {
	uint64_t frequency_hz;
	uint64_t count_at_boot;
};

/* Set by clock_init(). */
extern struct counter_scale counter_scale;

static inline uint64_t counter_read(void)
{
	isb();
	return read_sysreg(cntvct_el0);
}

/* Nanoseconds since boot. Whole seconds are converted apart, so that no product overflows. */
static inline uint64_t counter_read_ns(const struct counter_scale *scale)
{
	uint64_t ticks = counter_read() - scale->count_at_boot;

	return ticks / scale->frequency_hz * NS_PER_SECOND +
	       ticks % scale->frequency_hz * NS_PER_SECOND / scale->frequency_hz;
}
