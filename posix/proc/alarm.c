#include "posix/proc/alarm.h"

#include "posix/proc/task.h"

/* A faster timer would leave its core no time for anything but the interrupt. */
#define SHORTEST_INTERVAL_NS NS_PER_MS

static void arm(struct process *process, uint64_t deadline_ns)
{
	process->alarm_deadline_ns = deadline_ns;
	process->alarm_rests = false;
	if (deadline_ns == 0)
		timer_cancel(&process->alarm);
	else
		timer_start(&process->alarm, deadline_ns);
}

/* When a timer that has expired is due again. Periods that were missed are skipped. */
static uint64_t next_deadline(const struct process *process, uint64_t now_ns)
{
	if (process->alarm_interval_ns == 0)
		return 0;

	uint64_t interval_ns = MAX(process->alarm_interval_ns, SHORTEST_INTERVAL_NS);
	uint64_t left_ns = interval_ns - (now_ns - process->alarm_deadline_ns) % interval_ns;

	return now_ns + MIN(left_ns, NO_DEADLINE - now_ns);
}

static void expired(void *argument)
{
	struct process *process = argument;

	spin_lock(&process_lock);

	/* Another core may have changed the setting while this call was on its way. */
	if (process->alarm_deadline_ns != 0 && process->alarm_deadline_ns <= clock_now_ns()) {
		signal_send(process, NULL, SIGALRM, &(struct signal_info){.code = SI_KERNEL});
		process->alarm_rests = true;
	}
	spin_unlock(&process_lock);
}

void alarm_resume(struct process *process)
{
	if (process->alarm_rests)
		arm(process, next_deadline(process, clock_now_ns()));
}

void alarm_init(struct process *process)
{
	process->alarm = (struct timer){.expired = expired, .argument = process};
}

struct alarm_setting alarm_exchange(struct process *process, const struct alarm_setting *setting)
{
	spin_lock(&process_lock);

	struct alarm_setting old = {process->alarm_deadline_ns, process->alarm_interval_ns};

	if (process->alarm_rests)
		old.deadline_ns = next_deadline(process, clock_now_ns());
	if (setting) {
		process->alarm_interval_ns = setting->interval_ns;
		arm(process, setting->deadline_ns);
	}
	spin_unlock(&process_lock);
	return old;
}

void alarm_destroy(struct process *process)
{
	alarm_exchange(process, &(struct alarm_setting){0});
	timer_cancel_and_wait(&process->alarm);
}
