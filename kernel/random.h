/* Random bytes, for keys and for programs. For threads; nothing here sleeps. */
#pragma once

#include "lib/base.h"

/* Stirs in bytes from a source of true randomness. */
void random_add_entropy(const void *bytes, size_t size);

/*
 * Whether there has been enough of that for keys. If not, the output depends only on the times of
 * the calls, which is enough for hash seeds and temporary names.
 */
bool random_is_seeded(void);

void random_fill(void *buffer, size_t size);
