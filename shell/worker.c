#include "shell/worker.h"

#include "kernel/thread.h"
#include "kernel/wait.h"
#include "lib/errno.h"

#define WORKER_COUNT 3

/* How long an interrupted worker gets to finish, so that its last words precede the prompt. */
#define GRACE_NS (80 * NS_PER_MS)

enum worker_state {
	WORKER_IDLE,
	WORKER_CALLED,  /* it has work, and has yet to forget an earlier interrupt */
	WORKER_WORKING, /* it may be interrupted */
};

/* The shell writes an idle worker's fields, and the worker a busy one's. */
struct worker {
	struct thread *thread;
	uint32_t state;
	int (*work)(const struct words *words);
	struct words words;
	int result;
};

static struct worker workers[WORKER_COUNT];

static enum worker_state get_state(const struct worker *worker)
{
	return __atomic_load_n(&worker->state, __ATOMIC_ACQUIRE);
}

static void set_state(struct worker *worker, enum worker_state state)
{
	__atomic_store_n(&worker->state, state, __ATOMIC_RELEASE);
	wake_word(&worker->state, WAKE_ALL);
}

/* Returns false if the wait ended with the worker still in that state. */
static bool wait_to_leave(struct worker *worker, enum worker_state state, uint64_t deadline_ns,
                          enum wait_mode mode)
{
	while (get_state(worker) == state) {
		if (wait_on_word(&worker->state, state, deadline_ns, mode) < 0)
			return get_state(worker) != state;
	}
	return true;
}

static void worker_main(void *argument)
{
	struct worker *worker = argument;

	worker->thread = thread_current();
	for (;;) {
		wait_to_leave(worker, WORKER_IDLE, NO_DEADLINE, WAIT_UNINTERRUPTIBLE);
		thread_clear_interrupt();
		set_state(worker, WORKER_WORKING);
		worker->result = worker->work(&worker->words);
		set_state(worker, WORKER_IDLE);
	}
}

void workers_start(void)
{
	for (struct worker *worker = workers; worker < workers + WORKER_COUNT; worker++)
		thread_start_essential("shell worker", PRIORITY_SYSTEM, worker_main, worker);
}

static struct worker *find_idle_worker(void)
{
	for (struct worker *worker = workers; worker < workers + WORKER_COUNT; worker++) {
		if (get_state(worker) == WORKER_IDLE)
			return worker;
	}
	return NULL;
}

int worker_run(int (*work)(const struct words *words), const struct words *words,
               uint64_t deadline_ns)
{
	struct worker *worker = find_idle_worker();

	if (!worker)
		return -EBUSY;

	worker->work = work;
	words_copy(&worker->words, words);
	set_state(worker, WORKER_CALLED);
	wait_to_leave(worker, WORKER_CALLED, NO_DEADLINE, WAIT_UNINTERRUPTIBLE);
	if (wait_to_leave(worker, WORKER_WORKING, deadline_ns, WAIT_INTERRUPTIBLE))
		return worker->result;

	thread_interrupt(worker->thread);
	if (wait_to_leave(worker, WORKER_WORKING, clock_now_ns() + GRACE_NS, WAIT_UNINTERRUPTIBLE))
		return worker->result;
	return -EINTR;
}
