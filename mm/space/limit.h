/* What the life of a space has to do with groups. The calls of <ebb/limit.h> are in limit.c too. */
#ifndef MM_SPACE_LIMIT_H
#define MM_SPACE_LIMIT_H

#include "../object/group.h"

/* Takes a space out of its group, if it has one. The caller holds the lock of the list. */
void ebb_group_leave(struct ebb_space *space);

#endif
