/* Overruling the OOM killer's choice of a process. */
#ifndef EBB_OOM_H
#define EBB_OOM_H

#include <ebb/types.h>

EBB_BEGIN_DECLS

#define EBB_MAX_OOM_BIAS 1000

/*
 * Makes the OOM killer take a space for larger or smaller than it is, by `bias` thousandths of RAM
 * plus swap. With -EBB_MAX_OOM_BIAS it is never killed. ebb_space_fork() passes the bias on.
 */
void ebb_space_set_oom_bias(struct ebb_space *space, int bias);

/* How large it then seems, in the same unit, or INT32_MIN if it is never killed. Never waits. */
int32_t ebb_space_oom_rank(struct ebb_space *space);

EBB_END_DECLS

#endif
