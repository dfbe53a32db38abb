/* Clocks and sleeping. */
#include <errno.h>
#include <sys/time.h>
#include <sys/times.h>
#include <time.h>
#include <unistd.h>

#include "user/libc/linux.h"

enum {
	LINUX_CLOCK_REALTIME,
	LINUX_CLOCK_MONOTONIC,
	LINUX_CLOCK_PROCESS_CPUTIME
};

static int read_clock(int linux_clock, struct timespec *time)
{
	struct linux_timespec now = {0};
	int result = linux_call(SYS_clock_gettime, linux_clock, &now);

	*time = (struct timespec){now.seconds, now.nanoseconds};
	return result;
}

int clock_gettime(clockid_t clock, struct timespec *time)
{
	if (clock == CLOCK_REALTIME)
		return read_clock(LINUX_CLOCK_REALTIME, time);
	if (clock == CLOCK_MONOTONIC)
		return read_clock(LINUX_CLOCK_MONOTONIC, time);
	errno = EINVAL;
	return -1;
}

int _gettimeofday(struct timeval *time, void *zone)
{
	struct timespec now;
	int result = read_clock(LINUX_CLOCK_REALTIME, &now);

	*time = (struct timeval){now.tv_sec, now.tv_nsec / 1000};
	return result;
}

/* For clock(), which adds up the fields. All of the process's time is reported as user time. */
clock_t _times(struct tms *times)
{
	struct timespec used;

	if (read_clock(LINUX_CLOCK_PROCESS_CPUTIME, &used) < 0)
		return (clock_t)-1;

	clock_t ticks = used.tv_sec * CLOCKS_PER_SEC + used.tv_nsec / (1000000000 / CLOCKS_PER_SEC);

	*times = (struct tms){.tms_utime = ticks};
	return ticks;
}

int nanosleep(const struct timespec *duration, struct timespec *remaining)
{
	struct linux_timespec wanted = {duration->tv_sec, duration->tv_nsec}, left = {0};
	int result = linux_call(SYS_nanosleep, &wanted, &left);

	if (remaining)
		*remaining = (struct timespec){left.seconds, left.nanoseconds};
	return result;
}

unsigned sleep(unsigned seconds)
{
	struct timespec time = {.tv_sec = seconds};

	return nanosleep(&time, &time) < 0 ? time.tv_sec : 0;
}

int usleep(useconds_t microseconds)
{
	struct timespec time = {microseconds / 1000000, microseconds % 1000000 * 1000};

	return nanosleep(&time, NULL);
}
