/* The calls on descriptors themselves: making, copying, closing, flags and locks. */
#include "hal/aarch64/usercopy.h"
#include "lib/errno.h"
#include "posix/file/locks.h"
#include "posix/file/pipe.h"
#include "posix/file/termios.h"
#include "posix/proc/task.h"
#include "posix/syscall/file_arguments.h"
#include "posix/syscall/syscall.h"

enum {
	F_DUPFD = 0,
	F_GETFD = 1,
	F_SETFD = 2,
	F_GETFL = 3,
	F_SETFL = 4,
	F_GETLK = 5,
	F_SETLK = 6,
	F_SETLKW = 7,
	F_GETLK64 = 12, /* with these three, a 32-bit program has offsets of 64 bits */
	F_SETLK64 = 13,
	F_SETLKW64 = 14,
	F_DUPFD_CLOEXEC = 1030,
	F_GETPIPE_SZ = 1032,
	F_ADD_SEALS = 1033,
	F_GET_SEALS = 1034,
};

enum {
	LOCK_SH = 1,
	LOCK_EX = 2,
	LOCK_NB = 4,
	LOCK_UN = 8
};

#define FD_CLOEXEC     1
#define SETTABLE_FLAGS (O_APPEND | O_NONBLOCK)

/* Past every offset. flock locks the byte here, so that it and fcntl never meet. */
#define END_OF_OFFSETS (UINT64_C(1) << 63)

struct flock {
	int16_t type;
	int16_t whence;
	int64_t start;
	int64_t length; /* 0 reaches past any end; a negative one reaches back from `start` */
	int32_t pid;
};

struct flock_32 {
	int16_t type, whence;
	int32_t start, length, pid;
};

static long sys_close(int descriptor)
{
	return descriptors_close(current_descriptors(), descriptor);
}

static long sys_dup(int descriptor)
{
	SCOPED_FILE *file = get_file(descriptor);

	return file ? descriptors_add(current_descriptors(), file, 0, false) : -EBADF;
}

static long sys_dup3(int descriptor, int copy, unsigned flags)
{
	SCOPED_FILE *file = get_file(descriptor);

	if (descriptor == copy || (flags & ~O_CLOEXEC))
		return -EINVAL;
	return file ? descriptors_replace(current_descriptors(), file, copy, flags) : -EBADF;
}

static long sys_dup2(int descriptor, int copy)
{
	SCOPED_FILE *file = get_file(descriptor);

	if (!file)
		return -EBADF;
	return descriptor == copy ? copy : sys_dup3(descriptor, copy, 0);
}

static long sys_pipe2(uaddr_t result, unsigned flags)
{
	struct file *ends[2];

	if (flags & ~(O_CLOEXEC | O_NONBLOCK))
		return -EINVAL;
	return pipe_create(flags & O_NONBLOCK, ends) ?: add_pair(ends, flags & O_CLOEXEC, result);
}

static long sys_pipe(uaddr_t result)
{
	return sys_pipe2(result, 0);
}

static int decode_lock(struct file *file, const struct flock *request, struct file_lock *lock)
{
	struct vnode_status status;

	file_get_status(file, &status);

	const uint64_t origins[] = {0, file->position, status.size};
	if (!file->vnode || (uint16_t)request->type > LOCK_NONE ||
	    (uint16_t)request->whence >= ARRAY_SIZE(origins))
		return -EINVAL;

	uint64_t start = origins[request->whence] + request->start;
	uint64_t other = request->length ? start + request->length : END_OF_OFFSETS;
	if (start >= END_OF_OFFSETS || other > END_OF_OFFSETS)
		return -EINVAL;
	*lock = (struct file_lock){file->vnode,       current_descriptors(),
	                           request->type,     MIN(start, other),
	                           MAX(start, other), current_process()->pid};
	return 0;
}

static int flock_from_user(struct flock *request, uaddr_t from, bool is_narrow)
{
	struct flock_32 narrow;

	if (!is_narrow)
		return copy_from_user(request, from, sizeof(*request));
	if (copy_from_user(&narrow, from, sizeof(narrow)))
		return -EFAULT;
	*request =
		(struct flock){narrow.type, narrow.whence, narrow.start, narrow.length, narrow.pid};
	return 0;
}

static int flock_to_user(uaddr_t to, const struct flock *answer, bool is_narrow)
{
	struct flock_32 narrow = {answer->type, answer->whence, (int32_t)answer->start,
	                          (int32_t)MIN(answer->length, INT32_MAX), answer->pid};

	if (!is_narrow)
		return copy_to_user(to, answer, sizeof(*answer));
	return answer->start > INT32_MAX ? -EOVERFLOW : copy_to_user(to, &narrow, sizeof(narrow));
}

/* Answers F_GETLK. */
static int report_conflict(struct file_lock *lock, struct flock *answer, uaddr_t to, bool is_narrow)
{
	locks_test(lock);
	answer->type = (int16_t)lock->type;
	if (lock->type != LOCK_NONE) {
		answer->whence = 0;
		answer->start = (int64_t)lock->start;
		answer->length =
			lock->end == END_OF_OFFSETS ? 0 : (int64_t)(lock->end - lock->start);
		answer->pid = lock->pid;
	}
	return flock_to_user(to, answer, is_narrow);
}

/* If another thread closed the descriptor meanwhile, nothing would ever end the new lock. */
static int set_lock(int descriptor, const struct file_lock *lock, bool wait)
{
	int error = locks_set(lock, wait);
	SCOPED_FILE *file = get_file(descriptor);

	if (file && file->vnode == lock->vnode)
		return error;
	locks_drop(lock->vnode, lock->owner);
	return -EBADF;
}

