/* What inspect.c shares with the surveys. */
#ifndef MM_SPACE_INSPECT_H
#define MM_SPACE_INSPECT_H

#include "../object/region.h"

/* Fills in all but the counts of pages. The caller holds the space's lock. */
void ebb_region_describe(const struct region *region, struct ebb_region_info *info);

#endif
