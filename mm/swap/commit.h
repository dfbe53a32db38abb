/* The account of promised memory, which RAM and swap together must cover. */
#ifndef MM_SWAP_COMMIT_H
#define MM_SWAP_COMMIT_H

#include "../object/region.h"

/* What can be promised: swap that works, and the RAM that is neither the host's nor needed for
 * paging. */
size_t ebb_commit_limit(struct ebb *mm, uint32_t slots_lost);
/* Promises pages of RAM or swap, which vm.overcommit=0 refuses if they could not all be had. */
EBB_CHECKED int ebb_commit(struct ebb *mm, size_t pages);
/* Whether the promises, and what tmpfs holds, could be kept with `slots` fewer slots of swap. */
bool ebb_commitments_hold(struct ebb *mm, uint32_t slots);
/* The pages that limited anonymous files may take, with `slots` fewer slots of swap. */
size_t ebb_tmpfs_limit(struct ebb *mm, uint32_t slots);
/* Commits a region that is private, if it has not been. */
EBB_CHECKED int ebb_region_commit(struct region *region);

#endif
