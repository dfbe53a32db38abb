#include "lock.h"

#include "counters.h"

enum mutex_state {
	MUTEX_FREE,
	MUTEX_HELD,
	MUTEX_CONTENDED, /* held, and the first in line is to be woken */
	MUTEX_CLAIMED,   /* held, and is to be handed to the first in line */
	MUTEX_HANDED_OVER,
};

/* Most holders are done sooner than a sleep and a wake would take. */
#define MUTEX_SPINS 2000

#define WRITER_HOLDS 0x80000000u
#define CLAIMED      0x40000000u /* by the first in line. The bits below count readers. */

/* The ranks that the calling thread holds, a bit each, or NULL if they are not tracked. */
static uint32_t *held_ranks(struct ebb *mm)
{
	return DEBUGGING && mm->os->thread_word ? mm->os->thread_word(mm->context) : NULL;
}

static void rank_enter(struct ebb *mm, enum lock_rank rank)
{
	uint32_t *held = held_ranks(mm);

	if (held) {
		require(mm, *held >> rank == 0);
		*held |= 1u << rank;
	}
}

static void rank_leave(struct ebb *mm, enum lock_rank rank)
{
	uint32_t *held = held_ranks(mm);

	if (held)
		*held &= ~(1u << rank);
}

static bool acquire(uint32_t *word, uint32_t from, uint32_t to)
{
	return __atomic_compare_exchange_n(word, &from, to, false, __ATOMIC_ACQUIRE,
	                                   __ATOMIC_RELAXED);
}

static bool release(uint32_t *word, uint32_t from, uint32_t to)
{
	return __atomic_compare_exchange_n(word, &from, to, false, __ATOMIC_RELEASE,
	                                   __ATOMIC_RELAXED);
}

void ebb_spin_lock_sibling(struct ebb *mm, struct spinlock *lock)
{
	while (relaxed_load(lock->held) || !acquire(&lock->held, 0, 1))
		if (mm->os->relax)
			mm->os->relax(mm->context);
}

void ebb_spin_unlock_sibling(struct spinlock *lock)
{
	__atomic_store_n(&lock->held, 0, __ATOMIC_RELEASE);
}

void ebb_spin_lock(struct ebb *mm, struct spinlock *lock)
{
	uintptr_t interrupts = mm->os->interrupts_off ? mm->os->interrupts_off(mm->context) : 0;

	rank_enter(mm, lock->rank);
	ebb_spin_lock_sibling(mm, lock);
	lock->interrupts = interrupts;
}

void ebb_spin_unlock(struct ebb *mm, struct spinlock *lock)
{
	uintptr_t interrupts = lock->interrupts;

	rank_leave(mm, lock->rank);
	ebb_spin_unlock_sibling(lock);
	if (mm->os->interrupts_restore)
		mm->os->interrupts_restore(mm->context, interrupts);
}

/* Returns when the caller is the first in line. */
static void line_join(struct ebb *mm, struct line *line)
{
	uint32_t ticket = __atomic_fetch_add(&line->tickets, 1, __ATOMIC_SEQ_CST), serving;

	while ((serving = __atomic_load_n(&line->serving, __ATOMIC_SEQ_CST)) != ticket)
		mm->os->wait(mm->context, &line->serving, serving, EBB_FOREVER, false);
}

static void line_leave(struct ebb *mm, struct line *line)
{
	uint32_t serving = __atomic_add_fetch(&line->serving, 1, __ATOMIC_SEQ_CST);

	if (__atomic_load_n(&line->tickets, __ATOMIC_SEQ_CST) != serving)
		mm->os->wake(mm->context, &line->serving);
}

/*
 * The first in line claims the mutex once it has been woken in vain. Reclaim holds an object's
 * while it packs a cluster of pages, so a wait while reclaim is at work is put down to it.
 */
static __attribute__((noinline)) void wait_for_mutex(struct ebb *mm, struct mutex *mutex)
{
	bool is_stalled = relaxed_load(mm->stall->reclaimers) && ebb_stall_begin_if_felt(mm);
	uint32_t mark = MUTEX_CONTENDED;

	line_join(mm, &mutex->line);
	for (;;) {
		uint32_t state = relaxed_load(mutex->state);
		bool is_ours = state == MUTEX_FREE || state == MUTEX_HANDED_OVER;

		if (!acquire(&mutex->state, state, is_ours ? MUTEX_HELD : mark))
			continue;
		if (is_ours)
			break;
		mm->os->wait(mm->context, &mutex->state, mark, EBB_FOREVER, false);
		mark = MUTEX_CLAIMED;
	}
	line_leave(mm, &mutex->line);
	if (is_stalled)
		ebb_stall_end(mm);
}

void ebb_mutex_lock(struct ebb *mm, struct mutex *mutex)
{
	unsigned tries = mm->cpu_count > 1 ? MUTEX_SPINS : 1;

	rank_enter(mm, mutex->rank);
	while (tries--)
		if (relaxed_load(mutex->state) == MUTEX_FREE &&
		    acquire(&mutex->state, MUTEX_FREE, MUTEX_HELD))
			return;
	wait_for_mutex(mm, mutex);
}

