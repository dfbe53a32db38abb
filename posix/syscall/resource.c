/* What there is, what a process may have, and what it has used. */
#include "hal/aarch64/usercopy.h"
#include "kernel/cipher.h"
#include "kernel/random.h"
#include "lib/errno.h"
#include "posix/proc/task.h"
#include "posix/procfs/averages.h"
#include "posix/procfs/figures.h"
#include "posix/syscall/syscall.h"
#include "posix/syscall/user_longs.h"
#include "posix/syscall/user_time.h"

/* sysinfo gives loads in 65536ths. */
#define LOAD_SCALE (65536 / AVERAGE_ONE)

#define GRND_NONBLOCK   1U
#define GRND_RANDOM     2U /* makes no difference */
#define GRND_INSECURE   4U
#define GETRANDOM_LIMIT MIB

/* The getpriority system call reports a nice value of 0 as this. */
#define DEFAULT_PRIORITY 20

enum {
	RUSAGE_CHILDREN = -1,
	RUSAGE_SELF = 0,
	RUSAGE_THREAD = 1
};

/* Two of the hard limits are the system's own. */
static bool may_raise(unsigned resource)
{
	return current_is_capable(CAP_SYS_RESOURCE) && resource != RLIMIT_NOFILE &&
	       resource != RLIMIT_NPROC;
}

/* Stores the old limit at `user_old`, and sets the `new` one. Either may be null. */
static long exchange_limit(int pid, unsigned resource, const struct limit *new, uaddr_t user_old)
{
	struct limit limit = new ? *new : (struct limit){0}, old;

	if (resource >= LIMIT_COUNT || limit.soft > limit.hard)
		return -EINVAL;

	spin_lock(&process_lock);

	struct process *process = pid == 0 ? current_process() : process_find(pid);
	int error = process ? 0 : -ESRCH;

	if (process) {
		old = process->limits[resource];
		if (limit.hard > old.hard && !may_raise(resource))
			error = -EPERM;
		else if (new)
			process->limits[resource] = limit;
	}
	spin_unlock(&process_lock);
	if (resource == RLIMIT_MEMLOCK)
		limits_bind_locking(pid ?: current_process()->pid);
	if (!error && user_old)
		error = copy_to_user(user_old, &old, sizeof(old));
	return error;
}

static long sys_prlimit64(int pid, unsigned resource, uaddr_t user_new, uaddr_t user_old)
{
	struct limit limit;

	if (user_new && copy_from_user(&limit, user_new, sizeof(limit)))
		return -EFAULT;
	return exchange_limit(pid, resource, user_new ? &limit : NULL, user_old);
}

/* To a 32-bit program, a limit that its long cannot hold is none. */
static long limit_to_long(uint64_t limit)
{
	return (long)MIN(limit, user_unsigned(-1));
}

static uint64_t limit_from_long(long limit)
{
	return limit == -1 ? UINT64_MAX : user_unsigned(limit);
}

static long sys_getrlimit(unsigned resource, uaddr_t user_limit)
{
	if (resource >= LIMIT_COUNT)
		return -EINVAL;

	const struct limit *limit = &current_process()->limits[resource];

	return copy_longs_to_user(
		user_limit, (long[]){limit_to_long(limit->soft), limit_to_long(limit->hard)}, 2);
}

static long sys_setrlimit(unsigned resource, uaddr_t user_limit)
{
	long fields[2];

	if (copy_longs_from_user(fields, user_limit, 2))
		return -EFAULT;
	return exchange_limit(
		0, resource,
		&(struct limit){limit_from_long(fields[0]), limit_from_long(fields[1])}, 0);
}

static long sys_getrusage(int who, uaddr_t user_usage)
{
	if (who != RUSAGE_CHILDREN && who != RUSAGE_SELF && who != RUSAGE_THREAD)
		return -EINVAL;

	struct usage usage =
		who == RUSAGE_CHILDREN ? current_process()->children_usage : usage_sample();

	if (who == RUSAGE_THREAD) {
		usage.user_time_ns = thread_current()->user_time_ns;
		usage.cpu_time_ns = thread_current()->cpu_time_ns;
	}
	return rusage_to_user(user_usage, &usage);
}

