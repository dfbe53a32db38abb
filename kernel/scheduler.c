/* Switching threads on one core: sleeping, preemption, the tick and the idle loop. */
#include "kernel/scheduler.h"

#include "hal/aarch64/context.h"
#include "hal/aarch64/pmap.h"
#include "kernel/activity.h"
#include "kernel/irq.h"
#include "kernel/run_queue.h"
#include "kernel/trap.h"
#include "lib/panic.h"

#define TICK_NS (10 * NS_PER_MS) /* also the time slice */

/* However many programs keep waking up, those that compute get one slice in this many. */
#define BATCH_SHARE 4

static bool (*idle_poll)(void);

static struct run_queue *this_queue(void)
{
	return &run_queues[cpu_id()];
}

static struct run_queue *lock_this_queue(void)
{
	struct run_queue *queue = this_queue();

	spin_lock(&queue->lock);
	return queue;
}

/*
 * A kernel thread runs with whatever FP state and address space it finds. So a program that is only
 * interrupted by the page daemon, or by idleness, has nothing to reload.
 */
static void switch_user_state(struct run_queue *queue, struct thread *from, struct thread *to)
{
	if (from->uses_fp) {
		fp_save(&from->fp);
		from->fp_cpu = cpu_id();
		queue->fp_owner = from;
	}
	if (to->uses_fp) {
		if (queue->fp_owner != to || to->fp_cpu != cpu_id())
			fp_load(&to->fp);
		queue->fp_owner = NULL;
	}
	if (to->pmap)
		pmap_activate(to->pmap);
}

bool thread_use_fp(bool wanted)
{
	bool were_enabled = interrupts_disable();
	struct thread *thread = thread_current();
	bool was_wanted = thread->uses_fp;

	thread->uses_fp = wanted;
	this_queue()->fp_owner = NULL;
	interrupts_restore(were_enabled);
	return was_wanted;
}

/* Runs on the new thread's stack, which may be on another core than when it last ran. */
static void finish_switch(void)
{
	struct run_queue *queue = this_queue();
	struct thread *previous = queue->previous;
	bool died = previous->state == THREAD_DEAD, must_move = queue->previous_must_move;

	queue->previous_must_move = false;
	spin_unlock(&queue->lock);
	if (died)
		thread_finished(previous);
	else if (must_move)
		run_queue_place(previous);
}

/* Runs the most urgent thread, and unlocks the queue. The caller has disposed of the current one.
 */
static void switch_away(struct run_queue *queue)
{
	struct thread *from = queue->current, *to = run_queue_take_first(queue);

	if (!to)
		to = queue->idle;
	else if (!queue->tick.pending)
		timer_start(&queue->tick, clock_now_ns() + TICK_NS);
	to->state = THREAD_RUNNING;
	queue->preempt = !thread_may_run_on(to, cpu_id());
	queue->previous = from;
	queue->current = to;
	if (to != from) {
		activities[cpu_id()].switches++;
		switch_user_state(queue, from, to);
		context_switch(&from->stack_pointer, to->stack_pointer);
	}
	finish_switch();
}

/* Puts the current thread back at a level: last if its turn is over, or else first. */
static void give_way(enum level level, bool turn_is_over)
{
	struct run_queue *queue = lock_this_queue();
	struct thread *thread = queue->current;

	thread->state = THREAD_READY;
	thread->level = level;
	if (!thread_may_run_on(thread, cpu_id())) {
		queue->previous_must_move = true;
		queue->load--;
	} else if (turn_is_over) {
		list_append(&queue->ready[level], &thread->link);
	} else {
		list_prepend(&queue->ready[level], &thread->link);
	}
	switch_away(queue);
}

static bool should_preempt(void)
{
	return __atomic_load_n(&this_queue()->preempt, __ATOMIC_RELAXED);
}

void scheduler_preempt_kernel(void)
{
	struct thread *thread = thread_current();

	if (should_preempt())
		give_way((enum level)thread->priority, thread->slice_is_over);
}

void scheduler_preempt_user(void)
{
	struct thread *thread = thread_current();

	if (thread->slice_is_over) {
		thread->slice_is_over = false;
		give_way(LEVEL_BATCH, true);
	}

	/* Again, if its affinity has changed while it waited. */
	while (should_preempt())
		give_way(thread->level, false);
}

void scheduler_preemption_point(void)
{
	if (should_preempt() && interrupts_disable()) {
		scheduler_preempt_kernel();
		interrupts_enable();
	}
}

void thread_yield(void)
{
	struct thread *thread = thread_current();
	bool were_enabled = interrupts_disable();

	ASSERT(were_enabled);
	give_way(thread->priority == PRIORITY_USER ? LEVEL_BATCH : thread->level, true);
	interrupts_enable();
}

