/* The calls of event loops: epoll and eventfd. */
#include "posix/file/epoll.h"

#include "hal/aarch64/usercopy.h"
#include "kernel/memory.h"
#include "lib/errno.h"
#include "posix/file/eventfd.h"
#include "posix/syscall/file_arguments.h"
#include "posix/syscall/syscall.h"
#include "posix/syscall/user_time.h"

#define EFD_SEMAPHORE 1

_Static_assert(DESCRIPTOR_LIMIT * sizeof(struct epoll_event) <= KMALLOC_MAX,
               "one call can report every watch");

static long sys_eventfd2(uint32_t count, unsigned flags)
{
	SCOPED_FILE *file = NULL;

	if (flags & ~(EFD_SEMAPHORE | O_CLOEXEC | O_NONBLOCK))
		return -EINVAL;
	return eventfd_create(count, flags & EFD_SEMAPHORE, flags & O_NONBLOCK, &file)
	               ?: descriptors_add(current_descriptors(), file, 0, flags & O_CLOEXEC);
}

static long sys_eventfd(uint32_t count)
{
	return sys_eventfd2(count, 0);
}

static long sys_epoll_create1(unsigned flags)
{
	SCOPED_FILE *file = NULL;

	if (flags & ~O_CLOEXEC)
		return -EINVAL;
	return epoll_create(&file) ?: descriptors_add(current_descriptors(), file, 0, flags);
}

static long sys_epoll_create(int size)
{
	return size > 0 ? sys_epoll_create1(0) : -EINVAL;
}

static long sys_epoll_ctl(int epoll_descriptor, int command, int descriptor, uaddr_t user_event)
{
	SCOPED_FILE *epoll = get_file(epoll_descriptor);
	SCOPED_FILE *target = get_file(descriptor);
	struct epoll_event event = {0};

	if (command != EPOLL_CTL_DEL && copy_from_user(&event, user_event, sizeof(event)))
		return -EFAULT;
	return epoll && target ? epoll_control(epoll, command, target, descriptor, event) : -EBADF;
}

struct harvest {
	struct file *epoll;
	struct epoll_event *events;
	unsigned room;
};

static unsigned collect(void *context)
{
	const struct harvest *harvest = context;

	return epoll_collect(harvest->epoll, harvest->events, harvest->room);
}

static long wait_for_events(int descriptor, uaddr_t events, int room, uint64_t duration_ns,
                            uaddr_t mask)
{
	SCOPED_FILE *epoll = get_file(descriptor);

	if (!epoll)
		return -EBADF;
	if (room <= 0 || !file_is_epoll(epoll))
		return -EINVAL;
	if (block_during_call(mask))
		return -EFAULT;

	struct harvest harvest = {.epoll = epoll, .room = MIN(room, DESCRIPTOR_LIMIT)};

	harvest.events = kmalloc(harvest.room * sizeof(struct epoll_event));
	if (!harvest.events)
		return -ENOMEM;

	long found = file_await(collect, &harvest, call_deadline_after(duration_ns));

	if (found > 0 && copy_to_user(events, harvest.events, found * sizeof(struct epoll_event)))
		found = -EFAULT;
	kfree(harvest.events);
	return found;
}

static long sys_epoll_pwait(int descriptor, uaddr_t events, int room, int timeout_ms, uaddr_t mask)
{
	return wait_for_events(descriptor, events, room,
	                       timeout_ms < 0 ? NO_DEADLINE : timeout_ms * NS_PER_MS, mask);
}

static long sys_epoll_wait(int descriptor, uaddr_t events, int room, int timeout_ms)
{
	return sys_epoll_pwait(descriptor, events, room, timeout_ms, 0);
}

static long sys_epoll_pwait2(int descriptor, uaddr_t events, int room, uaddr_t timeout,
                             uaddr_t mask)
{
	uint64_t duration_ns = NO_DEADLINE;
	int error = timeout ? timespec_from_user(timeout, &duration_ns) : 0;

	return error ?: wait_for_events(descriptor, events, room, duration_ns, mask);
}

const struct syscall epoll_syscalls[] = {
	SYSCALL(19, 356, sys_eventfd2),
	SYSCALL(NO_SYSCALL, 351, sys_eventfd),
	SYSCALL(20, 357, sys_epoll_create1),
	SYSCALL(NO_SYSCALL, 250, sys_epoll_create),
	SYSCALL(21, 251, sys_epoll_ctl),
	SYSCALL_NO_RESTART(22, 346, sys_epoll_pwait),
	SYSCALL_NO_RESTART(NO_SYSCALL, 252, sys_epoll_wait),
	SYSCALL_NO_RESTART(441, 441, sys_epoll_pwait2),
	SYSCALL_END,
};
