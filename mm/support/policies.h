/* The table of policies, by the names that vm.policy takes. The first is the default. */
#ifndef MM_SUPPORT_POLICIES_H
#define MM_SUPPORT_POLICIES_H

/* Each NAME is the ebb_NAME_policy of policy/NAME.c. */
#define POLICIES(X)                                                                                \
	X(adaptive)                                                                                \
	X(classic)                                                                                 \
	X(clock)

#endif
