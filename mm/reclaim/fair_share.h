/*
 * Sharing frames that come no faster than a device writes.
 *
 * A write frees a cluster of frames at once, and a hog takes them all before a small program has
 * read its second page. That program would get one frame for each write. So once a modest space has
 * had to wait for a frame, the hogs leave the last cluster alone for a while. They lose
 * nothing, since the device sets their pace anyway. The numbers here are hints, and may race.
 */
#ifndef MM_RECLAIM_FAIR_SHARE_H
#define MM_RECLAIM_FAIR_SHARE_H

#include "../object/address_space.h"

/* Notes that a fault of the space has taken `frames`. */
void ebb_fair_share_charge(struct ebb_space *space, uint32_t frames);
/* Notes that it is about to wait for one. */
void ebb_fair_share_note_wait(struct ebb_space *space);

/*
 * Before a fault, with no lock: holds a hog back while writes are under way and others
 * need the frames. Returns how many it may then read ahead.
 */
uint32_t ebb_fair_share_wait(struct ebb_space *space);

#endif
