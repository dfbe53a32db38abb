/*
 * Writing the pool's coldest entries to a device, as they are, in packed slots.
 *
 * The entries are copied, and stay in the pool until the write has worked. Meanwhile each is marked
 * with its destination, and may be loaded or freed, but not swept. So the marked entries of a log
 * are always its oldest. Only the laundry that tends the pool starts and finishes a spill.
 */
#ifndef MM_POOL_SPILL_H
#define MM_POOL_SPILL_H

#include "entry_log.h"

struct spill {
	bool is_under_way; /* there is one at a time */
	struct request *completed;
};

/* Starts to write up to `slots`, from the logs up to `last`, and says whether it did. */
bool ebb_spill_start(struct domain *domain, uint32_t slots, enum log_name last);
/* If the write has completed, hands its entries over to the device, and returns true. */
bool ebb_spill_finish(struct ebb *mm);
/* If so, its end will wake every laundry. */
bool ebb_spill_is_under_way(struct ebb *mm);

#endif
