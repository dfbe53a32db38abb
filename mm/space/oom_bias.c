/* The calls of <ebb/oom.h>. */
#include <ebb/oom.h>

#include "../reclaim/oom_victim.h"

void ebb_space_set_oom_bias(struct ebb_space *space, int bias)
{
	relaxed_store(space->oom_bias, bias);
}

int32_t ebb_space_oom_rank(struct ebb_space *space)
{
	struct ebb_space_info info;

	ebb_space_info(space, &info);
	return ebb_oom_victim_rank(space, info.resident + info.swapped + info.metadata);
}
