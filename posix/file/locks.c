#include "posix/file/locks.h"

#include "kernel/mutex.h"
#include "kernel/wait.h"
#include "lib/errno.h"

static struct mutex table_lock;
static struct condition table_changed;
static struct file_lock table[FILE_LOCK_LIMIT];
static size_t count;

static bool overlap(const struct file_lock *one, const struct file_lock *other)
{
	return one->vnode == other->vnode && one->start < other->end && other->start < one->end;
}

static const struct file_lock *find_conflict(const struct file_lock *wanted)
{
	for (size_t i = 0; i < count && wanted->type != LOCK_NONE; i++) {
		if (overlap(&table[i], wanted) && table[i].owner != wanted->owner &&
		    (table[i].type == LOCK_EXCLUSIVE || wanted->type == LOCK_EXCLUSIVE))
			return &table[i];
	}
	return NULL;
}

/* Cuts a range out of its owner's locks. Only a cut in the middle of one needs a new entry. */
static int cut_out(const struct file_lock *range)
{
	for (size_t i = count; i-- > 0;) {
		struct file_lock *held = &table[i];

		if (held->owner != range->owner || !overlap(held, range))
			continue;
		if (held->start < range->start && held->end > range->end) {
			if (count == FILE_LOCK_LIMIT)
				return -ENOLCK;
			table[count] = *held;
			table[count++].start = range->end;
		}
		if (held->start < range->start)
			held->end = range->start;
		else if (held->end > range->end)
			held->start = range->end;
		else
			*held = table[--count];
	}
	return 0;
}

static int try_set(const struct file_lock *lock)
{
	if (find_conflict(lock))
		return -EAGAIN;
	if (lock->type != LOCK_NONE && count + 2 > FILE_LOCK_LIMIT)
		return -ENOLCK;

	int error = cut_out(lock);
	if (lock->type != LOCK_NONE)
		table[count++] = *lock;
	condition_signal(&table_changed);
	return error;
}

int locks_set(const struct file_lock *lock, bool wait)
{
	for (;;) {
		uint32_t ticket = condition_ticket(&table_changed);

		mutex_lock(&table_lock);
		int error = try_set(lock);
		mutex_unlock(&table_lock);
		if (error != -EAGAIN || !wait)
			return error;
		if (condition_wait(&table_changed, ticket, NO_DEADLINE, WAIT_INTERRUPTIBLE))
			return -EINTR;
	}
}

void locks_test(struct file_lock *lock)
{
	mutex_lock(&table_lock);
	const struct file_lock *conflict = find_conflict(lock);
	if (conflict)
		*lock = *conflict;
	else
		lock->type = LOCK_NONE;
	mutex_unlock(&table_lock);
}

void locks_drop(const struct vnode *vnode, const void *owner)
{
	locks_set(&(struct file_lock){vnode, owner, LOCK_NONE, 0, UINT64_MAX, 0}, false);
}
