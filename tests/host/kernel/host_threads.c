#include "tests/host/kernel/host_threads.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "hal/aarch64/spinlock.h"
#include "kernel/wait.h"
#include "lib/errno.h"
#include "lib/panic.h"

#define MOST_SLEEPERS 16

/* One lock and one condition stand for all: whatever changes, everybody looks again. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static pthread_mutex_t spinlocks = PTHREAD_MUTEX_INITIALIZER;

static struct host_thread *sleepers[MOST_SLEEPERS];
static struct host_thread main_thread;
static _Thread_local struct host_thread *self = &main_thread;

void panic(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vfprintf(stderr, format, arguments);
	va_end(arguments);
	abort();
}

static void await_change(void)
{
	struct timespec deadline = {.tv_sec = time(NULL) + PATIENCE_SECONDS};

	if (pthread_cond_timedwait(&changed, &lock, &deadline))
		panic("a wait never ends\n");
}

static void announce_and_unlock(void)
{
	pthread_cond_broadcast(&changed);
	pthread_mutex_unlock(&lock);
}

struct thread *thread_current(void)
{
	return (struct thread *)self;
}

void spin_lock(struct spinlock *unused)
{
	pthread_mutex_lock(&spinlocks);
}

void spin_unlock(struct spinlock *unused)
{
	pthread_mutex_unlock(&spinlocks);
}

int wait_on_word(const uint32_t *word, uint32_t expected, uint64_t deadline_ns, enum wait_mode mode)
{
	struct host_thread **place = sleepers;

	pthread_mutex_lock(&lock);
	while (*place)
		place++;
	*place = self;
	self->awaited = __atomic_load_n(word, __ATOMIC_ACQUIRE) == expected ? word : NULL;
	pthread_cond_broadcast(&changed);
	while (self->awaited || self->is_held_back)
		await_change();
	*place = NULL;

	int result = mode == WAIT_INTERRUPTIBLE && self->is_interrupted ? -EINTR : 0;
	pthread_mutex_unlock(&lock);
	return result;
}

unsigned wake_word(const uint32_t *word, unsigned count)
{
	unsigned woken = 0;

	pthread_mutex_lock(&lock);
	for (unsigned i = 0; i < MOST_SLEEPERS && woken < count; i++) {
		if (sleepers[i] && sleepers[i]->awaited == word) {
			sleepers[i]->awaited = NULL;
			woken++;
		}
	}
	announce_and_unlock();
	return woken;
}

uint32_t condition_ticket(const struct condition *condition)
{
	return __atomic_load_n(&condition->signals, __ATOMIC_ACQUIRE);
}

int condition_wait(struct condition *condition, uint32_t ticket, uint64_t deadline_ns,
                   enum wait_mode mode)
{
	return wait_on_word(&condition->signals, ticket, deadline_ns, mode);
}

void condition_signal(struct condition *condition)
{
	__atomic_fetch_add(&condition->signals, 1, __ATOMIC_RELEASE);
	wake_word(&condition->signals, WAKE_ALL);
}

static void *run(void *thread)
{
	self = thread;
	self->body(self->argument);
	pthread_mutex_lock(&lock);
	self->is_finished = true;
	announce_and_unlock();
	return NULL;
}

bool host_thread_settle(struct host_thread *thread)
{
	pthread_mutex_lock(&lock);
	while (!thread->is_finished && !thread->awaited)
		await_change();

	bool is_finished = thread->is_finished;
	pthread_mutex_unlock(&lock);
	return is_finished;
}

void host_thread_start(struct host_thread *thread, void (*body)(void *argument), void *argument)
{
	*thread = (struct host_thread){.body = body, .argument = argument};
	if (pthread_create(&thread->handle, NULL, run, thread))
		panic("cannot start a thread\n");
	host_thread_settle(thread);
}

void host_thread_hold_back(struct host_thread *thread, bool held_back)
{
	pthread_mutex_lock(&lock);
	thread->is_held_back = held_back;
	announce_and_unlock();
}

void host_thread_interrupt(struct host_thread *thread)
{
	pthread_mutex_lock(&lock);
	thread->is_interrupted = true;
	thread->awaited = NULL;
	announce_and_unlock();
}

void host_thread_join(struct host_thread *thread)
{
	pthread_mutex_lock(&lock);
	while (!thread->is_finished)
		await_change();
	pthread_mutex_unlock(&lock);
	pthread_join(thread->handle, NULL);
}
