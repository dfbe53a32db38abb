/* Bringing pages in before the program touches them. The caller holds no lock. */
#ifndef MM_SPACE_POPULATE_H
#define MM_SPACE_POPULATE_H

#include "../object/address_space.h"

/* Takes a fault of this kind on each page, and stops at the first error of ebb_fault(). */
EBB_CHECKED int ebb_range_fault_in(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end,
                                   unsigned access);

/*
 * Wires the pages of the range's locked regions: all of them, or for LOCK_ON_FAULT those that are
 * in use. An error ends the work on its region, and the first is returned. A page that has failed
 * is wired at its first use, so a call that has done its main work may ignore that.
 */
int ebb_range_wire(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end);

#endif
