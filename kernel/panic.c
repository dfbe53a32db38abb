/* The report of a broken invariant. It takes no lock, since any might be held. */
#include "lib/panic.h"

#include "hal/aarch64/cpu.h"
#include "hal/aarch64/kernel_map.h"
#include "kernel/console.h"
#include "kernel/irq.h"
#include "kernel/scheduler.h"
#include "kernel/trap.h"

#define MAX_BACKTRACE_DEPTH 24

/* What each function's prologue pushes, and x29 points at. */
struct frame_record {
	const struct frame_record *caller;
	uintptr_t return_address;
};

static bool panicking;

bool panic_in_progress(void)
{
	return __atomic_load_n(&panicking, __ATOMIC_RELAXED);
}

static void print_registers(const struct trap_frame *frame)
{
	console_printf(" pc %016lx   sp %016lx  pstate %08lx\n", frame->pc, frame->sp,
	               frame->pstate);
	for (unsigned i = 0; i < ARRAY_SIZE(frame->x); i++)
		console_printf("%sx%u %016lx%s", i < 10 ? " " : "", i, frame->x[i],
		               i % 3 == 2 || i == 30 ? "\n" : "  ");
}

static void print_backtrace(const struct trap_frame *frame)
{
	const struct frame_record *record = (const void *)frame->x[29];

	console_printf("backtrace (for names: addr2line -fpe build/kernel8.elf ADDRESS...):\n");
	console_printf("  %#lx\n", frame->pc);
	for (unsigned depth = 0; depth < MAX_BACKTRACE_DEPTH; depth++) {
		if ((uintptr_t)record % 8 || !kernel_address_is_mapped((uintptr_t)record) ||
		    !kernel_address_is_mapped((uintptr_t)&record->return_address))
			break;
		/* The call is the instruction before the return address. */
		console_printf("  %#lx\n", record->return_address - 4);
		record = record->caller;
	}
}

static NORETURN void report(const struct trap_frame *frame, const char *format, va_list arguments)
{
	interrupts_disable();
	if (__atomic_exchange_n(&panicking, true, __ATOMIC_SEQ_CST))
		cpu_halt();
	for (unsigned cpu = 0; cpu < cpu_count(); cpu++)
		if (cpu != cpu_id())
			irq_send_ipi(cpu);

	const struct thread *thread = scheduler_running_thread();

	console_enter_panic();
	console_printf("\npanic: ");
	console_vprintf(format, arguments);
	console_printf("\non core %u, in thread %s\n", cpu_id(),
	               thread && thread->name[0] ? thread->name : "idle");
	print_registers(frame);
	print_backtrace(frame);
	console_printf("halted\n");
	cpu_halt();
}

void panic_in_trap(const struct trap_frame *frame, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	report(frame, format, arguments);
}

void panic(const char *format, ...)
{
	struct trap_frame frame;
	va_list arguments;

	trap_capture(&frame);
	va_start(arguments, format);
	report(&frame, format, arguments);
}
