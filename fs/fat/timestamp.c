#include "fs/fat/timestamp.h"

#define FIRST_YEAR   1980
#define FIRST_SECOND INT64_C(315532800)
#define LAST_SECOND  INT64_C(4354819198)
#define DAY_SECONDS  86400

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

static unsigned year_days(unsigned years)
{
	unsigned year = FIRST_YEAR + years;

	return year % 4 == 0 && year != 2100 ? 366 : 365;
}

static unsigned month_days(unsigned years, unsigned month)
{
	if (month == 2)
		return year_days(years) == 366 ? 29 : 28;
	return month == 4 || month == 6 || month == 9 || month == 11 ? 30 : 31;
}

uint32_t fat_timestamp_from_seconds(int64_t seconds)
{
	if (seconds < FIRST_SECOND)
		seconds = FIRST_SECOND;
	if (seconds > LAST_SECOND)
		seconds = LAST_SECOND;

	unsigned days = (seconds - FIRST_SECOND) / DAY_SECONDS;
	union timestamp time = {
		.double_seconds = seconds % 60 / 2,
		.minute = seconds / 60 % 60,
		.hour = seconds / 3600 % 24,
		.month = 1,
	};

	for (; days >= year_days(time.years); time.years++)
		days -= year_days(time.years);
	for (; days >= month_days(time.years, time.month); time.month++)
		days -= month_days(time.years, time.month);
	time.day = days + 1;
	return time.bits;
}

int64_t fat_timestamp_to_seconds(uint32_t stamp)
{
	union timestamp time = {.bits = stamp};
	int64_t days = time.day > 0 ? time.day - 1 : 0;
	int seconds = time.hour * 3600 + time.minute * 60 + time.double_seconds * 2;

	for (unsigned years = 0; years < time.years; years++)
		days += year_days(years);
	for (unsigned month = 1; month < time.month; month++)
		days += month_days(time.years, month);
	return FIRST_SECOND + days * DAY_SECONDS + seconds;
}
