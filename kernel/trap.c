/* Where exceptions go: to the pmap, the interrupt controller, the hooks of user.h, or a panic. */
#include "kernel/trap.h"

#include "hal/aarch64/address.h"
#include "hal/aarch64/cpu.h"
#include "hal/aarch64/pmap.h"
#include "hal/aarch64/syndrome.h"
#include "hal/aarch64/usercopy.h"
#include "kernel/activity.h"
#include "kernel/barrier.h"
#include "kernel/irq.h"
#include "kernel/scheduler.h"
#include "kernel/user.h"

#define PSTATE_I BIT(7)

static const struct user_hooks *hooks;

void user_set_hooks(const struct user_hooks *new_hooks)
{
	hooks = new_hooks;
}

struct ebb_space *user_space(void)
{
	return thread_current()->owner ? hooks->space() : NULL;
}

/* The last step before user mode. Interrupts are masked from the final check until the return. */
static void prepare_return(struct trap_frame *frame)
{
	scheduler_preempt_user();
	while (thread_is_interrupted()) {
		thread_clear_interrupt();
		interrupts_enable();
		hooks->interrupted(frame);
		interrupts_disable();
		scheduler_preempt_user();
	}
}

void user_enter(const struct trap_frame *registers, const struct fp_state *fp)
{
	/* The frame goes where the next trap will put its own, over what called us. */
	struct trap_frame *top = (struct trap_frame *)thread_current() - 1;
	struct trap_frame frame = *registers;

	thread_use_fp(true);
	fp_load(fp);
	interrupts_disable();
	prepare_return(&frame);
	trap_return(top, &frame);
}

static bool is_page_fault(uint64_t syndrome)
{
	return syndrome_status(syndrome) <= FSC_PERMISSION;
}

static enum user_access access_of(uint64_t syndrome)
{
	if (syndrome_class(syndrome) == EC_INSTRUCTION_ABORT_USER)
		return USER_EXECUTE;
	return syndrome_is_write(syndrome) ? USER_WRITE : USER_READ;
}

/* Whether an abort only needed a flag emulated or a TLB entry dropped, as has now been done. */
static inline bool settled_by_pmap(uint64_t syndrome, uaddr_t address)
{
	static const enum ebb_access needed[] = {
		[USER_READ] = EBB_READ, [USER_WRITE] = EBB_WRITE, [USER_EXECUTE] = EBB_EXEC};
	enum fault_status status = syndrome_status(syndrome);

	return (status == FSC_ACCESS_FLAG || status == FSC_PERMISSION) &&
	       address < USER_ADDRESS_LIMIT &&
	       pmap_settle_fault(thread_current()->pmap, address, needed[access_of(syndrome)]);
}

static void handle_user_abort(struct trap_frame *frame, uint64_t syndrome, uaddr_t address)
{
	if (is_page_fault(syndrome))
		hooks->page_fault(frame, address, access_of(syndrome));
	else if (syndrome_status(syndrome) == FSC_ALIGNMENT)
		hooks->exception(frame, USER_MISALIGNED, address);
	else
		hooks->exception(frame, USER_BUS_ERROR, address);
}

static enum user_exception exception_of(enum exception_class class)
{
	switch (class) {
	case EC_PC_ALIGNMENT:
	case EC_SP_ALIGNMENT:
		return USER_MISALIGNED;
	case EC_BKPT_32:
	case EC_BRK_64:
		return USER_BREAKPOINT;
	case EC_FP_EXCEPTION_32:
	case EC_FP_EXCEPTION_64:
		return USER_FP_EXCEPTION;
	default:
		return USER_ILLEGAL_INSTRUCTION;
	}
}

static bool is_user_abort(uint64_t syndrome)
{
	return syndrome_class(syndrome) == EC_DATA_ABORT_USER ||
	       syndrome_class(syndrome) == EC_INSTRUCTION_ABORT_USER;
}

/* Kept out of line, so that the fast path below saves no registers for it. */
__attribute__((noinline)) static void serve_user(struct trap_frame *frame, uint64_t syndrome,
                                                 uint64_t address)
{
	enum exception_class class = syndrome_class(syndrome);

	interrupts_enable();
	if (class == EC_SVC_64 || class == EC_SVC_32)
		hooks->system_call(frame);
	else if (is_user_abort(syndrome))
		handle_user_abort(frame, syndrome, address);
	else
		hooks->exception(frame, exception_of(class), frame->pc);
	interrupts_disable();
	prepare_return(frame);
}

/* A flag is emulated with interrupts still masked, and mm/ never hears of it. */
__attribute__((flatten)) void trap_from_user(struct trap_frame *frame, uint64_t syndrome,
                                             uint64_t address)
{
	if (!is_user_abort(syndrome) || !settled_by_pmap(syndrome, address))
		serve_user(frame, syndrome, address);
}

/* A fault in a user copy: pages the memory in, or makes the copy fail. */
static void handle_copy_fault(struct trap_frame *frame, uint64_t syndrome, uaddr_t address)
{
	if (frame->pstate & PSTATE_I)
		panic_in_trap(frame, "a user copy with interrupts masked");
	if (settled_by_pmap(syndrome, address))
		return;

	interrupts_enable();
	/* Nobody pages for a thread that has no program. */
	if (!is_page_fault(syndrome) || !thread_current()->owner ||
	    hooks->page_fault(NULL, address, access_of(syndrome)) != 0)
		frame->pc = usercopy_recovery(frame->pc);
	interrupts_disable();
}

void trap_from_kernel(struct trap_frame *frame, uint64_t syndrome, uint64_t address)
{
	enum exception_class class = syndrome_class(syndrome);
	const char *why = syndrome_status(syndrome) == FSC_PERMISSION ? "forbidden" : "bad";

	if (class == EC_INSTRUCTION_ABORT_KERNEL)
		panic_in_trap(frame, "%s jump to %#lx (ESR %#lx)", why, address, syndrome);
	if (class != EC_DATA_ABORT_KERNEL)
		trap_unexpected(frame, syndrome);
	if (address >= USER_ADDRESS_LIMIT || !usercopy_recovery(frame->pc) ||
	    !thread_current()->pmap)
		panic_in_trap(frame, "%s %s %#lx (ESR %#lx)", why,
		              syndrome_is_write(syndrome) ? "write to" : "read of", address,
		              syndrome);
	handle_copy_fault(frame, syndrome, address);
}

void trap_serve_interrupt(void)
{
	activities[cpu_id()].interrupts++;
	irq_dispatch();

	/* Other cores interrupt this one for these, for preemption and for thread_interrupt(). */
	if (panic_in_progress())
		cpu_halt();
	pmap_leave_if_retired();
	barrier_serve();
}

void interrupt_from_user(struct trap_frame *frame)
{
	const struct thread *thread = thread_current();
	uint64_t before_ns = thread->cpu_time_ns;

	trap_serve_interrupt();
	if (thread->cpu_time_ns != before_ns)
		activity_note_user_tick(thread->cpu_time_ns - before_ns);
	prepare_return(frame);
}

void interrupt_from_kernel(struct trap_frame *frame)
{
	trap_serve_interrupt();
	scheduler_preempt_kernel();
}

void trap_stack_overflow(struct trap_frame *frame)
{
	panic_in_trap(frame, "kernel stack overflow");
}

void trap_unexpected(struct trap_frame *frame, uint64_t syndrome)
{
	panic_in_trap(frame, "unexpected exception (ESR %#lx)", syndrome);
}
