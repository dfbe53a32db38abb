/* A thread's life. Its record lies at the top of its stack, so the stack pointer leads to it. */
#include "kernel/thread.h"

#include "hal/aarch64/address.h"
#include "hal/aarch64/context.h"
#include "hal/aarch64/cpu.h"
#include "hal/aarch64/pmap.h"
#include "hal/aarch64/spinlock.h"
#include "kernel/irq.h"
#include "kernel/scheduler.h"
#include "kernel/stack.h"
#include "kernel/wait.h"
#include "lib/panic.h"
#include "lib/text.h"

_Static_assert(sizeof(struct thread) <= STACK_RECORD_SIZE, "a thread fits above its stack");

/* Signalled whenever a thread has left its stack for good. */
static struct condition finishes;

static struct list detached = LIST_INIT(detached);
static struct spinlock detached_lock;

struct thread *thread_current(void)
{
	return stack_record((uintptr_t)__builtin_frame_address(0));
}

static void run_new_thread(void)
{
	struct thread *thread = thread_current();

	scheduler_enter_thread();
	thread->entry(thread->argument);
	thread_exit();
}

struct thread *thread_create(const char *name, enum thread_priority priority,
                             void (*entry)(void *argument), void *argument)
{
	struct thread *thread = stack_alloc();

	if (!thread)
		return NULL;

	struct context *context = (struct context *)thread - 1;

	*context = (struct context){.resume = run_new_thread};
	*thread = (struct thread){
		.cpu = cpu_id(),
		.priority = priority,
		.entry = entry,
		.argument = argument,
		.stack_pointer = context,
		.fp_cpu = MAX_CPUS,
	};
	text_copy(thread->name, name, sizeof(thread->name));
	return thread;
}

void thread_start(struct thread *thread)
{
	ASSERT(thread->state == THREAD_NEW);
	scheduler_start(thread);
	scheduler_preemption_point();
}

void thread_exit(void)
{
	scheduler_exit();
}

void thread_finished(struct thread *thread)
{
	__atomic_store_n(&thread->finished, true, __ATOMIC_RELEASE);
	condition_signal(&finishes);
}

static bool has_finished(const struct thread *thread)
{
	return __atomic_load_n(&thread->finished, __ATOMIC_ACQUIRE);
}

void thread_join(struct thread *thread)
{
	while (thread->state != THREAD_NEW) {
		uint32_t ticket = condition_ticket(&finishes);

		if (has_finished(thread))
			break;
		condition_wait(&finishes, ticket, NO_DEADLINE, WAIT_UNINTERRUPTIBLE);
	}
	stack_free(thread);
}

void thread_detach(struct thread *thread)
{
	spin_lock(&detached_lock);
	list_append(&detached, &thread->detached_link);

	bool missed_its_end = has_finished(thread);

	spin_unlock(&detached_lock);
	if (missed_its_end)
		condition_signal(&finishes);
}

static struct thread *take_finished_detached_thread(void)
{
	struct thread *found = NULL;

	spin_lock(&detached_lock);
	list_for_each(thread, &detached, struct thread, detached_link) {
		if (has_finished(thread)) {
			list_remove(&thread->detached_link);
			found = thread;
			break;
		}
	}
	spin_unlock(&detached_lock);
	return found;
}

/* Freeing a stack can sleep, so it cannot be left to whichever thread runs next. */
static void reap(void *unused)
{
	for (;;) {
		uint32_t ticket = condition_ticket(&finishes);
		struct thread *thread = take_finished_detached_thread();

		if (thread)
			stack_free(thread);
		else
			condition_wait(&finishes, ticket, NO_DEADLINE, WAIT_UNINTERRUPTIBLE);
	}
}

void thread_start_essential(const char *name, enum thread_priority priority,
                            void (*entry)(void *argument), void *argument)
{
	struct thread *thread = thread_create(name, priority, entry, argument);

	if (!thread)
		panic("no memory for the thread %s", name);
	thread_detach(thread);
	thread_start(thread);
}

void thread_start_reaper(void)
{
	thread_start_essential("reaper", PRIORITY_SYSTEM, reap, NULL);
}

void thread_set_pmap(struct pmap *pmap)
{
	bool were_enabled = interrupts_disable();

	thread_current()->pmap = pmap;
	pmap_activate(pmap);
	interrupts_restore(were_enabled);
}

void thread_interrupt(struct thread *thread)
{
	bool were_enabled = interrupts_disable();

	__atomic_store_n(&thread->interrupted, true, __ATOMIC_SEQ_CST);
	scheduler_wake(thread);
	if (thread->state == THREAD_RUNNING && thread->cpu != cpu_id())
		irq_send_ipi(thread->cpu);
	interrupts_restore(were_enabled);
	scheduler_preemption_point();
}

bool thread_is_interrupted(void)
{
	return __atomic_load_n(&thread_current()->interrupted, __ATOMIC_ACQUIRE);
}

bool thread_clear_interrupt(void)
{
	return __atomic_exchange_n(&thread_current()->interrupted, false, __ATOMIC_SEQ_CST);
}

void thread_cancel(struct thread *thread)
{
	__atomic_store_n(&thread->cancelled, true, __ATOMIC_RELEASE);
	thread_interrupt(thread);
}

bool thread_is_cancelled(void)
{
	const struct thread *thread = thread_current();

	return __atomic_load_n(&thread->cancelled, __ATOMIC_ACQUIRE) ||
	       (!thread->owner && thread_is_interrupted());
}
