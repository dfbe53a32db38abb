/* capget and capset. */
#include "hal/aarch64/usercopy.h"
#include "lib/errno.h"
#include "posix/proc/task.h"
#include "posix/syscall/syscall.h"

#define ALL_CAPABILITIES (BIT(41) - 1)

#define VERSION_1 0x19980330 /* has 32 capabilities; the others have 64 */
#define VERSION_2 0x20071026
#define VERSION_3 0x20080522

struct header {
	uint32_t version;
	int32_t tid;
};

/* The sets come 32 bits at a time. */
struct half {
	uint32_t effective, permitted, inheritable;
};

/* Returns the bytes that the sets take. A program finds the version to use by trying a wrong one.
 */
static long read_header(uaddr_t user_header, struct header *header)
{
	if (copy_from_user(header, user_header, sizeof(*header)))
		return -EFAULT;
	if (header->version == VERSION_1)
		return sizeof(struct half);
	if (header->version == VERSION_2 || header->version == VERSION_3)
		return 2 * sizeof(struct half);
	header->version = VERSION_3;
	return copy_to_user(user_header, header, sizeof(*header)) ?: -EINVAL;
}

static int find_capabilities(int tid, struct capabilities *found)
{
	spin_lock(&process_lock);

	const struct task *task = tid == 0 ? current_task() : task_find(tid);

	if (task)
		*found = task->process->capabilities;
	spin_unlock(&process_lock);
	return task ? 0 : -ESRCH;
}

static long sys_capget(uaddr_t user_header, uaddr_t user_sets)
{
	struct capabilities held;
	struct header header;
	long size = read_header(user_header, &header);

	if (!user_sets)
		return size == -EFAULT ? size : 0;
	if (size < 0)
		return size;
	if (header.tid < 0)
		return -EINVAL;
	if (find_capabilities(header.tid, &held))
		return -ESRCH;

	uint64_t effective = ALL_CAPABILITIES & ~held.not_effective;
	uint64_t permitted = ALL_CAPABILITIES & ~held.not_permitted;
	const struct half sets[] = {{effective, permitted, held.inheritable},
	                            {effective >> 32, permitted >> 32, held.inheritable >> 32}};

	return copy_to_user(user_sets, sets, size);
}

static uint64_t join_set(uint32_t low, uint32_t high)
{
	return ((uint64_t)high << 32 | low) & ALL_CAPABILITIES;
}

static long sys_capset(uaddr_t user_header, uaddr_t user_sets)
{
	struct capabilities *held = &current_process()->capabilities;
	struct half sets[2] = {0};
	struct header header;
	long size = read_header(user_header, &header);

	if (size < 0)
		return size;
	if (header.tid != 0 && header.tid != current_task()->tid)
		return -EPERM;
	if (copy_from_user(sets, user_sets, size))
		return -EFAULT;

	uint64_t effective = join_set(sets[0].effective, sets[1].effective);
	uint64_t permitted = join_set(sets[0].permitted, sets[1].permitted);

	spin_lock(&process_lock);

	bool gains = (permitted & held->not_permitted) || (effective & ~permitted);

	if (!gains)
		*held = (struct capabilities){~effective, ~permitted,
		                              join_set(sets[0].inheritable, sets[1].inheritable)};
	spin_unlock(&process_lock);
	limits_bind_locking(current_process()->pid);
	return gains ? -EPERM : 0;
}

const struct syscall capability_syscalls[] = {
	SYSCALL(90, 184, sys_capget),
	SYSCALL(91, 185, sys_capset),
	SYSCALL_END,
};
