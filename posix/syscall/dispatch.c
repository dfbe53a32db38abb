/* From a program's exceptions to the code that answers them. */
#include "lib/errno.h"
#include "lib/panic.h"
#include "posix/proc/fault.h"
#include "posix/proc/memory_limits.h"
#include "posix/proc/task.h"
#include "posix/syscall/missing.h"
#include "posix/syscall/syscall.h"

#define ARM_PRIVATE_BASE  0xf0000
#define ARM_PRIVATE_COUNT 8
#define NUMBER_LIMIT      ARM_PRIVATE(ARM_PRIVATE_COUNT)
#define ARGUMENT_COUNT    6

/* The registers that hold the number of the call. */
enum {
	NUMBER_REGISTER = 8,
	NUMBER_REGISTER_32 = 7
};

/*
 * Every handler is called as this type. The procedure call standard lets a callee ignore registers,
 * and leaves it to the callee to narrow those that it uses.
 */
typedef long handler_t(uint64_t, uint64_t, uint64_t, uint64_t, uint64_t, uint64_t);

static const struct syscall *const tables[] = {
	file_syscalls,       file_control_syscalls,  file_path_syscalls,   file_poll_syscalls,
	file_stat_syscalls,  identity_syscalls,      memory_syscalls,      process_syscalls,
	resource_syscalls,   signal_syscalls,        thread_syscalls,      time_syscalls,
	core_syscalls,       memory_advice_syscalls, memory_lock_syscalls, swap_syscalls,
	capability_syscalls, shared_memory_syscalls, epoll_syscalls,       socket_syscalls,
};

static const struct syscall *calls_64[NUMBER_LIMIT];
static const struct syscall *calls_32[NUMBER_LIMIT];

uint32_t syscall_number(const struct trap_frame *frame)
{
	return frame->x[frame->pstate & PSTATE_AARCH32 ? NUMBER_REGISTER_32 : NUMBER_REGISTER];
}

static const struct syscall *find_call(const struct trap_frame *frame)
{
	bool is_32_bit = frame->pstate & PSTATE_AARCH32;
	uint32_t number = syscall_number(frame);

	if (is_32_bit && number - ARM_PRIVATE_BASE < ARM_PRIVATE_COUNT)
		return calls_32[ARM_PRIVATE(number - ARM_PRIVATE_BASE)];
	if (number >= SYSCALL_LIMIT)
		return NULL;
	return is_32_bit ? calls_32[number] : calls_64[number];
}

static long invoke(const struct syscall *call, const struct trap_frame *frame)
{
	uint64_t argument[ARGUMENT_COUNT];

	for (int i = 0; i < ARGUMENT_COUNT; i++)
		argument[i] = frame->pstate & PSTATE_AARCH32 ? (uint32_t)frame->x[i] : frame->x[i];
	return ((handler_t *)call->handler)(argument[0], argument[1], argument[2], argument[3],
	                                    argument[4], argument[5]);
}

static void system_call(struct trap_frame *frame)
{
	const struct syscall *call = find_call(frame);

	current_task()->registers = frame;
	if (!call)
		syscall_report_missing(syscall_number(frame));

	long result = call ? invoke(call, frame) : -ENOSYS;

	if (result == -EINTR) {
		signal_restart_call(frame, call->restarts_after_handler ? CALL_RESTARTS_IF_ASKED
		                                                        : CALL_FAILS);
	} else {
		frame->x[0] = result;
		signal_finish_call();
	}
}

static void index_call(const struct syscall **calls, int number, const struct syscall *call)
{
	if (number == NO_SYSCALL)
		return;
	ASSERT(number < NUMBER_LIMIT && !calls[number]);
	calls[number] = call;
}

void syscall_init(void)
{
	static const struct user_hooks hooks = {
		.system_call = system_call,
		.page_fault = fault_on_page,
		.exception = fault_on_exception,
		.interrupted = signal_deliver,
		.space = memory_limits_payer,
	};

	for (size_t i = 0; i < ARRAY_SIZE(tables); i++) {
		for (const struct syscall *call = tables[i]; call->handler; call++) {
			index_call(calls_64, call->number, call);
			index_call(calls_32, call->number_32, call);
		}
	}
	user_set_hooks(&hooks);
}
