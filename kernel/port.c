/* mm/'s operating-system interface, in terms of this kernel. */
#include "kernel/port.h"

#include "hal/aarch64/cpu.h"
#include "hal/aarch64/page.h"
#include "kernel/activity.h"
#include "kernel/log.h"
#include "kernel/memory.h"
#include "kernel/scheduler.h"
#include "kernel/thread.h"
#include "kernel/wait.h"
#include "lib/errno.h"
#include "lib/panic.h"

static const struct oom_hooks *oom_hooks;

void memory_set_oom_hooks(const struct oom_hooks *hooks)
{
	oom_hooks = hooks;
}

static bool port_wait(void *context, const uint32_t *word, uint32_t seen, uint64_t timeout_ns,
                      bool cancellable)
{
	if (cancellable && thread_is_cancelled())
		return false;
	if (__atomic_load_n(word, __ATOMIC_ACQUIRE) != seen)
		return true;

	uint64_t deadline_ns = timeout_ns > INT64_MAX ? NO_DEADLINE : clock_now_ns() + timeout_ns;

	return wait_on_word(word, seen, deadline_ns,
	                    cancellable ? WAIT_CANCELLABLE : WAIT_UNINTERRUPTIBLE) != -EINTR;
}

static void port_wake(void *context, const uint32_t *word)
{
	wake_word(word, WAKE_ALL);
}

static uint64_t port_now_ns(void *context)
{
	return clock_now_ns();
}

static void port_kill(void *context, void *owner, const char *reason)
{
	oom_hooks->kill(owner, reason);
}

static void port_visit_files(void *context, void *owner, ebb_file_visitor *visit, void *visitor)
{
	oom_hooks->visit_files(owner, visit, visitor);
}

static void port_log(void *context, const char *line)
{
	log_message("%s", line);
}

static void port_panic(void *context, const char *message)
{
	panic("%s", message);
}

static uintptr_t port_interrupts_off(void *context)
{
	return interrupts_disable();
}

static void port_interrupts_restore(void *context, uintptr_t were_enabled)
{
	interrupts_restore(were_enabled);
}

static unsigned port_cpu(void *context)
{
	return cpu_id();
}

static uint32_t *port_thread_word(void *context)
{
	return &thread_current()->memory_word;
}

static bool port_holds_up_program(void *context)
{
	return scheduler_holds_up_program();
}

static void port_note_stall(void *context, bool begins, uint64_t now_ns)
{
	activity_note_stall(begins, now_ns);
}

const struct ebb_os_ops *port_operations(void)
{
	static struct ebb_os_ops operations = {
		.wait = port_wait,
		.wake = port_wake,
		.now_ns = port_now_ns,
		.kill = port_kill,
		.visit_files = port_visit_files,
		.log = port_log,
		.panic = port_panic,
		.interrupts_off = port_interrupts_off,
		.interrupts_restore = port_interrupts_restore,
		.cpu = port_cpu,
		.thread_word = port_thread_word,
		.holds_up_program = port_holds_up_program,
		.note_stall = port_note_stall,
		.zero_page = page_zero,
		.copy_page = page_copy,
	};

	if (cpu_features.crc32)
		operations.checksum_page = page_crc32c;
	return &operations;
}
