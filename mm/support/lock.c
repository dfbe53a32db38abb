#include "lock.h"

#include "instance.h"

enum mutex_state {
	MUTEX_FREE,
	MUTEX_HELD,
	MUTEX_CONTENDED,
};

/* Most holders are done sooner than a sleep and a wake would take. */
#define MUTEX_SPINS 2000

#define WRITER_HOLDS 0x80000000u
#define WRITER_WAITS 0x40000000u /* the bits below count readers */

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

void ebb_mutex_lock(struct ebb *mm, struct mutex *mutex)
{
	unsigned tries = mm->cpu_count > 1 ? MUTEX_SPINS : 1;

	rank_enter(mm, mutex->rank);
	while (tries--)
		if (relaxed_load(mutex->state) == MUTEX_FREE &&
		    acquire(&mutex->state, MUTEX_FREE, MUTEX_HELD))
			return;
	while (__atomic_exchange_n(&mutex->state, MUTEX_CONTENDED, __ATOMIC_ACQUIRE) != MUTEX_FREE)
		mm->os->wait(mm->context, &mutex->state, MUTEX_CONTENDED, EBB_FOREVER, false);
}

void ebb_mutex_unlock(struct ebb *mm, struct mutex *mutex)
{
	rank_leave(mm, mutex->rank);
	if (__atomic_exchange_n(&mutex->state, MUTEX_FREE, __ATOMIC_RELEASE) == MUTEX_CONTENDED)
		mm->os->wake(mm->context, &mutex->state);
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

		if (state & (WRITER_HOLDS | WRITER_WAITS))
			return false;
		if (acquire(&lock->state, state, state + 1))
			return true;
	}
}

void ebb_read_untry(struct ebb *mm, struct rwlock *lock)
{
	if (__atomic_sub_fetch(&lock->state, 1, __ATOMIC_RELEASE) == WRITER_WAITS)
		ebb_event_signal(mm, &lock->released);
}

void ebb_read_lock(struct ebb *mm, struct rwlock *lock)
{
	rank_enter(mm, RANK_SPACE);
	for (;;) {
		uint32_t seen = event_read(&lock->released);

		if (ebb_read_try(lock))
			return;
		ebb_event_wait(mm, &lock->released, seen, EBB_FOREVER, false);
	}
}

void ebb_read_unlock(struct ebb *mm, struct rwlock *lock)
{
	rank_leave(mm, RANK_SPACE);
	ebb_read_untry(mm, lock);
}

void ebb_write_lock(struct ebb *mm, struct rwlock *lock)
{
	rank_enter(mm, RANK_SPACE);
	for (;;) {
		uint32_t seen = event_read(&lock->released);
		uint32_t state = __atomic_or_fetch(&lock->state, WRITER_WAITS, __ATOMIC_RELAXED);

		if (state != WRITER_WAITS)
			ebb_event_wait(mm, &lock->released, seen, EBB_FOREVER, false);
		else if (acquire(&lock->state, WRITER_WAITS, WRITER_HOLDS))
			return;
	}
}

void ebb_write_unlock(struct ebb *mm, struct rwlock *lock)
{
	rank_leave(mm, RANK_SPACE);
	__atomic_store_n(&lock->state, 0, __ATOMIC_RELEASE);
	ebb_event_signal(mm, &lock->released);
}
