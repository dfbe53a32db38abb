#include "posix/proc/signal_frame.h"

#include "hal/aarch64/usercopy.h"
#include "kernel/user.h"
#include "lib/errno.h"
#include "posix/proc/aarch32.h"
#include "posix/proc/address_space.h"
#include "posix/proc/task.h"
#include "posix/vdso/page.h"

/* The words of siginfo_t. Its union, which follows these, is aligned as a pointer is. */
enum {
	SI_SIGNO,
	SI_ERRNO,
	SI_CODE,
	SI_UNION_32,
	SI_UNION_64
};
enum {
	SI_PID,
	SI_UID,
	SI_STATUS
};

const uint32_t signal_return_code[4] = {
	0xd2801168, /* mov x8, #139 (rt_sigreturn) */
	0xd4000001, /* svc #0 */
	0xe3a070ad, /* mov r7, #173 (rt_sigreturn in AArch32) */
	0xef000000, /* svc #0 */
};

static const struct signal_layout *current_layout(void)
{
	return current_is_32_bit() ? &signal_layout_32 : &signal_layout_64;
}

static uaddr_t stack_pointer(const struct trap_frame *frame)
{
	return current_is_32_bit() ? (uint32_t)frame->x[STACK_POINTER_32] : frame->sp;
}

int signal_info_to_user(uaddr_t to, int signal, const struct signal_info *info)
{
	uint32_t words[SIGINFO_SIZE / sizeof(uint32_t)] = {
		[SI_SIGNO] = signal, [SI_CODE] = info->code};
	uint32_t *details = &words[current_is_32_bit() ? SI_UNION_32 : SI_UNION_64];

	if (info->code > SI_USER && signal != SIGCHLD) {
		details[0] = (uint32_t)info->address;
		details[1] = info->address >> 32;
	} else {
		details[SI_PID] = info->pid;
		details[SI_STATUS] = info->status;
	}
	return copy_to_user(to, words, sizeof(words));
}

void signal_stack_describe(const struct trap_frame *frame, long stack[STACK_FIELDS])
{
	const struct signal_stack *alternate = &current_task()->signal_stack;
	uaddr_t sp = stack_pointer(frame);
	bool is_in_use = sp > alternate->base && sp - alternate->base <= alternate->size;

	stack[SS_SP] = (long)alternate->base;
	stack[SS_SIZE] = (long)alternate->size;
	stack[SS_FLAGS] = alternate->size == 0 ? SS_DISABLE : is_in_use ? SS_ONSTACK : 0;
}

int signal_frame_push(struct trap_frame *frame, int signal, const struct signal_info *info,
                      const struct signal_action *action, signal_set_t mask)
{
	const struct signal_layout *layout = current_layout();
	const struct signal_stack *alternate = &current_task()->signal_stack;
	struct signal_context context = {.registers = *frame, .mask = mask};

	fp_save(&context.fp);
	signal_stack_describe(frame, context.stack);
	if (signal == SIGSEGV || signal == SIGBUS)
		context.fault_address = info->address;

	bool changes_stack = (action->flags & SA_ONSTACK) && context.stack[SS_FLAGS] == 0;
	uaddr_t top = changes_stack ? alternate->base + alternate->size : stack_pointer(frame);
	uaddr_t sp = ALIGN_DOWN(top - layout->context_size - SIGINFO_SIZE, 16);
	uaddr_t return_code = current_memory()->stack_top +
	                      offsetof(struct vdso_page, signal_return_code) + layout->return_code;

	if (signal_info_to_user(sp, signal, info) || layout->save(sp + SIGINFO_SIZE, &context))
		return -EFAULT;

	frame->x[0] = signal;
	frame->x[1] = sp;
	frame->x[2] = sp + SIGINFO_SIZE;
	layout->call(frame, action->handler, sp,
	             action->flags & SA_RESTORER ? action->restorer : return_code);
	return 0;
}

void signal_frame_resume(const struct trap_frame *frame)
{
	struct signal_context context = {0};

	fp_save(&context.fp); /* the thread pointers are not in the frame */
	if (current_layout()->restore(stack_pointer(frame) + SIGINFO_SIZE, &context))
		return;

	spin_lock(&process_lock);
	signal_set_blocked(current_task(), context.mask);
	spin_unlock(&process_lock);

	context.registers.pstate = pstate_for_user(context.registers.pstate, current_is_32_bit());
	user_enter(&context.registers, &context.fp);
}
