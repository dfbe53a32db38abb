/*
 * Keeping swap within the real part of a counterfeit card (see wrap.h), whatever its size.
 *
 * The frontier is the sector below which the disk is known not to wrap. It is pushed on a little
 * ahead of the writes, and a write that would pass it is held back. So a system that never swaps
 * does no I/O for this, and nothing is ever written, even as a test, to a sector that might be
 * another's.
 *
 * Looking for the landmark rules out one size for each sector read. To go faster, 512 KiB of the
 * area, behind the frontier, are filled with marks. A read of one sector then rules out 512 KiB of
 * sizes: if the disk wrapped at any of them, that sector would be one of the marks.
 */
#pragma once

#include <ebb/swap.h>

#include "fs/swap/wrap.h"

/*
 * Guards an area with this header, and fills in the pages that it borrows for marks. Returns false
 * if EBB_MAX_AREAS are guarded already. This call and the next sleep, and must not overlap.
 */
MUST_CHECK bool frontier_open(struct ebb_swap_device *area, const void *header,
                              const struct wrap_survey *survey);
/* For a device that has no writes under way. */
void frontier_close(const struct block_device *device);

/*
 * Says that only so many pages of the area will be used. A write to the marks waits until the check
 * is over, and must not wait for the rest.
 */
void frontier_shorten(const struct block_device *device, uint64_t pages);

/* Like block_submit(), for a write of whole pages. One that goes past a wrap ends with -ENOSPC. */
void frontier_submit(struct block_device *device, struct block_request *request);

/* Narrows a range of the disk's sectors to what may be discarded. It may end up empty or reversed.
 */
void frontier_narrow(const struct block_device *device, uint64_t *first, uint64_t *end);