/* The current thread stops counting towards this core's load. */
static void leave(struct run_queue *queue, enum thread_state state)
{
	queue->current->state = state;
	queue->load--;
	switch_away(queue);
}

void scheduler_sleep(void)
{
	struct run_queue *queue = lock_this_queue();

	if (queue->current->wake_pending) {
		queue->current->wake_pending = false;
		spin_unlock(&queue->lock);
		return;
	}
	leave(queue, THREAD_SLEEPING);
}

void scheduler_exit(void)
{
	interrupts_disable();
	leave(lock_this_queue(), THREAD_DEAD);
	panic("a dead thread ran");
}

void scheduler_start(struct thread *thread)
{
	bool were_enabled = interrupts_disable();

	thread->state = THREAD_READY;
	thread->level = thread->priority;
	thread->slice_is_over = false;
	run_queue_place(thread);
	interrupts_restore(were_enabled);
}

void scheduler_wake(struct thread *thread)
{
	bool were_enabled = interrupts_disable();
	struct run_queue *queue = run_queue_lock_for(thread);
	bool was_asleep = thread->state == THREAD_SLEEPING;

	if (was_asleep)
		thread->state = THREAD_READY; /* which makes it ours to place */
	else
		thread->wake_pending = true;
	spin_unlock(&queue->lock);
	if (was_asleep)
		scheduler_start(thread);
	interrupts_restore(were_enabled);
}

void scheduler_enter_thread(void)
{
	finish_switch();
	interrupts_enable();
}

/* Now and then, lifts a computing program to the level that would otherwise starve it. */
static void share_with_batch(struct run_queue *queue)
{
	struct thread *waiting = list_first(&queue->ready[LEVEL_BATCH], struct thread, link);

	if (!waiting || queue->current->level == LEVEL_BATCH ||
	    ++queue->ticks_without_batch < BATCH_SHARE)
		return;
	queue->ticks_without_batch = 0;
	waiting->level = LEVEL_PROMPT;
	list_remove(&waiting->link);
	list_append(&queue->ready[LEVEL_PROMPT], &waiting->link);
}

bool scheduler_holds_up_program(void)
{
	if (thread_current()->priority == PRIORITY_USER)
		return true;

	bool were_enabled = interrupts_disable();
	struct run_queue *queue = lock_this_queue();
	bool is_waiting = !list_is_empty(&queue->ready[LEVEL_PROMPT]) ||
	                  !list_is_empty(&queue->ready[LEVEL_BATCH]);

	spin_unlock(&queue->lock);
	interrupts_restore(were_enabled);
	return is_waiting;
}

/* Reclaim has had this tick. Programs that are in a stall of their own have counted it already. */
static void stall_waiting_programs(struct run_queue *queue)
{
	for (unsigned level = LEVEL_PROMPT; level < LEVEL_IDLE; level++)
		list_for_each(thread, &queue->ready[level], struct thread, link)
			thread->stall_ns += thread->stall_depth ? 0 : TICK_NS;
}

/* Ends the current thread's slice. An idle core lets its tick lapse. */
static void tick(void *argument)
{
	struct run_queue *queue = argument;
	struct thread *thread = queue->current;

	if (thread == queue->idle)
		return;
	spin_lock(&queue->lock);
	thread->cpu_time_ns += TICK_NS;
	activities[cpu_id()].busy_ns += TICK_NS;
	thread->slice_is_over = true;
	queue->preempt = true;
	if (thread->stall_depth && thread->priority == PRIORITY_SYSTEM)
		stall_waiting_programs(queue);
	share_with_batch(queue);
	spin_unlock(&queue->lock);
	run_queue_balance();
	timer_start(&queue->tick, clock_now_ns() + TICK_NS);
}

void scheduler_init_cpu(void)
{
	struct run_queue *queue = this_queue();

	for (unsigned level = 0; level < LEVEL_IDLE; level++)
		list_init(&queue->ready[level]);
	queue->tick = (struct timer){.expired = tick, .argument = queue};
	queue->idle = queue->current = thread_current();
	queue->idle->level = LEVEL_IDLE;
	queue->idle->cpu = cpu_id();
}

void scheduler_set_idle_poll(bool (*poll)(void))
{
	idle_poll = poll;
}

/* Interrupts stay masked: WFI ends all the same, and serving them from here saves an exception. */
void scheduler_idle(void)
{
	for (;;) {
		run_queue_balance();
		if (should_preempt()) {
			switch_away(lock_this_queue());
		} else if (!idle_poll || !idle_poll()) {
			cpu_wait_for_interrupt();
			trap_serve_interrupt();
		}
	}
}

struct thread *scheduler_running_thread(void)
{
	return this_queue()->current;
}
