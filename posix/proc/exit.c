#include "posix/proc/exit.h"

#include "hal/aarch64/usercopy.h"
#include "kernel/memory.h"
#include "lib/text.h"
#include "posix/file/descriptors.h"
#include "posix/proc/address_space.h"
#include "posix/proc/alarm.h"
#include "posix/proc/futex.h"

/* Tells every task but `survivor` to exit, and cuts short whatever it is waiting for. */
static void dismiss_tasks(struct process *process, const struct task *survivor)
{
	list_for_each(task, &process->tasks, struct task, link) {
		if (task == survivor)
			continue;
		task->must_exit = true;
		thread_cancel(task->thread);
	}
	condition_signal(&process->changed);
}

/* Returns false if the process was ending already, in which case the first reason stands. */
static bool begin_exit(struct process *process, int code)
{
	if (process->state == PROCESS_EXITING || process->state == PROCESS_ZOMBIE)
		return false;
	process->state = PROCESS_EXITING;
	process->status.code = code & 0xff;
	return true;
}

void process_end_by_signal(struct process *process, int signal, const char *cause)
{
	if (!begin_exit(process, 0))
		return;
	process->status.signal = signal;
	text_copy(process->status.cause, cause, sizeof(process->status.cause));
	dismiss_tasks(process, NULL);
}

void process_exit(int code)
{
	struct task *task = current_task();

	spin_lock(&process_lock);
	if (begin_exit(task->process, code))
		dismiss_tasks(task->process, task);
	spin_unlock(&process_lock);
	task_exit(code);
}

void process_die(int signal, const char *cause)
{
	spin_lock(&process_lock);

	/* A task that execve has dismissed fails whatever it was waiting for, through no fault. */
	if (!current_task()->must_exit)
		process_end_by_signal(current_process(), signal, cause);
	spin_unlock(&process_lock);
	task_exit(0);
}

bool task_outlive_others(void)
{
	struct task *task = current_task();

	spin_lock(&process_lock);
	if (!task->must_exit)
		dismiss_tasks(task->process, task);
	while (task->process->task_count > 1 && !task->must_exit)
		process_await_change(task->process, NO_DEADLINE, WAIT_UNINTERRUPTIBLE);
	spin_unlock(&process_lock);
	return !task->must_exit;
}

void process_replace_memory(struct address_space *next)
{
	struct process *process = current_process();
	struct address_space *old = process->memory;

	if (old)
		usage_book_memory();
	thread_set_pmap(next ? next->pmap : NULL);

	spin_lock(&process_lock);
	process->memory = next;
	if (process->borrows_memory && process->parent)
		condition_signal(&process->parent->changed);
	process->borrows_memory = false;
	spin_unlock(&process_lock);

	if (old)
		address_space_release(old);
}

/* Makes the children orphans. Those that have ended already are moved to `zombies`. */
static void abandon_children(const struct process *parent, struct list *zombies)
{
	list_for_each(child, &all_processes, struct process, link) {
		if (child->parent != parent)
			continue;
		child->parent = NULL;
		if (child->state == PROCESS_ZOMBIE) {
			process_remove(child);
			list_append(zombies, &child->link);
		} else if (child->orphan_signal) {
			signal_send(child, NULL, child->orphan_signal,
			            &(struct signal_info){.code = SI_USER, .pid = parent->pid});
		}
	}
}

static bool will_be_waited_for(const struct process *process)
{
	if (!process->parent)
		return false;

	const struct signal_action *action = &process->parent->actions[SIGCHLD - 1];

	return action->handler != SIG_IGN && !(action->flags & SA_NOCLDWAIT);
}

static void leave_process(struct task *task)
{
	usage_add_thread(&task->process->past_usage, task->thread);
	task_remove(task);
	condition_signal(&task->process->changed);
}

/* Turns the process into a zombie, and frees the zombies that nobody will now wait for. */
static void announce_end(struct task *task)
{
	struct process *process = task->process;
	const struct exit_status *status = &process->status;
	struct list unwanted = LIST_INIT(unwanted);

	spin_lock(&process_lock);
	leave_process(task);
	abandon_children(process, &unwanted);
	process->state = PROCESS_ZOMBIE;
	process->last_thread = task->thread;
	signal_parent(process, status->signal ? CLD_KILLED : CLD_EXITED,
	              status->signal ?: status->code);
	if (!will_be_waited_for(process)) {
		process_remove(process);
		list_append(&unwanted, &process->link);
	}
	spin_unlock(&process_lock);

	list_for_each(zombie, &unwanted, struct process, link) {
		thread_detach(zombie->last_thread);
		process_destroy(zombie);
	}
}

/* Memory goes first, since the system may be waiting for it. */
static void release_resources(struct process *process)
{
	process_replace_memory(NULL);
	alarm_destroy(process);
	descriptors_destroy(process->descriptors);
	process->descriptors = NULL;
}

/* Tells pthread_join() of the exit, provided that anyone is left to see it. */
static void clear_tid(const struct task *task)
{
	if (task->tid_to_clear && !task->must_exit && task->process->state != PROCESS_EXITING &&
	    clear_user(task->tid_to_clear, sizeof(int)) == 0)
		futex_wake(&(struct futex){.address = task->tid_to_clear}, 1, FUTEX_ANY);
}

void task_exit(int code)
{
	struct task *task = current_task();
	struct process *process = task->process;

	clear_tid(task);
	thread_set_pmap(NULL);

	spin_lock(&process_lock);

	bool is_last = process->task_count == 1;

	task->must_exit = true;
	signal_set_blocked(task, ~0UL); /* hands signals meant for it to the others */
	if (is_last)
		begin_exit(process, code);
	else
		leave_process(task);
	spin_unlock(&process_lock);

	if (is_last) {
		release_resources(process);
		announce_end(task);
	} else {
		thread_detach(task->thread);
	}
	kfree(task);
	thread_exit();
}
