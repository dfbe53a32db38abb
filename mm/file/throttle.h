/*
 * Slowing those who dirty file pages faster than the device can write them, and nobody else.
 *
 * Each page that is dirtied on a volume over three quarters full costs its writer a pause: half of
 * what the device takes for a page at first, as much at seven eighths, and eight times as much at
 * the limit. So a steady writer settles at the device's pace, in many short pauses. A file with
 * few dirty pages, such as a log or a small mapped table, is not what has filled the volume, and
 * its writers go free.
 */
#ifndef MM_FILE_THROTTLE_H
#define MM_FILE_THROTTLE_H

#include "../object/object.h"

/* Whether a writer must pause before it dirties another page of a locked file on a volume. */
bool ebb_throttle_applies(const struct ebb_object *file);

/*
 * With no lock: pauses, after which the writer may dirty one page. Returns 0, -EBB_EINTR, or
 * -EBB_EIO if the volume has no room left and takes no writes.
 */
EBB_CHECKED int ebb_throttle(struct ebb_object *file);

#endif
