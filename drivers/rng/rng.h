/*
 * Hardware random generators. Each function looks for its kind, takes a seed from it, and returns
 * whether that worked. They run once, at boot, after the board has probed its devices, and may
 * sleep.
 */
#pragma once

#include "lib/base.h"

struct rng_seed {
	uint32_t words[8];
};

/* The longest that a generator may take, which includes warming up. */
#define RNG_TIMEOUT_MS 2000

MUST_CHECK bool rng_read_bcm2835(struct rng_seed *seed); /* the Pi 3's */
MUST_CHECK bool rng_read_rng200(struct rng_seed *seed);  /* that of the Pi 4 and 5 */
MUST_CHECK bool rng_read_virtio(struct rng_seed *seed);
MUST_CHECK bool rng_read_rndr(struct rng_seed *seed); /* the instruction of Armv8.5 */

/*
 * The last resort: passes timings of the CPU and its memory to `stir`. Returns true once they have
 * had a seed's worth of entropy, and false if they fail their health test.
 */
MUST_CHECK bool rng_gather_jitter(void (*stir)(const void *bytes, size_t size));
