/* What thread libraries need beside clone: futexes, thread ids and the scheduler. */
#include "hal/aarch64/fp.h"
#include "hal/aarch64/usercopy.h"
#include "lib/errno.h"
#include "posix/proc/futex.h"
#include "posix/proc/task.h"
#include "posix/syscall/syscall.h"
#include "posix/syscall/user_time.h"

enum {
	FUTEX_WAIT = 0,
	FUTEX_WAKE = 1,
	FUTEX_REQUEUE = 3,
	FUTEX_CMP_REQUEUE = 4,
	FUTEX_WAIT_BITSET = 9,
	FUTEX_WAKE_BITSET = 10,
};

#define FUTEX_PRIVATE_FLAG   BIT(7)
#define FUTEX_CLOCK_REALTIME BIT(8)

static unsigned futex_command(unsigned operation)
{
	return operation & ~(FUTEX_PRIVATE_FLAG | FUTEX_CLOCK_REALTIME);
}

/* FUTEX_WAIT gives a duration, and FUTEX_WAIT_BITSET a time on one of two clocks. */
static int wait_with_timeout(const struct futex *futex, unsigned operation, uint32_t expected,
                             uaddr_t timeout, uint32_t bits)
{
	uint64_t deadline_ns = NO_DEADLINE;

	if (timeout) {
		int error = timespec_from_user(timeout, &deadline_ns);

		if (error)
			return error;
		if (futex_command(operation) == FUTEX_WAIT)
			deadline_ns = call_deadline_after(deadline_ns);
		else if (operation & FUTEX_CLOCK_REALTIME)
			deadline_ns = deadline_at_wall_time(deadline_ns);
	}

	int result = futex_wait(futex, expected, bits, deadline_ns);

	/* If handlers kept restarting it, it would never time out. */
	if (result == -EINTR && timeout)
		current_task()->restart = CALL_FAILS;
	return result;
}

static int compare_word(uaddr_t address, uint32_t expected)
{
	uint32_t value;

	return copy_from_user(&value, address, sizeof(value)) ?: value == expected ? 0 : -EAGAIN;
}

static int requeue(const struct futex *from, uaddr_t address, int wake_count, int move_count)
{
	const struct futex to = {.address = address, .is_private = from->is_private};

	if (wake_count < 0 || move_count < 0)
		return -EINVAL;

	int woken = futex_wake(from, wake_count, FUTEX_ANY);

	return woken + futex_requeue(from, &to, move_count);
}

static long sys_futex(uaddr_t address, unsigned operation, int value, uaddr_t timeout_or_count,
                      uaddr_t second_address, uint32_t last)
{
	const struct futex futex = {.address = address,
	                            .is_private = operation & FUTEX_PRIVATE_FLAG};

	if (address % sizeof(uint32_t) != 0)
		return -EINVAL;

	switch (futex_command(operation)) {
	case FUTEX_WAIT:
		return wait_with_timeout(&futex, operation, value, timeout_or_count, FUTEX_ANY);
	case FUTEX_WAIT_BITSET:
		return last ? wait_with_timeout(&futex, operation, value, timeout_or_count, last)
		            : -EINVAL;
	case FUTEX_WAKE:
		return futex_wake(&futex, value, FUTEX_ANY);
	case FUTEX_WAKE_BITSET:
		return last ? futex_wake(&futex, value, last) : -EINVAL;
	case FUTEX_REQUEUE:
		return requeue(&futex, second_address, value, (int)timeout_or_count);
	case FUTEX_CMP_REQUEUE:
		return compare_word(address, last)
		               ?: requeue(&futex, second_address, value, (int)timeout_or_count);
	default:
		return -ENOSYS;
	}
}

static long sys_gettid(void)
{
	return current_task()->tid;
}

static long sys_set_tid_address(uaddr_t address)
{
	current_task()->tid_to_clear = address;
	return sys_gettid();
}

/* A 32-bit program can read its thread pointer, but not write it. */
static long sys_set_tls(uint32_t pointer)
{
	struct fp_state state;

	fp_save(&state);
	state.tls_read_only = pointer;
	fp_load(&state);
	return 0;
}

static long sys_sched_yield(void)
{
	thread_yield();
	return 0;
}

const struct syscall thread_syscalls[] = {
	SYSCALL(96, 256, sys_set_tid_address),
	SYSCALL(98, 240, sys_futex),
	SYSCALL(NO_SYSCALL, 422, sys_futex), /* futex_time64 */
	SYSCALL(124, 158, sys_sched_yield),
	SYSCALL(178, 224, sys_gettid),
	SYSCALL(NO_SYSCALL, ARM_PRIVATE(5), sys_set_tls),
	SYSCALL_END,
};
