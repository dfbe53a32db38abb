/*
 * System V shared memory: a table of segments, each an unnamed file of tmpfs. A segment lasts until
 * it has been removed and nobody has it attached. Errors are those of shmget(2) and its kin.
 */
#pragma once

#include <ebb/ebb.h>

#include "lib/base.h"

#define SEGMENT_LIMIT     4096              /* shmmni. shmall is vm.tmpfs_size, in pages */
#define SEGMENT_MAX_BYTES EBB_MAX_FILE_SIZE /* shmmax */

/* An id is a place in the table plus a multiple of this, so that a stale one finds nothing. */
#define IDS_PER_SEQUENCE 32768

/* Linux's values. */
#define IPC_PRIVATE   0
#define IPC_CREAT     01000
#define IPC_EXCL      02000
#define SHM_NORESERVE 010000

#define SEGMENT_PERMISSIONS 0777
#define SEGMENT_REMOVED     01000 /* these two are in `mode` */
#define SEGMENT_LOCKED      02000

struct segment_status {
	int id, key;
	uint32_t mode, user, group;
	uint64_t size;
	int64_t attached, detached, changed; /* seconds since 1970, or 0 */
	int creator, last_user;              /* processes */
	unsigned attachments;
	size_t resident, swapped; /* pages */
};

/* shmget(2). A new segment takes all its room at once, unless `flags` has SHM_NORESERVE. */
int segment_get(int key, uint64_t size, unsigned flags);

/* Maps all of a segment in the caller's space. It fills in the mapping's length and file. */
MUST_CHECK int segment_attach(int id, ebb_vaddr_t *address, struct ebb_mapping *mapping);
/* Unmaps what is left of the segment that was attached there. */
MUST_CHECK int segment_detach(ebb_vaddr_t address);

MUST_CHECK int segment_remove(int id);
MUST_CHECK int segment_set_owner(int id, uint32_t user, uint32_t group, uint32_t permissions);
/* While a segment is locked, those of its pages that are resident, or become so, stay. */
MUST_CHECK int segment_lock(int id, bool locked);

MUST_CHECK int segment_get_status(int id, struct segment_status *status);
/* The same by its place in the table, which is below segment_places(). Places may be empty. */
MUST_CHECK int segment_status_at(unsigned place, struct segment_status *status);
unsigned segment_places(void);
