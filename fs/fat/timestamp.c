#include "fs/fat/timestamp.h"

#include "lib/calendar.h"

#define FIRST_YEAR   1980
#define FIRST_SECOND INT64_C(315532800)
#define LAST_SECOND  INT64_C(4354819198)

union timestamp {
	uint32_t bits;
	struct {
		unsigned double_seconds : 5;
		unsigned minute : 6;
		unsigned hour : 5;
		unsigned day : 5;   /* from 1 */
		unsigned month : 4; /* from 1 */
		unsigned years : 7; /* since FIRST_YEAR */
	};
};

uint32_t fat_timestamp_from_seconds(int64_t seconds)
{
	int64_t late_enough = MAX(seconds, FIRST_SECOND);
	struct calendar_time time = calendar_split((uint64_t)MIN(late_enough, LAST_SECOND));
	union timestamp stamp = {
		.double_seconds = time.second / 2,
		.minute = time.minute,
		.hour = time.hour,
		.day = time.day,
		.month = time.month,
		.years = time.year - FIRST_YEAR,
	};

	return stamp.bits;
}

/* A system without a clock leaves the month and the day at 0. */
int64_t fat_timestamp_to_seconds(uint32_t bits)
{
	union timestamp stamp = {.bits = bits};
	unsigned month = stamp.month ? stamp.month : 1;

	return (int64_t)calendar_join((struct calendar_time){
		.year = FIRST_YEAR + stamp.years,
		.month = MIN(month, 12U),
		.day = stamp.day ? stamp.day : 1,
		.hour = stamp.hour,
		.minute = stamp.minute,
		.second = stamp.double_seconds * 2,
	});
}
