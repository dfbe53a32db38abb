/* Programs and the cores: where a thread may run, and when other cores see what it has written. */
#include "hal/aarch64/cpu.h"
#include "hal/aarch64/usercopy.h"
#include "kernel/barrier.h"
#include "lib/errno.h"
#include "posix/proc/address_space.h"
#include "posix/proc/task.h"
#include "posix/syscall/syscall.h"
#include "posix/syscall/user_longs.h"

/* Each kind of barrier is followed by the command that registers for it. */
enum {
	MEMBARRIER_QUERY = 0,
	MEMBARRIER_GLOBAL = 1,
	MEMBARRIER_GLOBAL_EXPEDITED = 2,
	MEMBARRIER_REGISTER_GLOBAL_EXPEDITED = 4,
	MEMBARRIER_PRIVATE_EXPEDITED = 8,
	MEMBARRIER_REGISTER_PRIVATE_EXPEDITED = 16,
	MEMBARRIER_SYNC_CORE = 32,
	MEMBARRIER_REGISTER_SYNC_CORE = 64,
	MEMBARRIER_ALL_COMMANDS = 127,
};

/* Needs process_lock. */
static struct task *named_task(int tid)
{
	return tid == 0 ? current_task() : task_find(tid);
}

static long sys_sched_setaffinity(int tid, unsigned size, uaddr_t user_set)
{
	unsigned set = 0;

	if (copy_from_user(&set, user_set, MIN(size, sizeof(set))))
		return -EFAULT;
	spin_lock(&process_lock);

	const struct task *task = named_task(tid);
	int error = task ? thread_set_affinity(task->thread, set) : -ESRCH;

	spin_unlock(&process_lock);
	return error;
}

static long sys_sched_getaffinity(int tid, unsigned size, uaddr_t user_set)
{
	if (size == 0 || size % user_long_size() != 0)
		return -EINVAL;
	spin_lock(&process_lock);

	const struct task *task = named_task(tid);
	const long set = task ? thread_affinity(task->thread) : 0;

	spin_unlock(&process_lock);
	if (!task)
		return -ESRCH;
	return copy_longs_to_user(user_set, &set, 1) ?: (long)user_long_size();
}

static long sys_getcpu(uaddr_t user_cpu, uaddr_t user_node)
{
	const unsigned cpu = cpu_id();
	const unsigned node = 0;

	if (user_cpu && copy_to_user(user_cpu, &cpu, sizeof(cpu)))
		return -EFAULT;
	return user_node ? copy_to_user(user_node, &node, sizeof(node)) : 0;
}

/* There are few cores, so the strongest barrier serves for every kind. */
static long sys_membarrier(int command, unsigned flags)
{
	unsigned *registered = &current_memory()->barriers;

	if (flags != 0)
		return -EINVAL;
	switch (command) {
	case MEMBARRIER_QUERY:
		return MEMBARRIER_ALL_COMMANDS;
	case MEMBARRIER_REGISTER_GLOBAL_EXPEDITED:
	case MEMBARRIER_REGISTER_PRIVATE_EXPEDITED:
	case MEMBARRIER_REGISTER_SYNC_CORE:
		__atomic_fetch_or(registered, command >> 1, __ATOMIC_RELAXED);
		return 0;
	case MEMBARRIER_PRIVATE_EXPEDITED:
	case MEMBARRIER_SYNC_CORE:
		if (!(__atomic_load_n(registered, __ATOMIC_RELAXED) & command))
			return -EPERM;
		break;
	case MEMBARRIER_GLOBAL:
	case MEMBARRIER_GLOBAL_EXPEDITED:
		break;
	default:
		return -EINVAL;
	}
	barrier_on_all_cores();
	return 0;
}

/* A 32-bit program has no instructions with which to maintain the caches itself. */
static long sys_cacheflush(uaddr_t start, uaddr_t end, unsigned flags)
{
	return end < start || flags != 0 ? -EINVAL : sync_user_instructions(start, end - start);
}

const struct syscall core_syscalls[] = {
	SYSCALL(122, 241, sys_sched_setaffinity),
	SYSCALL(123, 242, sys_sched_getaffinity),
	SYSCALL(168, 345, sys_getcpu),
	SYSCALL(283, 389, sys_membarrier),
	SYSCALL(NO_SYSCALL, ARM_PRIVATE(2), sys_cacheflush),
	SYSCALL_END,
};
