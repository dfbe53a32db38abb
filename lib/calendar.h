/* Dates as people write them, in UTC. Seconds count from 1970. */
#pragma once

#include "lib/base.h"

#define CALENDAR_FORMAT "YYYY-MM-DD HH:MM:SS"

struct calendar_time {
	unsigned year, month, day; /* the last two from 1 */
	unsigned hour, minute, second;
};

struct calendar_time calendar_split(uint64_t seconds);

/* From 1970 on. A day, or a part of one, that is too large carries over. */
uint64_t calendar_join(struct calendar_time time);

struct calendar_text {
	char text[sizeof(CALENDAR_FORMAT)];
};

/* For a time before the year 10000. */
struct calendar_text calendar_format(uint64_t seconds);

/* Reads all of `text`. False if it has another format, or there is no such time from 1970 on. */
MUST_CHECK bool calendar_parse(const char *text, uint64_t *seconds);
