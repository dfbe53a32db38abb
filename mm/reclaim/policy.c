#include "policy.h"

#include "../support/policies.h"

#define DECLARE(name) extern const struct policy ebb_##name##_policy;
#define LIST(name)    &ebb_##name##_policy,

POLICIES(DECLARE)

const struct policy *const ebb_policies[] = {POLICIES(LIST) NULL};

size_t ebb_policy_states_bytes(void)
{
	size_t bytes = 0;

	for (const struct policy *const *each = ebb_policies; *each; each++)
		bytes += MAX_SETS * policy_stride(*each);
	return bytes;
}
