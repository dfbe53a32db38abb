/*
 * Who holds the memory, and taking it from them. Callers hold the lock of the list of spaces.
 *
 * When memory is out, the culprit is as likely as not to be waiting for some with its space locked,
 * in mmap() or fork(). So sizes are found without that lock.
 */
#ifndef MM_RECLAIM_OOM_VICTIM_H
#define MM_RECLAIM_OOM_VICTIM_H

#include "../object/account.h"

/* ebb_space_oom_rank() for a space that holds `pages`. This alone needs no lock. */
int32_t ebb_oom_victim_rank(const struct ebb_space *space, size_t pages);

/*
 * Of the spaces in a set that may be killed, the one whose death frees most, by its biased size; or
 * NULL. Also gives its real `size`.
 */
struct ebb_space *ebb_oom_victim_choose(const struct set *within, struct footprint *size);

/*
 * Takes the memory that only a dead space has, without waiting for its threads, which may be
 * blocked. Sets `reaped`, unless the space is locked: then try again later.
 */
void ebb_oom_victim_reap(struct ebb_space *space);

#endif
