#include "posix/proc/task.h"

#include "kernel/memory.h"
#include "posix/file/descriptors.h"
#include "posix/proc/address_space.h"
#include "posix/proc/alarm.h"

#define MAX_TASKS 512

/* A small process wires about half as many frames, so even a full table leaves room to page. */
#define FRAMES_PER_TASK 28

_Static_assert(sizeof(struct process) <= KMALLOC_MAX, "a process must fit in one heap block");

struct spinlock process_lock;
struct list all_processes = LIST_INIT(all_processes);
struct process kernel_process = {.tasks = LIST_INIT(kernel_process.tasks)};

int latest_id = INIT_PID;
uint64_t tasks_started;

static unsigned slots_in_use;

unsigned task_limit(void)
{
	return MIN(managed_frames() / FRAMES_PER_TASK, MAX_TASKS);
}

unsigned task_total(void)
{
	return __atomic_load_n(&slots_in_use, __ATOMIC_RELAXED);
}

static void return_slot(void)
{
	__atomic_fetch_sub(&slots_in_use, 1, __ATOMIC_RELAXED);
}

static bool take_slot(void)
{
	if (__atomic_fetch_add(&slots_in_use, 1, __ATOMIC_RELAXED) < task_limit())
		return true;
	return_slot();
	return false;
}

struct process *process_create(void)
{
	struct process *process = kmalloc(sizeof(*process));

	if (process) {
		list_init(&process->tasks);
		alarm_init(process);
	}
	return process;
}

void process_destroy(struct process *process)
{
	if (process->descriptors)
		descriptors_destroy(process->descriptors);
	if (process->memory)
		address_space_release(process->memory);
	kfree(process);
}

struct task *task_create(struct process *process, void (*entry)(void *), void *argument)
{
	if (!take_slot())
		return NULL;

	struct task *task = kmalloc(sizeof(*task));

	if (task)
		task->thread = thread_create(process->name, PRIORITY_USER, entry, argument);
	if (!task || !task->thread) {
		kfree(task);
		return_slot();
		return NULL;
	}
	task->thread->owner = task;
	task->process = process;
	return task;
}

void task_discard(struct task *task)
{
	thread_join(task->thread);
	kfree(task);
	return_slot();
}

static bool id_is_in_use(int id)
{
	list_for_each(process, &all_processes, struct process, link)
		if (process->pid == id || process->group == id || process->session == id)
			return true;
	return task_find(id) != NULL;
}

static int unused_id(void)
{
	do
		latest_id = (latest_id == LAST_ID ? INIT_PID : latest_id) + 1;
	while (id_is_in_use(latest_id));
	return latest_id;
}

void task_add(struct task *task)
{
	struct process *process = task->process;

	task->tid = unused_id();
	tasks_started++;
	list_append(&process->tasks, &task->link);
	if (process->task_count++ == 0) {
		process->pid = task->tid;
		process->start_ns = clock_now_ns();
		list_append(&all_processes, &process->link);
	} else {
		ebb_space_charge(process->memory->space, TASK_BYTES);
	}
}

void task_remove(struct task *task)
{
	list_remove(&task->link);

	/* The last task's slot stays with the zombie. */
	if (--task->process->task_count > 0) {
		return_slot();
		ebb_space_charge(task->process->memory->space, -TASK_BYTES);
	}
}

void process_remove(struct process *process)
{
	list_remove(&process->link);
	return_slot();
}

struct process *process_find(int pid)
{
	list_for_each(process, &all_processes, struct process, link)
		if (process->pid == pid)
			return process;
	return NULL;
}

struct task *task_find(int tid)
{
	list_for_each(process, &all_processes, struct process, link)
		list_for_each(task, &process->tasks, struct task, link)
			if (task->tid == tid)
				return task;
	return NULL;
}

int process_await_change(struct process *process, uint64_t deadline_ns, enum wait_mode mode)
{
	uint32_t ticket = condition_ticket(&process->changed);

	spin_unlock(&process_lock);

	int error = condition_wait(&process->changed, ticket, deadline_ns, mode);

	spin_lock(&process_lock);
	return error;
}

struct descriptors *current_descriptors(void)
{
	return current_process()->descriptors;
}

bool current_is_32_bit(void)
{
	return current_process()->is_32_bit;
}
