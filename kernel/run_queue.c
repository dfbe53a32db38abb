/* Choosing cores for threads. Loads are read without locks: a stale one costs only a poor choice.
 */
#include "kernel/run_queue.h"

#include "kernel/irq.h"
#include "lib/errno.h"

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

/* The core with the lowest load that is not `shunned`; of several, `preferred` if it is one. */
static unsigned least_busy_cpu(unsigned preferred, unsigned shunned)
{
	unsigned best = shunned & BIT(preferred) ? (unsigned)__builtin_ctz(~shunned) : preferred;

	for (unsigned cpu = 0; cpu < cpu_count(); cpu++)
		if (load_of(cpu) < load_of(best) && !(shunned & BIT(cpu)))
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
	unsigned shunned = __atomic_load_n(&thread->shunned_cpus, __ATOMIC_RELAXED);

	enqueue(least_busy_cpu(thread->cpu, shunned), thread);
}

/* Removes the most urgent waiting thread that may run on `cpu`, if any. The queue is locked. */
static struct thread *take_for(struct run_queue *queue, unsigned cpu)
{
	for (unsigned level = 0; level < LEVEL_IDLE; level++) {
		list_for_each(thread, &queue->ready[level], struct thread, link) {
			if (!thread_may_run_on(thread, cpu))
				continue;
			list_remove(&thread->link);
			queue->load--;
			return thread;
		}
	}
	return NULL;
}

void run_queue_balance(void)
{
	unsigned from = busiest_cpu(), to = least_busy_cpu(cpu_id(), 0);

	if (load_of(from) < load_of(to) + 2)
		return;

	struct run_queue *queue = &run_queues[from];

	spin_lock(&queue->lock);

	struct thread *thread = take_for(queue, to);

	spin_unlock(&queue->lock);
	if (thread)
		enqueue(to, thread);
}

unsigned thread_affinity(const struct thread *thread)
{
	return (BIT(cpu_count()) - 1) & ~__atomic_load_n(&thread->shunned_cpus, __ATOMIC_RELAXED);
}

/* A thread that is waiting for its turn on the wrong core is sent on when that turn comes. */
int thread_set_affinity(struct thread *thread, unsigned cpus)
{
	if (!(cpus & (BIT(cpu_count()) - 1)))
		return -EINVAL;

	struct run_queue *queue = run_queue_lock_for(thread);
	unsigned cpu = thread->cpu;
	bool must_leave = queue->current == thread && !(cpus & BIT(cpu));

	__atomic_store_n(&thread->shunned_cpus, ~cpus, __ATOMIC_RELAXED);
	queue->preempt |= must_leave;
	spin_unlock(&queue->lock);
	if (must_leave && cpu != cpu_id())
		irq_send_ipi(cpu);
	return 0;
}