static long sys_times(uaddr_t user_times)
{
	const struct usage own = usage_sample(), *children = &current_process()->children_usage;
	const long fields[] = {
		(long)(own.user_time_ns / NS_PER_TICK),
		(long)(usage_system_time_ns(&own) / NS_PER_TICK),
		(long)(children->user_time_ns / NS_PER_TICK),
		(long)(usage_system_time_ns(children) / NS_PER_TICK),
	};

	if (user_times && copy_longs_to_user(user_times, fields, ARRAY_SIZE(fields)))
		return -EFAULT;
	return (long)(clock_now_ns() / NS_PER_TICK);
}

/* The two narrow fields of struct sysinfo are each padded to a long. */
static long sys_sysinfo(uaddr_t user_info)
{
	enum {
		UPTIME = 0,
		LOADS,
		TOTALRAM = 4,
		FREERAM,
		SHAREDRAM,
		BUFFERRAM,
		TOTALSWAP,
		FREESWAP,
		PROCS
	};
	enum {
		MEM_UNIT = 13,
		SYSINFO_LONGS
	};
	struct averages load = averages_of_load();
	struct memory_figures now;

	memory_figures_take(&now);

	const long fields[SYSINFO_LONGS] = {
		[UPTIME] = (long)(clock_now_ns() / NS_PER_SECOND),
		[LOADS] = (long)load.over[0] * LOAD_SCALE,
		[LOADS + 1] = (long)load.over[1] * LOAD_SCALE,
		[LOADS + 2] = (long)load.over[2] * LOAD_SCALE,
		[TOTALRAM] = (long)now.mm.pages_total,
		[FREERAM] = (long)now.mm.free,
		[SHAREDRAM] = (long)now.shared,
		[TOTALSWAP] = (long)now.mm.swap_total,
		[FREESWAP] = (long)now.swap_free,
		[PROCS] = task_total(),
		[MEM_UNIT] = PAGE_SIZE,
	};

	return copy_longs_to_user(user_info, fields, SYSINFO_LONGS);
}

static long sys_getrandom(uaddr_t buffer, size_t size, unsigned flags)
{
	uint8_t bytes[256];

	if (flags & ~(GRND_NONBLOCK | (flags & GRND_INSECURE ?: GRND_RANDOM)))
		return -EINVAL;

	int error = flags & GRND_INSECURE ? 0 : random_await_seed(!(flags & GRND_NONBLOCK));
	size_t done = 0;

	while (!error && done < MIN(size, GETRANDOM_LIMIT)) {
		size_t part = MIN(size - done, sizeof(bytes));

		random_fill(bytes, part);
		error = copy_to_user(buffer + done, bytes, part);
		cipher_wipe(bytes, part);
		done += error ? 0 : part;
	}
	return done > 0 ? (long)done : error;
}

/* All programs have the same priority. */
static long sys_getpriority(void)
{
	return DEFAULT_PRIORITY;
}

/* After EPERM, unlike ENOSYS, nice(1) still runs its command. */
static long sys_setpriority(int kind, int id, int nice)
{
	(void)kind;
	(void)id;
	return nice == 0 ? 0 : -EPERM;
}

const struct syscall resource_syscalls[] = {
	SYSCALL(140, 97, sys_setpriority), SYSCALL(141, 96, sys_getpriority),
	SYSCALL(153, 43, sys_times),       SYSCALL(163, 191, sys_getrlimit),
	SYSCALL(164, 75, sys_setrlimit),   SYSCALL(165, 77, sys_getrusage),
	SYSCALL(179, 116, sys_sysinfo),    SYSCALL(261, 369, sys_prlimit64),
	SYSCALL(278, 384, sys_getrandom),  SYSCALL_END,
};
