/*
 * mlock() and its kin. Any fault in a locked region wires its page.
 *
 * A lock is a promise of frames, so the whole region counts against the limits from the start, and
 * no fault can overstep them later. But programs reserve far more addresses than they use. So on a
 * region without any access a lock is only noted, and comes into force with mprotect().
 */
#ifndef MM_SPACE_MLOCK_H
#define MM_SPACE_MLOCK_H

#include "../object/address_space.h"

/*
 * Sets the `locking` of a region that has its layers, and has or is about to get this `access`.
 * Returns false, and changes nothing, if the limits forbid it. The caller holds the space's write
 * lock, and afterwards calls ebb_range_wire().
 */
EBB_CHECKED bool ebb_region_set_locking(struct region *region, enum locking locking,
                                        unsigned access);

#endif
