/* mlock() and munlock(). Any fault in a locked region wires its page. */
#ifndef MM_SPACE_MLOCK_H
#define MM_SPACE_MLOCK_H

#include "../object/address_space.h"

/* Whether `pages` more may be locked; and faulting them in, without the space's lock. */
bool ebb_may_lock(const struct ebb_space *space, size_t pages);
EBB_CHECKED int ebb_range_populate(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end);

#endif
