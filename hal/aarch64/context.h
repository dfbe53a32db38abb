/* Switching from one kernel stack to another. */
#pragma once

#include "lib/base.h"

/* What a thread that is not running has on top of its stack: the callee-saved registers. */
struct context {
	uint64_t x19_to_x28[10];
	uint64_t frame_pointer;
	void (*resume)(void);
};

/* Pushes a context, stores its address in *from, and resumes the context at `to`. */
void context_switch(void **from, void *to);
