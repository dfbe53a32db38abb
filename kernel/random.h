/* Random bytes, for keys and for programs. For threads. */
#pragma once

#include "lib/base.h"

/* Mixes in any bytes. That can do no harm, whoever chose them. */
void random_stir(const void *bytes, size_t size);

/* Vouches that what was stirred in had this many bytes of entropy. Only at boot. */
void random_credit(size_t bytes);

/* Whether there has been enough for keys. If not, the output may be the same at every boot. */
bool random_is_seeded(void);

/* Returns 0 if it is seeded. Otherwise -EAGAIN, or if it may wait, -EINTR in the end. */
MUST_CHECK int random_await_seed(bool may_wait);

/* Never sleeps. A caller that hands the bytes on wipes its own copy. */
void random_fill(void *buffer, size_t size);
