/*
 * Devices that fail. A slot that is *retired* stays taken, and leaves the area's size.
 *
 *   a write fails    Its slots are retired, and the pages go elsewhere. An area on which all fail
 *                    gets only a probe now and then, and in the end counts as broken.
 *   a read fails     The slot is retired when it is freed. If it fails again its page is as good as
 *                    lost, and the device is no longer trusted: from then on each write is read
 *                    back before its pages may leave RAM, so that no other page is lost that way.
 *   a write is lost  It was read back and differs. Losses that follow each other retire an extent
 *                    that doubles with each, so a few writes find the end of gigabytes of them.
 */
#ifndef MM_SWAP_BAD_SLOTS_H
#define MM_SWAP_BAD_SLOTS_H

#include "request.h"

/* Notes that an allocated slot could not be read, or came back wrong. */
void ebb_slot_note_bad_read(struct ebb *mm, swap_slot_t slot);

/*
 * For a completed request whose slots are `read_back`. Returns true if it has been sent again, to
 * read what it wrote. After that read, its error is -EBB_EBADMSG if the write was lost.
 */
bool ebb_request_read_back(struct request *request);

/* With the swap lock held: retires the slots of a write that has ended in an error. */
void ebb_area_retire(struct area *area, const struct slot_run *run, int error, uint64_t now);

#endif
