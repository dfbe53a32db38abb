/* Dates as people write them, in UTC. Seconds count from 1970. */
#pragma once

#include "lib/base.h"

#define CALENDAR_FORMAT "YYYY-MM-DD HH:MM:SS"

struct calendar_text {
	char text[sizeof(CALENDAR_FORMAT)];
};

/* For a time before the year 10000. */
struct calendar_text calendar_format(uint64_t seconds);

/* Reads all of `text`. False if it has another format, or there is no such time from 1970 on. */
MUST_CHECK bool calendar_parse(const char *text, uint64_t *seconds);
