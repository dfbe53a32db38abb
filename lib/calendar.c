#include "lib/calendar.h"

#include "lib/format.h"
#include "lib/string.h"
#include "lib/text.h"

#define EPOCH_YEAR  1970
#define DAY_SECONDS 86400

enum field {
	YEAR,
	MONTH,
	DAY,
	HOUR,
	MINUTE,
	SECOND,
	FIELDS
};

/* The days from 1970 to the first of a month. Years that start in March have the leap day last. */
static uint64_t days_before(unsigned year, unsigned month)
{
	const uint64_t epoch_days = 719468; /* from the 1st of March of the year 0 */
	uint64_t years = month < 3 ? year - 1 : year;
	uint64_t months = (month + 9) % 12;

	return years * 365 + years / 4 - years / 100 + years / 400 + (months * 153 + 2) / 5 -
	       epoch_days;
}

struct calendar_time calendar_split(uint64_t seconds)
{
	uint64_t days = seconds / DAY_SECONDS;
	unsigned year = EPOCH_YEAR + (unsigned)(days / 366), month = 1;

	while (days_before(year + 1, 1) <= days)
		year++;
	while (month < 12 && days_before(year, month + 1) <= days)
		month++;
	return (struct calendar_time){
		.year = year,
		.month = month,
		.day = (unsigned)(days - days_before(year, month) + 1),
		.hour = seconds / 3600 % 24,
		.minute = seconds / 60 % 60,
		.second = seconds % 60,
	};
}

uint64_t calendar_join(struct calendar_time time)
{
	uint64_t days = days_before(time.year, time.month) + time.day - 1;

	return ((days * 24 + time.hour) * 60 + time.minute) * 60 + time.second;
}

struct calendar_text calendar_format(uint64_t seconds)
{
	struct calendar_time time = calendar_split(seconds);
	struct calendar_text date;

	snprintf(date.text, sizeof(date.text), "%04u-%02u-%02u %02u:%02u:%02u", time.year,
	         time.month, time.day, time.hour, time.minute, time.second);
	return date;
}

bool calendar_parse(const char *text, uint64_t *seconds)
{
	unsigned fields[FIELDS] = {0}, count = 0;

	if (strlen(text) != strlen(CALENDAR_FORMAT))
		return false;
	for (const char *next = text; *next && count < FIELDS; next++) {
		if (is_digit(*next))
			fields[count] = fields[count] * 10 + (unsigned)(*next - '0');
		else
			count++;
	}
	if (fields[YEAR] < EPOCH_YEAR || fields[YEAR] > 9999 || fields[MONTH] == 0 ||
	    fields[DAY] == 0)
		return false;
	*seconds =
		calendar_join((struct calendar_time){fields[YEAR], fields[MONTH], fields[DAY],
	                                             fields[HOUR], fields[MINUTE], fields[SECOND]});

	/* A 30th of February, say, comes back as a day in March. */
	return strcmp(calendar_format(*seconds).text, text) == 0;
}
