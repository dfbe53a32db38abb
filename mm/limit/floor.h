/*
 * Floors, and whose pages go when groups compete.
 *
 * Each member of a set that is short gives up pages in proportion to what it has above its floor,
 * and one that is on its floor gives none. Only pages that have not been used go, as ever.
 *
 * Within a group, the floor covers those spaces that it can cover whole, the oldest first. Their
 * pages stay, whoever pays for them. So a hog cannot take the floor from a small relative.
 */
#ifndef MM_LIMIT_FLOOR_H
#define MM_LIMIT_FLOOR_H

#include "../object/account.h"

/* The nearest group that has a floor, from `group` outwards; or NULL. */
struct set *ebb_floor_round(struct set *group);

/* With its object locked: whether a space that a floor covers has the page in a region. */
bool ebb_floor_covers(const struct page *page);

/* The hooks of reclaim/limit_hooks.h. */
void ebb_floors_review(struct ebb *mm);
uint32_t ebb_floors_surplus(const struct set *set, const struct set *member);
struct set *ebb_floors_choose(struct set *set, uint64_t spent);

#endif
