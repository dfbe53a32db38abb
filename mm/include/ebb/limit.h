/*
 * Limits on the memory of a process and its children, which together are a group.
 *
 * A page is charged to the group that brings it in, by a fault or ebb_file_read() or
 * ebb_file_write(), until it leaves RAM or somebody outside the group uses it. At its ceiling a
 * group pages against itself; if its pages have nowhere to go, its largest process is killed. Up to
 * its floor, it loses no page to anybody else. Groups nest: all the ceilings round a space hold,
 * and the nearest floor.
 *
 * The page daemon of domain 0 does the work, so a host needs no further thread or operation.
 */
#ifndef EBB_LIMIT_H
#define EBB_LIMIT_H

#include <ebb/file.h>

EBB_BEGIN_DECLS

#define EBB_MAX_GROUPS    63
#define EBB_LEAST_CEILING 64 /* pages */

/* In pages; 0 for none. */
struct ebb_limits {
	size_t max; /* the ceiling: on resident pages and the group's part of the compressed pool */
	size_t min; /* the floor */
};

/*
 * Sets the limits of the group that `space` leads. If it leads none, it takes over a group whose
 * leader has gone, or else starts one inside that which it is in. The errors:
 *   EINVAL  the ceiling is below the floor, or below EBB_LEAST_CEILING
 *   ENOSPC  the floor would grow by more than ebb_floor_room()
 *   EAGAIN  there are EBB_MAX_GROUPS groups already
 *   ENOMEM
 */
EBB_CHECKED int ebb_limit(struct ebb_space *space, const struct ebb_limits *limits);

/*
 * The host has wired that many bytes more, or fewer, for the space's process: its kernel stacks,
 * say. They count against its ceilings, and when the OOM killer chooses. Never waits.
 */
void ebb_space_charge(struct ebb_space *space, ptrdiff_t bytes);

/*
 * The same for what processes share, such as a pipe. The last space to enlarge it pays for all of
 * it. When that space has gone its group pays, and after that the group round it.
 */
struct ebb_charge {
	size_t bytes; /* the rest is private; all zeros is a charge of nothing */
	struct ebb_charge *next;
	struct ebb_space *space;
	uint8_t group;
};

/* Neither waits for memory. Subtract all that is left before the charge is freed. */
void ebb_charge_add(struct ebb_space *space, struct ebb_charge *charge, size_t bytes);
void ebb_charge_subtract(struct ebb *mm, struct ebb_charge *charge, size_t bytes);

/* By how many pages floors may still grow. Together they may take 3/4 of what is not wired. */
size_t ebb_floor_room(struct ebb *mm);

/*
 * Puts a space, with its pages and any group of its own, under the limits of `parent`. Returns
 * whether that changed anything. ebb_space_fork() does it for new children; those that a process
 * had before it was limited, only the host knows.
 */
bool ebb_limit_child(struct ebb_space *space, struct ebb_space *parent);

/* For exec(): the same, and if `old` leads its group, `space` does from now on. */
void ebb_limit_successor(struct ebb_space *space, struct ebb_space *old);

/* Sizes are in pages. It is all zeros for a space that is in no group. */
struct ebb_limit_info {
	unsigned group;             /* the innermost, from 1 */
	struct ebb_limits own;      /* those that ebb_limit() on this space would replace */
	struct ebb_limits in_force; /* the lowest ceiling round it, and the nearest floor */
	size_t resident, packed; /* charged to the group of that ceiling, or else the innermost */
	size_t wired; /* of `resident`: page tables, records, and what the host has charged */
};

/* Quick, and never waits. */
void ebb_limit_info(struct ebb_space *space, struct ebb_limit_info *info);

EBB_END_DECLS

#endif
