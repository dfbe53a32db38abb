/* Locks and events, built from atomics and the host's wait() and wake(). */
#ifndef MM_SUPPORT_LOCK_H
#define MM_SUPPORT_LOCK_H

#include "base.h"

/*
 * The lock order. A thread takes a lock only while all that it holds come earlier in this list;
 * EBB_DEBUG builds assert it.
 *
 * A space's lock may be held while waiting for memory. No other lock is ever held while waiting
 * for memory or for a device. That is why reclaim, which takes no space's lock, can simply wait for
 * the locks it needs.
 */
enum lock_rank {
	/* Sleeping locks. */
	RANK_SPACES,     /* the list of spaces, and the OOM killer */
	RANK_SPACE,      /* a space's regions */
	RANK_ANONYMOUS,  /* an anonymous object: its records, pages and rmaps */
	RANK_FILE,       /* a file object, likewise. */
	RANK_INSPECTION, /* the trace, or the watch on a space */
	RANK_ZEROS,      /* the mappings of the zero page. The pmap's own locks come after this. */
	RANK_COMPRESSOR, /* the codecs' workspaces */
	RANK_POOL,       /* the compressed pool, and decompressing */
	/* Spin locks. */
	RANK_SLOT_MAP, /* what is kept for each slot: one map at a time */
	RANK_HEAP,     /* slabs */
	RANK_CPU,      /* a core's spare frames and new pages */
	RANK_DOMAIN,   /* a domain's queues */
	RANK_GROUPS,   /* the groups' queues */
	RANK_LEAF,     /* swap slots, the list of objects, the log, stall time: one at a time */
};

struct spinlock {
	uint32_t held;
	enum lock_rank rank;
	uintptr_t interrupts;
};

void ebb_spin_lock(struct ebb *mm, struct spinlock *lock);
void ebb_spin_unlock(struct ebb *mm, struct spinlock *lock);
/* For taking all the locks of one rank, in ascending order, while holding the first. */
void ebb_spin_lock_sibling(struct ebb *mm, struct spinlock *lock);
void ebb_spin_unlock_sibling(struct spinlock *lock);

/*
 * Sleeping locks are fair in the same way. Those who have to wait stand in a line, and only the
 * first of them competes for the lock. A thread that is running may still take a free lock ahead of
 * one that has yet to wake, or all would go at the pace of the scheduler. But the first in line can
 * claim the lock, and is then the next to have it.
 */
struct line {
	uint32_t tickets, serving;
};

struct mutex {
	uint32_t state;
	struct line line;
	enum lock_rank rank;
};

void ebb_mutex_lock(struct ebb *mm, struct mutex *mutex);
void ebb_mutex_unlock(struct ebb *mm, struct mutex *mutex);
/* In EBB_DEBUG builds, requires that the caller holds it. */
void ebb_mutex_assert(struct ebb *mm, const struct mutex *mutex);

/*
 * Something that threads wait for. Read it, test the condition, then wait with what was read: a
 * signal in between is not lost.
 */
struct event {
	uint32_t sequence;
	uint32_t sleepers;
};

static inline uint32_t event_read(struct event *event)
{
	return __atomic_load_n(&event->sequence, __ATOMIC_SEQ_CST);
}

/* May return early. Returns false if `cancellable` and the thread is cancelled. */
bool ebb_event_wait(struct ebb *mm, struct event *event, uint32_t seen, uint64_t timeout_ns,
                    bool cancellable);
/* Safe in interrupt handlers. */
void ebb_event_signal(struct ebb *mm, struct event *event);
/* Whether the host wants the calling thread to give up. */
bool ebb_cancelled(struct ebb *mm);

/* The lock of RANK_SPACE: many readers or one writer. Neither kind can starve the other. */
struct rwlock {
	uint32_t state;
	struct line line;
	struct event released;
};

void ebb_read_lock(struct ebb *mm, struct rwlock *lock);
void ebb_read_unlock(struct ebb *mm, struct rwlock *lock);
void ebb_write_lock(struct ebb *mm, struct rwlock *lock);
void ebb_write_unlock(struct ebb *mm, struct rwlock *lock);
/* A lock that is only tried cannot deadlock, so this pair stands outside the order. */
bool ebb_read_try(struct rwlock *lock);
void ebb_read_untry(struct ebb *mm, struct rwlock *lock);

#endif
