#include "posix/proc/fault.h"

#include "kernel/log.h"
#include "lib/errno.h"
#include "lib/format.h"
#include "posix/file/descriptors.h"
#include "posix/proc/address_space.h"
#include "posix/proc/exit.h"

/* An access this far beyond the stack's limit is still reported as an overflow. */
#define STACK_OVERFLOW_REACH MIB

struct verdict {
	int signal, code;
	const char *description;
};

static const struct {
	unsigned needs;
	const char *description;
} accesses[] = {
	[USER_READ] = {EBB_READ, "read of"},
	[USER_WRITE] = {EBB_WRITE, "write to"},
	[USER_EXECUTE] = {EBB_EXEC, "jump to"},
};

static const struct verdict exception_verdicts[] = {
	[USER_ILLEGAL_INSTRUCTION] = {SIGILL, ILL_ILLOPC, "illegal instruction"},
	[USER_MISALIGNED] = {SIGBUS, BUS_ADRALN, "misaligned access"},
	[USER_BREAKPOINT] = {SIGTRAP, TRAP_BRKPT, "breakpoint"},
	[USER_FP_EXCEPTION] = {SIGFPE, FPE_FLTUNK, "floating-point exception"},
	[USER_BUS_ERROR] = {SIGBUS, BUS_OBJERR, "bus error"},
};

static bool is_just_below_stack(uaddr_t address)
{
	return current_memory()->stack_bottom - address <= STACK_OVERFLOW_REACH;
}

/* What an error of ebb_fault() means for the program. */
static struct verdict page_fault_verdict(int error, uaddr_t address)
{
	switch (error) {
	case -EFAULT:
		return (struct verdict){SIGSEGV, SEGV_MAPERR,
		                        is_just_below_stack(address) ? "stack overflow"
		                                                     : "not mapped"};
	case -EACCES:
		return (struct verdict){SIGSEGV, SEGV_ACCERR, "the mapping forbids it"};
	case -ENXIO:
		return (struct verdict){SIGBUS, BUS_ADRERR, "past the end of the mapped file"};
	case -ENOSPC:
		return (struct verdict){SIGBUS, BUS_ADRERR,
		                        "tmpfs has no room for the page (vm.tmpfs_size)"};
	case -EBADMSG:
		return (struct verdict){SIGBUS, BUS_ADRERR,
		                        "the page came back with a bad checksum"};
	default:
		return (struct verdict){SIGBUS, BUS_ADRERR, "I/O error while reading the page"};
	}
}

static int resolve(struct address_space *memory, uaddr_t address, unsigned access)
{
	int error = ebb_fault(memory->space, address, access);

	if (error == -EFAULT &&
	    address_space_grow_stack(memory, address, current_limit(RLIMIT_STACK)))
		return ebb_fault(memory->space, address, access);
	return error;
}

int fault_on_page(struct trap_frame *frame, uaddr_t address, enum user_access access)
{
	struct address_space *memory = current_memory();
	int error = resolve(memory, address, accesses[access].needs);

	if (!error)
		return 0;

	/* The killer cannot reach a process that fork or execve has yet to give its space. */
	if (error == -ENOMEM || memory->killed) {
		spin_lock(&process_lock);
		process_end_by_signal(current_process(), SIGKILL, "out of memory");
		spin_unlock(&process_lock);
	} else if (frame && error != -EINTR) {
		struct verdict verdict = page_fault_verdict(error, address);
		char cause[PROCESS_CAUSE_SIZE];

		snprintf(cause, sizeof(cause), "%s 0x%lx at pc 0x%lx: %s",
		         accesses[access].description, address, frame->pc, verdict.description);
		signal_fault(verdict.signal, verdict.code, address, cause);
	}
	return error;
}

void fault_on_exception(struct trap_frame *frame, enum user_exception kind, uaddr_t address)
{
	const struct verdict *verdict = &exception_verdicts[kind];
	char cause[PROCESS_CAUSE_SIZE];

	snprintf(cause, sizeof(cause), "%s at pc 0x%lx", verdict->description, frame->pc);
	signal_fault(verdict->signal, verdict->code,
	             verdict->signal == SIGBUS ? address : frame->pc, cause);
}

static void kill_users(void *owner, const char *reason)
{
	struct address_space *memory = owner;
	bool has_process = false;

	spin_lock(&process_lock);
	memory->killed = true;
	list_for_each(process, &all_processes, struct process, link) {
		if (process->memory != memory)
			continue;
		/* The shell shows how its own jobs end, so the console gets the report once. */
		(process->parent == &kernel_process ? log_detail : log_message)(
			"killed process %d (%s): %s", process->pid, process->name, reason);
		process_end_by_signal(process, SIGKILL, reason);
		has_process = true;
	}
	spin_unlock(&process_lock);
	if (!has_process)
		log_message("killed a process as it started: %s", reason);
}

/* A process gives up its memory before its descriptors. A child of vfork has its parent's files. */
static void visit_files(void *owner, ebb_file_visitor *visit, void *visitor)
{
	spin_lock(&process_lock);
	list_for_each(process, &all_processes, struct process, link) {
		if (process->memory == owner && !process->borrows_memory)
			descriptors_visit_memory(process->descriptors, visit, visitor);
	}
	spin_unlock(&process_lock);
}

const struct oom_hooks fault_oom_hooks = {.kill = kill_users, .visit_files = visit_files};
