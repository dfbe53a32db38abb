/*
 * The kernel's `memory_manager`, for file systems under test: the real one, on the host's threads.
 * A frame's physical address is its pointer. No daemon runs, so only ebb_drop_caches() evicts.
 */
#pragma once

#include "kernel/memory.h"

/* Creates it, if this is the first call, and gives back what has been taken. */
void reset_memory(void);

/* Wires every frame that is free, and frees those again. */
void take_all_memory(void);
void give_back_memory(void);

uint64_t free_frames(void);
