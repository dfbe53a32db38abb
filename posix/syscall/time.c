/* Clocks, sleeping and the interval timer. */
#include "hal/aarch64/usercopy.h"
#include "kernel/wall_clock.h"
#include "lib/errno.h"
#include "posix/proc/alarm.h"
#include "posix/proc/limits.h"
#include "posix/proc/task.h"
#include "posix/syscall/syscall.h"
#include "posix/syscall/user_longs.h"
#include "posix/syscall/user_time.h"
#include "posix/vdso/page.h"

enum {
	TIMER_ABSTIME = 1
};
enum {
	ITIMER_REAL = 0
};

/* struct itimerval */
enum {
	IT_INTERVAL = 0,
	IT_VALUE = 2,
	ITIMERVAL_LONGS = 4
};

static int read_clock(int clock, uint64_t *time_ns)
{
	switch (clock) {
	case CLOCK_REALTIME:
	case CLOCK_REALTIME_COARSE:
		*time_ns = wall_clock_ns();
		return 0;
	case CLOCK_MONOTONIC:
	case CLOCK_MONOTONIC_RAW:
	case CLOCK_MONOTONIC_COARSE:
	case CLOCK_BOOTTIME:
		*time_ns = clock_now_ns();
		return 0;
	case CLOCK_PROCESS_CPUTIME_ID:
		*time_ns = usage_sample().cpu_time_ns;
		return 0;
	case CLOCK_THREAD_CPUTIME_ID:
		*time_ns = thread_current()->cpu_time_ns;
		return 0;
	default:
		return -EINVAL;
	}
}

static long sys_clock_gettime(int clock, uaddr_t time)
{
	uint64_t time_ns;

	return read_clock(clock, &time_ns) ?: timespec_to_user(time, time_ns);
}

static long sys_clock_getres(int clock, uaddr_t resolution)
{
	uint64_t time_ns;

	if (read_clock(clock, &time_ns))
		return -EINVAL;
	return resolution ? timespec_to_user(resolution, 1) : 0;
}

static long sys_gettimeofday(uaddr_t time, uaddr_t zone)
{
	long pair[2];

	time_to_pair(wall_clock_ns(), NS_PER_US, pair);
	if (time && copy_longs_to_user(time, pair, 2))
		return -EFAULT;
	return zone ? clear_user(zone, 2 * sizeof(int)) : 0;
}

static int set_wall_clock(uaddr_t time, uint64_t unit_ns)
{
	uint64_t time_ns;
	int error = time_from_user(time, unit_ns, &time_ns);

	if (error)
		return error;
	return current_is_capable(CAP_SYS_TIME) ? wall_clock_set(time_ns) : -EPERM;
}

static long sys_clock_settime(int clock, uaddr_t time)
{
	return clock == CLOCK_REALTIME ? set_wall_clock(time, 1) : -EINVAL;
}

static long sys_settimeofday(uaddr_t time)
{
	return time ? set_wall_clock(time, NS_PER_US) : 0;
}

static long sys_nanosleep(uaddr_t duration, uaddr_t remainder)
{
	uint64_t duration_ns;
	int error = timespec_from_user(duration, &duration_ns);

	if (error)
		return error;

	uint64_t deadline_ns = call_deadline_after(duration_ns);

	error = sleep_until(deadline_ns, WAIT_INTERRUPTIBLE);
	if (error && remainder && timespec_to_user(remainder, time_until(deadline_ns)))
		return -EFAULT;
	return error;
}

static long sys_clock_nanosleep(int clock, unsigned flags, uaddr_t time, uaddr_t remainder)
{
	if (clock != CLOCK_REALTIME && clock != CLOCK_MONOTONIC && clock != CLOCK_BOOTTIME)
		return -EINVAL;
	if (!(flags & TIMER_ABSTIME))
		return sys_nanosleep(time, remainder);

	uint64_t time_ns;
	int error = timespec_from_user(time, &time_ns);

	if (error)
		return error;
	return sleep_until(clock == CLOCK_REALTIME ? deadline_at_wall_time(time_ns) : time_ns,
	                   WAIT_INTERRUPTIBLE);
}

static int itimerval_from_user(uaddr_t from, struct alarm_setting *setting)
{
	long fields[ITIMERVAL_LONGS];
	uint64_t delay_ns;

	if (copy_longs_from_user(fields, from, ITIMERVAL_LONGS))
		return -EFAULT;
	if (time_from_pair(&fields[IT_INTERVAL], NS_PER_US, &setting->interval_ns) ||
	    time_from_pair(&fields[IT_VALUE], NS_PER_US, &delay_ns))
		return -EINVAL;
	setting->deadline_ns = delay_ns ? deadline_after(delay_ns) : 0;
	return 0;
}

static int itimerval_to_user(uaddr_t to, struct alarm_setting setting)
{
	/* A timer that is about to expire must not look switched off. */
	uint64_t delay_ns = setting.deadline_ns ? time_until(setting.deadline_ns) + NS_PER_US : 0;
	long fields[ITIMERVAL_LONGS];

	time_to_pair(setting.interval_ns, NS_PER_US, &fields[IT_INTERVAL]);
	time_to_pair(delay_ns, NS_PER_US, &fields[IT_VALUE]);
	return copy_longs_to_user(to, fields, ITIMERVAL_LONGS);
}

static long sys_getitimer(int timer, uaddr_t value)
{
	if (timer != ITIMER_REAL)
		return -EINVAL;
	return itimerval_to_user(value, alarm_exchange(current_process(), NULL));
}

static long sys_setitimer(int timer, uaddr_t user_new, uaddr_t user_old)
{
	struct alarm_setting setting = {0};
	int error = user_new ? itimerval_from_user(user_new, &setting) : 0;

	if (error || timer != ITIMER_REAL)
		return error ?: -EINVAL;
	setting = alarm_exchange(current_process(), &setting);
	return user_old ? itimerval_to_user(user_old, setting) : 0;
}

const struct syscall time_syscalls[] = {
	SYSCALL_NO_RESTART(101, 162, sys_nanosleep),
	SYSCALL(102, 105, sys_getitimer),
	SYSCALL(103, 104, sys_setitimer),
	SYSCALL(112, 262, sys_clock_settime),
	SYSCALL(NO_SYSCALL, 404, sys_clock_settime), /* clock_settime64 */
	SYSCALL(113, 263, sys_clock_gettime),
	SYSCALL(NO_SYSCALL, 403, sys_clock_gettime), /* clock_gettime64 */
	SYSCALL(114, 264, sys_clock_getres),
	SYSCALL(NO_SYSCALL, 406, sys_clock_getres), /* clock_getres_time64 */
	SYSCALL_NO_RESTART(115, 265, sys_clock_nanosleep),
	SYSCALL_NO_RESTART(NO_SYSCALL, 407, sys_clock_nanosleep), /* clock_nanosleep_time64 */
	SYSCALL(169, 78, sys_gettimeofday),
	SYSCALL(170, 79, sys_settimeofday),
	SYSCALL_END,
};
