/* Setting mm/'s tunables from what people type. It runs on the host too, for ebb-replay. */
#pragma once

#include <ebb/tunable.h>

/*
 * As ebb_tunable_set(), but a tunable in "%" also takes 25%, and one in "KiB" or "pages" also takes
 * a size such as 4M.
 */
EBB_CHECKED int tunable_set(struct ebb *mm, const char *name, const char *value);
