/*
 * Writing the pool's coldest entries to a device, as they are, in packed slots.
 *
 * The entries are copied, and stay in the pool until the write has worked. Meanwhile each is marked
 * with its destination, and may be loaded or freed, but not moved. So the marked entries of a log
 * are always its oldest. Only the laundry that shrinks the pool starts and finishes a writeback.
 */
#ifndef MM_POOL_WRITEBACK_H
#define MM_POOL_WRITEBACK_H

#include "entry_log.h"

struct writeback {
	bool is_under_way; /* there is one at a time */
	struct request *completed;
};

/* Starts to write up to `slots`, from the logs up to `last`, and says whether it did. */
bool ebb_writeback_start(struct domain *domain, uint32_t slots, enum log_name last);
/* If the write has completed, hands its entries over to the device, and returns true. */
bool ebb_writeback_finish(struct ebb *mm);
/* If so, its end will wake every laundry. */
bool ebb_writeback_is_under_way(struct ebb *mm);

#endif