static int control_lock(int descriptor, struct file *file, int command, uaddr_t argument)
{
	bool is_narrow = current_is_32_bit() && command < F_GETLK64;
	struct flock request;
	struct file_lock lock;

	if (!current_is_32_bit() && command >= F_GETLK64)
		return -EINVAL;

	int error = flock_from_user(&request, argument, is_narrow)
	                    ?: decode_lock(file, &request, &lock);
	if (error)
		return error;
	if (command == F_GETLK || command == F_GETLK64)
		return report_conflict(&lock, &request, argument, is_narrow);
	if ((lock.type == LOCK_SHARED && !file_is_readable(file)) ||
	    (lock.type == LOCK_EXCLUSIVE && !file_is_writable(file)))
		return -EBADF;
	return set_lock(descriptor, &lock, command == F_SETLKW || command == F_SETLKW64);
}

static long sys_fcntl(int descriptor, int command, uint64_t argument)
{
	struct descriptors *table = current_descriptors();
	SCOPED_FILE *file = get_file(descriptor);

	if (!file)
		return -EBADF;
	switch (command) {
	case F_DUPFD:
	case F_DUPFD_CLOEXEC:
		if ((uint32_t)argument >= DESCRIPTOR_LIMIT)
			return -EINVAL;
		return descriptors_add(table, file, (int)argument, command == F_DUPFD_CLOEXEC);
	case F_GETFD:
		return descriptors_closes_on_exec(table, descriptor) ? FD_CLOEXEC : 0;
	case F_SETFD:
		descriptors_set_close_on_exec(table, descriptor, argument & FD_CLOEXEC);
		return 0;
	case F_GETFL:
		return file->flags;
	case F_SETFL:
		file->flags = (file->flags & ~SETTABLE_FLAGS) | (argument & SETTABLE_FLAGS);
		return 0;
	case F_GETLK ... F_SETLKW:
	case F_GETLK64 ... F_SETLKW64:
		return control_lock(descriptor, file, command, argument);
	case F_GETPIPE_SZ:
		return file->operations->type == VNODE_PIPE ? (long)pipe_capacity(file->pipe)
		                                            : -EBADF;
	case F_ADD_SEALS:
		if (!file_is_writable(file))
			return -EPERM;
		return file->vnode ? vnode_add_seals(file->vnode, (uint32_t)argument) : -EINVAL;
	case F_GET_SEALS:
		return file->vnode ? vnode_seals(file->vnode) : -EINVAL;
	default:
		return -EINVAL;
	}
}

static long sys_flock(int descriptor, unsigned operation)
{
	SCOPED_FILE *file = get_file(descriptor);
	struct file_lock lock = {.owner = file, .start = END_OF_OFFSETS, .end = END_OF_OFFSETS + 1};

	if (!file)
		return -EBADF;
	switch (operation & ~LOCK_NB) {
	case LOCK_SH:
		lock.type = LOCK_SHARED;
		break;
	case LOCK_EX:
		lock.type = LOCK_EXCLUSIVE;
		break;
	case LOCK_UN:
		lock.type = LOCK_NONE;
		break;
	default:
		return -EINVAL;
	}
	lock.vnode = file->vnode;

	int error = file->vnode ? locks_set(&lock, false) : -EINVAL;
	if (error != -EAGAIN)
		return error;

	/* The old lock goes first, or two sharers that both want it alone would wait for ever. */
	locks_drop(file->vnode, file);
	return locks_set(&lock, !(operation & LOCK_NB));
}

static int set_nonblocking(struct file *file, uaddr_t argument)
{
	int wanted;

	if (copy_from_user(&wanted, argument, sizeof(wanted)))
		return -EFAULT;
	file->flags = (file->flags & ~O_NONBLOCK) | (wanted ? O_NONBLOCK : 0);
	return 0;
}

static int report_waiting_bytes(struct file *file, uaddr_t argument)
{
	struct vnode_status status;

	file_get_status(file, &status);

	int count =
		(int)(file->pipe ? pipe_waiting_bytes(file->pipe) : status.size - file->position);
	return copy_to_user(argument, &count, sizeof(count));
}

static long sys_ioctl(int descriptor, unsigned request, uaddr_t argument)
{
	SCOPED_FILE *file = get_file(descriptor);

	if (!file)
		return -EBADF;
	if (request == FIOCLEX || request == FIONCLEX)
		return sys_fcntl(descriptor, F_SETFD, request == FIOCLEX ? FD_CLOEXEC : 0);
	if (request == FIONBIO)
		return set_nonblocking(file, argument);
	if (file->operations->control)
		return file->operations->control(file, request, argument);
	return request == FIONREAD ? report_waiting_bytes(file, argument) : -ENOTTY;
}

const struct syscall file_control_syscalls[] = {
	SYSCALL(57, 6, sys_close),
	SYSCALL(23, 41, sys_dup),
	SYSCALL(NO_SYSCALL, 63, sys_dup2),
	SYSCALL(24, 358, sys_dup3),
	SYSCALL(NO_SYSCALL, 42, sys_pipe),
	SYSCALL(59, 359, sys_pipe2),
	SYSCALL(25, 221, sys_fcntl),
	SYSCALL(NO_SYSCALL, 55, sys_fcntl),
	SYSCALL(32, 143, sys_flock),
	SYSCALL(29, 54, sys_ioctl),
	SYSCALL_END,
};
