/* Timers: a list for each core, in order of deadline. */
#include "kernel/timer.h"

#include "hal/aarch64/cpu.h"
#include "hal/aarch64/spinlock.h"

static struct timer_queue {
	struct list timers;
	uint64_t alarm_ns;     /* never later than the first timer, but may be earlier */
	struct timer *calling; /* whose call is under way */
} queues[MAX_CPUS];

/* One lock for all, since a timer is often cancelled on another core. Calls are made without it. */
static struct spinlock lock;

void timer_init(void)
{
	for (unsigned cpu = 0; cpu < MAX_CPUS; cpu++) {
		list_init(&queues[cpu].timers);
		queues[cpu].alarm_ns = NO_DEADLINE;
	}
}

static void set_alarm(struct timer_queue *queue, uint64_t deadline_ns)
{
	queue->alarm_ns = deadline_ns;
	clock_set_alarm(deadline_ns);
}

/* Leaves the alarm set. Most timers never expire, and one needless ring serves many of them. */
static void dequeue(struct timer *timer)
{
	if (timer->pending)
		list_remove(&timer->link);
	timer->pending = false;
}

static void enqueue(struct timer_queue *queue, struct timer *timer)
{
	struct list *position = &queue->timers;

	list_for_each(other, &queue->timers, struct timer, link) {
		if (other->deadline_ns > timer->deadline_ns) {
			position = &other->link;
			break;
		}
	}
	list_insert_before(position, &timer->link);
	timer->pending = true;
}

void timer_start(struct timer *timer, uint64_t deadline_ns)
{
	spin_lock(&lock);

	struct timer_queue *queue = &queues[cpu_id()];

	dequeue(timer);
	timer->deadline_ns = deadline_ns;
	enqueue(queue, timer);
	if (deadline_ns < queue->alarm_ns)
		set_alarm(queue, deadline_ns);
	spin_unlock(&lock);
}

/* Cancels a timer, and returns whether some core is making its call. */
static bool cancel(struct timer *timer)
{
	bool calling = false;

	spin_lock(&lock);
	dequeue(timer);
	for (unsigned cpu = 0; cpu < cpu_count(); cpu++)
		calling |= queues[cpu].calling == timer;
	spin_unlock(&lock);
	return calling;
}

void timer_cancel(struct timer *timer)
{
	cancel(timer);
}

void timer_cancel_and_wait(struct timer *timer)
{
	while (cancel(timer))
		continue;
}

void timer_handle_interrupt(void)
{
	struct timer_queue *queue = &queues[cpu_id()];
	uint64_t now_ns = clock_now_ns();
	struct timer *timer;

	spin_lock(&lock);
	while ((timer = list_first(&queue->timers, struct timer, link)) &&
	       timer->deadline_ns <= now_ns) {
		dequeue(timer);
		queue->calling = timer;
		spin_unlock(&lock);
		timer->expired(timer->argument);
		spin_lock(&lock);
		queue->calling = NULL;
	}
	set_alarm(queue, timer ? timer->deadline_ns : NO_DEADLINE);
	spin_unlock(&lock);
}
