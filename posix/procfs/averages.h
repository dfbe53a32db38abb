/*
 * The load and the memory pressure, as Linux averages them: at fixed intervals, each average moves
 * a fixed part of the way to what is measured then.
 */
#pragma once

#include "lib/base.h"

#define AVERAGE_ONE   2048 /* averages are fixed-point numbers */
#define AVERAGE_SPANS 3

struct averages {
	uint64_t over[AVERAGE_SPANS]; /* from the shortest span to the longest */
};

/* Threads of programs that run, or wait for memory or a disk: over 1, 5 and 15 minutes. */
struct averages averages_of_load(void);

enum pressure_kind {
	PRESSURE_SOME, /* some program loses time to waiting, unpacking or reclaim */
	PRESSURE_FULL, /* and no program computes meanwhile */
	PRESSURE_KINDS,
};

struct pressure {
	struct averages percent; /* of the time, over 10, 60 and 300 seconds */
	uint64_t total_ns;
};

void averages_of_pressure(struct pressure pressure[PRESSURE_KINDS]);

void averages_start(void);

/* The two arguments that "%lu.%02lu" needs for an average. */
#define AVERAGE_PARTS(average) (average) / AVERAGE_ONE, (average) % AVERAGE_ONE * 100 / AVERAGE_ONE
