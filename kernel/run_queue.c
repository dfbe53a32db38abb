/* Choosing cores for threads. Loads are read without locks: a stale one costs only a poor choice.
 */
#include "kernel/run_queue.h"

#include "kernel/irq.h"

struct run_queue run_queues[MAX_CPUS];

static unsigned load_of(unsigned cpu)
{
	return __atomic_load_n(&run_queues[cpu].load, __ATOMIC_RELAXED);
}

struct run_queue *run_queue_lock_for(const struct thread *thread)
{
	for (;;) {
		unsigned cpu = __atomic_load_n(&thread->cpu, __ATOMIC_RELAXED);

		spin_lock(&run_queues[cpu].lock);
		if (thread->cpu == cpu)
			return &run_queues[cpu];
		spin_unlock(&run_queues[cpu].lock);
	}
}

struct thread *run_queue_take_first(struct run_queue *queue)
{
	for (unsigned level = 0; level < LEVEL_IDLE; level++) {
		struct thread *thread = list_first(&queue->ready[level], struct thread, link);

		if (thread) {
			list_remove(&thread->link);
			return thread;
		}
	}
	return NULL;
}

/* The core with the lowest load; of several, `preferred` if it is one. */
static unsigned least_busy_cpu(unsigned preferred)
{
	unsigned best = preferred;

	for (unsigned cpu = 0; cpu < cpu_count(); cpu++)
		if (load_of(cpu) < load_of(best))
			best = cpu;
	return best;
}

static unsigned busiest_cpu(void)
{
	unsigned best = 0;

	for (unsigned cpu = 1; cpu < cpu_count(); cpu++)
		if (load_of(cpu) > load_of(best))
			best = cpu;
	return best;
}

static void enqueue(unsigned cpu, struct thread *thread)
{
	struct run_queue *queue = &run_queues[cpu];

	/* The change is made under the old core's lock, which run_queue_lock_for() relies on. */
	if (thread->cpu != cpu) {
		struct run_queue *old_queue = run_queue_lock_for(thread);

		__atomic_store_n(&thread->cpu, cpu, __ATOMIC_RELAXED);
		spin_unlock(&old_queue->lock);
	}

	spin_lock(&queue->lock);
	list_append(&queue->ready[thread->level], &thread->link);
	queue->load++;

	bool outranks = thread->level < queue->current->level && !queue->preempt;

	queue->preempt |= outranks;
	spin_unlock(&queue->lock);
	if (outranks && cpu != cpu_id())
		irq_send_ipi(cpu);
}

void run_queue_place(struct thread *thread)
{
	enqueue(least_busy_cpu(thread->cpu), thread);
}

void run_queue_balance(void)
{
	unsigned from = busiest_cpu(), to = least_busy_cpu(cpu_id());

	if (load_of(from) < load_of(to) + 2)
		return;

	struct run_queue *queue = &run_queues[from];

	spin_lock(&queue->lock);

	struct thread *thread = run_queue_take_first(queue);

	if (thread)
		queue->load--;
	spin_unlock(&queue->lock);
	if (thread)
		enqueue(to, thread);
}