static __attribute__((noinline)) void unlock_for_waiter(struct ebb *mm, struct mutex *mutex)
{
	if (!release(&mutex->state, MUTEX_CONTENDED, MUTEX_FREE))
		__atomic_store_n(&mutex->state, MUTEX_HANDED_OVER, __ATOMIC_RELEASE);
	mm->os->wake(mm->context, &mutex->state);
}

void ebb_mutex_unlock(struct ebb *mm, struct mutex *mutex)
{
	rank_leave(mm, mutex->rank);
	if (!release(&mutex->state, MUTEX_HELD, MUTEX_FREE))
		unlock_for_waiter(mm, mutex);
}

void ebb_mutex_assert(struct ebb *mm, const struct mutex *mutex)
{
	const uint32_t *held = held_ranks(mm);

	require(mm, relaxed_load(mutex->state) != MUTEX_FREE);
	require(mm, !held || *held & 1u << mutex->rank);
}

bool ebb_event_wait(struct ebb *mm, struct event *event, uint32_t seen, uint64_t timeout_ns,
                    bool cancellable)
{
	const uint32_t *held = held_ranks(mm);
	bool go_on;

	require(mm, !held || *held >> RANK_ANONYMOUS == 0);
	__atomic_add_fetch(&event->sleepers, 1, __ATOMIC_SEQ_CST);
	go_on = mm->os->wait(mm->context, &event->sequence, seen, timeout_ns, cancellable);
	relaxed_sub(event->sleepers, 1);
	return go_on;
}

void ebb_event_signal(struct ebb *mm, struct event *event)
{
	__atomic_add_fetch(&event->sequence, 1, __ATOMIC_SEQ_CST);
	if (__atomic_load_n(&event->sleepers, __ATOMIC_SEQ_CST))
		mm->os->wake(mm->context, &event->sequence);
}

bool ebb_cancelled(struct ebb *mm)
{
	const uint32_t word = 0;

	return !mm->os->wait(mm->context, &word, !word, 0, true);
}

bool ebb_read_try(struct rwlock *lock)
{
	for (;;) {
		uint32_t state = relaxed_load(lock->state);

		if (state & (WRITER_HOLDS | CLAIMED))
			return false;
		if (acquire(&lock->state, state, state + 1))
			return true;
	}
}

void ebb_read_untry(struct ebb *mm, struct rwlock *lock)
{
	if (__atomic_sub_fetch(&lock->state, 1, __ATOMIC_RELEASE) == CLAIMED)
		ebb_event_signal(mm, &lock->released);
}

/* Takes the lock as `holder`, which is 1 or WRITER_HOLDS, once none of the `obstacles` is left. */
static __attribute__((noinline)) void claim_in_turn(struct ebb *mm, struct rwlock *lock,
                                                    uint32_t holder, uint32_t obstacles)
{
	line_join(mm, &lock->line);
	for (;;) {
		uint32_t seen = event_read(&lock->released);
		uint32_t state = __atomic_or_fetch(&lock->state, CLAIMED, __ATOMIC_RELAXED);

		if (state & obstacles)
			ebb_event_wait(mm, &lock->released, seen, EBB_FOREVER, false);
		else if (acquire(&lock->state, state, state - CLAIMED + holder))
			break;
	}
	line_leave(mm, &lock->line);
}

/* Readers first wait all together, since a line would wake them one by one. */
static __attribute__((noinline)) void wait_to_read(struct ebb *mm, struct rwlock *lock)
{
	uint32_t seen = event_read(&lock->released);

	if (ebb_read_try(lock))
		return;
	ebb_event_wait(mm, &lock->released, seen, EBB_FOREVER, false);
	if (ebb_read_try(lock))
		return;
	claim_in_turn(mm, lock, 1, WRITER_HOLDS);
	ebb_event_signal(mm, &lock->released); /* for the readers that the claim has kept out */
}

void ebb_read_lock(struct ebb *mm, struct rwlock *lock)
{
	rank_enter(mm, RANK_SPACE);
	if (!ebb_read_try(lock))
		wait_to_read(mm, lock);
}

void ebb_read_unlock(struct ebb *mm, struct rwlock *lock)
{
	rank_leave(mm, RANK_SPACE);
	ebb_read_untry(mm, lock);
}

void ebb_write_lock(struct ebb *mm, struct rwlock *lock)
{
	rank_enter(mm, RANK_SPACE);
	if (!acquire(&lock->state, 0, WRITER_HOLDS))
		claim_in_turn(mm, lock, WRITER_HOLDS, ~CLAIMED);
}

void ebb_write_unlock(struct ebb *mm, struct rwlock *lock)
{
	rank_leave(mm, RANK_SPACE);
	__atomic_and_fetch(&lock->state, ~WRITER_HOLDS, __ATOMIC_RELEASE);
	ebb_event_signal(mm, &lock->released);
}
