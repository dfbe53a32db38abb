#include "posix/syscall/user_time.h"

#include "hal/aarch64/usercopy.h"
#include "kernel/wall_clock.h"
#include "lib/errno.h"
#include "posix/proc/task.h"
#include "posix/syscall/syscall.h"
#include "posix/syscall/user_longs.h"

#define FIRST_TIME64_CALL 403

int time_from_pair(const long pair[2], uint64_t unit_ns, uint64_t *time_ns)
{
	uint64_t seconds = pair[0];
	uint64_t fraction = pair[1];

	if (pair[0] < 0 || fraction >= NS_PER_SECOND / unit_ns)
		return -EINVAL;
	if (seconds >= NO_DEADLINE / NS_PER_SECOND)
		*time_ns = NO_DEADLINE;
	else
		*time_ns = seconds * NS_PER_SECOND + fraction * unit_ns;
	return 0;
}

void time_to_pair(uint64_t time_ns, uint64_t unit_ns, long pair[2])
{
	pair[0] = (long)(time_ns / NS_PER_SECOND);
	pair[1] = (long)(time_ns % NS_PER_SECOND / unit_ns);
}

static bool is_time64_call(void)
{
	return current_is_32_bit() &&
	       syscall_number(current_task()->registers) >= FIRST_TIME64_CALL;
}

int time_pairs_from_user(long *pairs, uaddr_t from, size_t count)
{
	if (!is_time64_call())
		return copy_longs_from_user(pairs, from, 2 * count);
	if (copy_from_user(pairs, from, 2 * count * sizeof(long)))
		return -EFAULT;
	for (size_t i = 0; i < count; i++)
		pairs[2 * i + 1] = (int32_t)pairs[2 * i + 1]; /* the upper half is padding */
	return 0;
}

int time_from_user(uaddr_t from, uint64_t unit_ns, uint64_t *time_ns)
{
	long pair[2];

	return time_pairs_from_user(pair, from, 1) ?: time_from_pair(pair, unit_ns, time_ns);
}

int time_to_user(uaddr_t to, uint64_t unit_ns, uint64_t time_ns)
{
	long pair[2];

	time_to_pair(time_ns, unit_ns, pair);
	return is_time64_call() ? copy_to_user(to, pair, sizeof(pair))
	                        : copy_longs_to_user(to, pair, 2);
}

int rusage_to_user(uaddr_t to, const struct usage *usage)
{
	enum {
		RU_UTIME = 0,
		RU_STIME = 2,
		RU_MAXRSS = 4,
		RU_MINFLT = 8,
		RU_MAJFLT = 9,
		RUSAGE_LONGS = 18
	};
	long fields[RUSAGE_LONGS] = {
		[RU_MAXRSS] = (long)(usage->peak_resident_pages * PAGE_SIZE / KIB),
		[RU_MINFLT] = (long)usage->minor_faults,
		[RU_MAJFLT] = (long)usage->major_faults,
	};

	time_to_pair(usage->user_time_ns, NS_PER_US, &fields[RU_UTIME]);
	time_to_pair(usage_system_time_ns(usage), NS_PER_US, &fields[RU_STIME]);
	return copy_longs_to_user(to, fields, RUSAGE_LONGS);
}

uint64_t deadline_after(uint64_t duration_ns)
{
	uint64_t now_ns = clock_now_ns();

	return now_ns + MIN(duration_ns, NO_DEADLINE - now_ns);
}

uint64_t call_deadline_after(uint64_t duration_ns)
{
	return signal_call_deadline(deadline_after(duration_ns));
}

uint64_t deadline_at_wall_time(uint64_t wall_ns)
{
	uint64_t wall_now_ns = wall_clock_ns();

	return deadline_after(wall_ns > wall_now_ns ? wall_ns - wall_now_ns : 0);
}

uint64_t time_until(uint64_t deadline_ns)
{
	uint64_t now_ns = clock_now_ns();

	return deadline_ns > now_ns ? deadline_ns - now_ns : 0;
}
