/*
 * Advisory locks on ranges of files. The owner of fcntl's locks is a descriptor table, and so a
 * process; the owner of flock's is an open file. Deadlocks are not detected.
 */
#pragma once

#include "fs/vnode.h"

#define FILE_LOCK_LIMIT 256 /* locked ranges in the whole system */

/* The values are Linux's F_RDLCK, F_WRLCK and F_UNLCK. */
enum lock_type {
	LOCK_SHARED,
	LOCK_EXCLUSIVE,
	LOCK_NONE,
};

struct file_lock {
	const struct vnode *vnode;
	const void *owner;
	enum lock_type type;
	uint64_t start, end; /* `end` is the first byte outside */
	int pid;             /* of the process that took it */
};

/* Gives the owner exactly this lock on the range. Returns 0, -EAGAIN, -ENOLCK or -EINTR. */
int locks_set(const struct file_lock *lock, bool wait);

/* Replaces `lock` with one that is in its way, or sets its type to LOCK_NONE. */
void locks_test(struct file_lock *lock);

/* Drops all that an owner holds on a file. */
void locks_drop(const struct vnode *vnode, const void *owner);
