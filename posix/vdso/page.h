/*
 * The last page of every address space. It starts with the vDSO, a tiny shared library that C
 * libraries find through the auxiliary vector, and that reads the clock without a system call.
 * The kernel fills in the rest, keeps the time of boot up to date, and ends the page with the
 * helpers of kuser.S.
 */
#pragma once

#include "hal/aarch64/counter.h"

enum {
	CLOCK_REALTIME,
	CLOCK_MONOTONIC,
	CLOCK_PROCESS_CPUTIME_ID,
	CLOCK_THREAD_CPUTIME_ID,
	CLOCK_MONOTONIC_RAW,
	CLOCK_REALTIME_COARSE,
	CLOCK_MONOTONIC_COARSE,
	CLOCK_BOOTTIME,
};

struct vdso_page {
	char library[3 * KIB];
	struct counter_scale scale;
	uint64_t wall_clock_at_boot_ns;
	uint32_t signal_return_code[4];
};
