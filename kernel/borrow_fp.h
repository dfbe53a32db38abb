/* For calls to codecs and ciphers, which use SIMD registers that may hold a program's values. */
#pragma once

#include "kernel/thread.h"

struct borrowed_fp {
	bool was_in_use;
	struct fp_state saved;
};

/* The thread stays preemptible: while it has the registers, switches save them as a program's. */
static inline void borrow_fp(struct borrowed_fp *borrowed)
{
	borrowed->was_in_use = thread_use_fp(true);
	if (borrowed->was_in_use)
		fp_save(&borrowed->saved);
}

static inline void return_fp(const struct borrowed_fp *borrowed)
{
	if (borrowed->was_in_use)
		fp_load(&borrowed->saved);
	else
		thread_use_fp(false);
}
