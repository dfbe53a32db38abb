#include "posix/proc/clone.h"

#include "hal/aarch64/usercopy.h"
#include "kernel/memory.h"
#include "kernel/user.h"
#include "lib/errno.h"
#include "lib/string.h"
#include "posix/file/descriptors.h"
#include "posix/proc/aarch32.h"
#include "posix/proc/address_space.h"
#include "posix/proc/task.h"

#define THREAD_FLAGS (CLONE_THREAD | CLONE_VM | CLONE_FS | CLONE_FILES | CLONE_SIGHAND)
#define OPTIONAL_FLAGS                                                                             \
	(CLONE_SIGNAL_MASK | CLONE_SYSVSEM | CLONE_SETTLS | CLONE_PARENT_SETTID |                  \
	 CLONE_CHILD_CLEARTID | CLONE_DETACHED | CLONE_CHILD_SETTID)

/* What a new task starts from. It frees this itself. */
struct start {
	struct trap_frame registers;
	struct fp_state fp;
	uaddr_t tid_address;
};

/* Like Linux, this does not mind a bad address. */
static void store_tid(uaddr_t address, int tid)
{
	if (address && copy_to_user(address, &tid, sizeof(tid)))
		return;
}

static void run_child(void *argument)
{
	struct start start = *(struct start *)argument;

	kfree(argument);
	thread_set_pmap(current_memory()->pmap);
	store_tid(start.tid_address, current_task()->tid);
	user_enter(&start.registers, &start.fp);
}

static void prepare_start(struct start *start, const struct clone_request *request)
{
	bool is_32_bit = current_is_32_bit();

	start->registers = *current_task()->registers;
	start->registers.x[0] = 0;
	if (request->stack)
		*(is_32_bit ? &start->registers.x[STACK_POINTER_32] : &start->registers.sp) =
			request->stack;

	fp_save(&start->fp);
	if (request->flags & CLONE_SETTLS)
		*(is_32_bit ? &start->fp.tls_read_only : &start->fp.tls) = request->tls;
	if (request->flags & CLONE_CHILD_SETTID)
		start->tid_address = request->child_tid;
}

/* Needs process_lock. */
static void inherit(struct process *child, struct process *parent)
{
	child->parent = parent;
	child->group = parent->group;
	child->session = parent->session;
	child->is_32_bit = parent->is_32_bit;
	child->oom_bias = parent->oom_bias;
	child->capabilities = parent->capabilities;
	memcpy(child->limits, parent->limits, sizeof(child->limits));
	memcpy(child->actions, parent->actions, sizeof(child->actions));
}

/* Under paging a fork takes long, and the child must not miss a Ctrl-C. Needs process_lock. */
static void pass_on_group_signals(struct process *child, const struct process *parent)
{
	for (signal_set_t rest = parent->group_signals; rest != 0; rest &= rest - 1)
		signal_send(child, NULL, __builtin_ffsl((long)rest),
		            &(struct signal_info){.code = SI_USER});
}

/*
 * Adds a task to the table and returns its id. A caller that has been killed meanwhile gets -EINTR
 * instead, or else a program that forks without end could outrun the signal.
 */
static int publish(struct task *child)
{
	struct task *parent = current_task();
	int tid = -EINTR;

	spin_lock(&process_lock);
	if (!parent->must_exit) {
		if (child->process != parent->process)
			inherit(child->process, parent->process);
		child->blocked = parent->blocked;
		thread_set_affinity(child->thread, thread_affinity(parent->thread));
		task_add(child);
		tid = child->tid;
		if (child->process != parent->process)
			pass_on_group_signals(child->process, parent->process);
		thread_interrupt(child->thread); /* the process may be stopped */
	}
	spin_unlock(&process_lock);
	return tid;
}

/* Starts a task in `process` that returns from the caller's system call. Returns its id. */
static int start_task(struct process *process, const struct clone_request *request)
{
	struct start *start = kmalloc(sizeof(*start));
	struct task *child = start ? task_create(process, run_child, start) : NULL;
	int tid = child ? publish(child) : -EAGAIN;

	if (tid < 0) {
		if (child)
			task_discard(child);
		kfree(start);
		return tid;
	}
	/* The parent may have been limited since the fork, while this child was on no list. */
	ebb_limit_child(process->memory->space, current_memory()->space);
	prepare_start(start, request);
	if (request->flags & CLONE_CHILD_CLEARTID)
		child->tid_to_clear = request->child_tid;
	if (!(request->flags & CLONE_THREAD))
		child->signal_stack = current_task()->signal_stack;
	if (request->flags & CLONE_PARENT_SETTID)
		store_tid(request->parent_tid, tid);
	thread_start(child->thread);
	return tid;
}

/* Suspends the caller while its child uses its memory. Only a fatal signal ends the wait. */
static void lend_memory(int pid)
{
	struct task *task = current_task();
	const struct process *child;

	spin_lock(&process_lock);
	while ((child = process_find(pid)) && child->borrows_memory && !task->must_exit)
		process_await_change(task->process, NO_DEADLINE, WAIT_UNINTERRUPTIBLE);
	spin_unlock(&process_lock);
}

static int start_process(const struct clone_request *request)
{
	struct process *parent = current_process();

	spin_lock(&process_lock);
	parent->group_signals = 0;
	spin_unlock(&process_lock);

	struct process *child = process_create();

	if (!child)
		return -ENOMEM;
	memcpy(child->name, parent->name, sizeof(child->name));
	child->borrows_memory = request->flags & CLONE_VM;
	child->descriptors = descriptors_copy(parent->descriptors);
	child->memory = child->borrows_memory ? address_space_share(parent->memory)
	                                      : address_space_fork(parent->memory);
	/* It inherits the bias, but not protection. */
	if (child->memory && !child->borrows_memory)
		ebb_space_set_oom_bias(child->memory->space, parent->oom_bias);

	int pid = child->descriptors && child->memory ? start_task(child, request) : -ENOMEM;

	if (pid < 0)
		process_destroy(child);
	else if (request->flags & CLONE_VFORK)
		lend_memory(pid);
	return pid;
}

int clone_current(const struct clone_request *request)
{
	uint64_t sharing = request->flags & ~OPTIONAL_FLAGS;

	if (task_total() >= current_limit(RLIMIT_NPROC))
		return -EAGAIN;
	if (sharing == THREAD_FLAGS)
		return start_task(current_process(), request);
	if ((sharing & ~(CLONE_VM | CLONE_VFORK)) == 0)
		return start_process(request);
	return -EINVAL;
}
