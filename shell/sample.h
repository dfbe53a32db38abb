/* Snapshots of the system's counters, and rates between two of them. Nothing here waits. */
#pragma once

#include <ebb/stats.h>

#include "fs/fs.h"

struct sample {
	uint64_t time_ns;
	struct ebb_stats mm;
	struct fs_counters fs;
	const char *af_mode; /* "hw" or "sw" */
	uint64_t af_faults;
	uint64_t dirty_faults;
};

/* The two latest samples. All zeros stands for the moment of boot. */
struct interval {
	struct sample before;
	struct sample now;
};

void sample_take(struct sample *sample);

/* Takes a sample, and makes the last one `before`. */
void interval_advance(struct interval *interval);

/* How much one of mm's counters grew in the interval: in all, and in each second. */
#define INTERVAL_GROWTH(interval, counter)                                                         \
	((interval)->now.mm.counter - (interval)->before.mm.counter)
#define INTERVAL_RATE(interval, counter) interval_rate(interval, INTERVAL_GROWTH(interval, counter))

uint64_t interval_rate(const struct interval *interval, uint64_t events);
uint64_t interval_length_ns(const struct interval *interval);

/* The share of the interval that some program lost to waiting, unpacking or reclaim. */
uint64_t interval_stall_percent(const struct interval *interval);

/* A table of queues and rates, with a row for each interval. */
void interval_print_heading(void);
void interval_print_row(const struct interval *interval);

/* Three lines: the share of the interval's refaults that would go with more RAM. */
void interval_print_forecast(const struct interval *interval);
