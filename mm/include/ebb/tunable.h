/* Settings that can be changed at any time, by name. */
#ifndef EBB_TUNABLE_H
#define EBB_TUNABLE_H

#include <ebb/types.h>

EBB_BEGIN_DECLS

struct ebb_tunable {
	const char *name; /* such as "vm.policy" */
	const char *unit; /* "" if it has none */
	const char *help;
	uint32_t initial, min, max;
	const char *const *choices; /* the names of the values from 0 to max, or NULL for numbers */
};

/* The tunables, from 0; NULL past the last. */
const struct ebb_tunable *ebb_tunable_at(unsigned number);
/* Returns the number, or -EBB_ENOENT. */
EBB_CHECKED int ebb_tunable_find(const char *name);

uint32_t ebb_tunable_get(struct ebb *mm, unsigned number);
/*
 * Sets a tunable from text: a decimal number, or one of its choices. Case does not matter in names
 * or choices. Returns 0, -EBB_ENOENT, or -EBB_EINVAL for a bad value.
 */
EBB_CHECKED int ebb_tunable_set(struct ebb *mm, const char *name, const char *value);

EBB_END_DECLS

#endif
