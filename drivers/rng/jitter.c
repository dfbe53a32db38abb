/*
 * Timing jitter. The same work is timed again and again, so a deterministic machine, such as an
 * emulator whose clock counts instructions, shows one duration or a cycle of them. The health test
 * is a lag predictor (NIST SP 800-90B, 6.3.8): only a sample that it fails to foresee counts.
 */
#include "drivers/rng/rng.h"
#include "hal/aarch64/cache.h"
#include "hal/aarch64/clock.h"
#include "kernel/cipher.h"

#define BATCH_SAMPLES 512
#define LONGEST_LAG   128

/* A batch with fewer surprises than this counts for nothing. */
#define LEAST_SURPRISES (BATCH_SAMPLES / 8)

/* A surprise is credited with an eighth of a bit. */
#define SURPRISES_NEEDED (sizeof(struct rng_seed) * 8 * 8)

/* A coarse clock needs longer work. It doubles after each failed batch, up to this. */
#define MOST_ROUNDS 1024

#define STEP_TRIALS 16

/* The least by which the clock is seen to advance. Rounding alone varies a duration by so much. */
static uint64_t clock_step_ns(void)
{
	uint64_t least_ns = UINT64_MAX;

	for (unsigned trial = 0; trial < STEP_TRIALS; trial++) {
		uint64_t start_ns = clock_now_ns(), end_ns;

		while ((end_ns = clock_now_ns()) == start_ns)
			continue;
		least_ns = MIN(least_ns, end_ns - start_ns);
	}
	return least_ns;
}

/* The work goes out to DRAM, which has a clock of its own and stops to refresh. */
static uint32_t time_work(unsigned rounds)
{
	static uint8_t lines[32][CACHE_LINE_SIZE] ALIGNED(CACHE_LINE_SIZE);
	bool were_enabled = interrupts_disable(); /* ticks are no surprise */
	uint64_t start_ns = clock_now_ns();

	for (unsigned round = 0; round < rounds; round++) {
		for (size_t i = 0; i < ARRAY_SIZE(lines); i++)
			++*(volatile uint8_t *)lines[i];
		cache_clean_and_invalidate(lines, sizeof(lines));
	}

	uint64_t duration_ns = clock_now_ns() - start_ns;

	interrupts_restore(were_enabled);
	return (uint32_t)duration_ns;
}

/* How many samples differ from the one `lag` before them, at the lag that predicts best. */
static unsigned count_surprises(const uint32_t samples[BATCH_SAMPLES], uint64_t tolerance_ns)
{
	unsigned fewest = BATCH_SAMPLES;

	for (unsigned lag = 1; lag <= LONGEST_LAG && fewest > 0; lag++) {
		unsigned misses = 0;

		for (unsigned i = LONGEST_LAG; i < BATCH_SAMPLES; i++)
			misses += samples[i] > samples[i - lag] + tolerance_ns ||
			          samples[i - lag] > samples[i] + tolerance_ns;
		fewest = MIN(fewest, misses);
	}
	return fewest;
}

bool rng_gather_jitter(void (*stir)(const void *bytes, size_t size))
{
	uint64_t tolerance_ns = clock_step_ns() * 3 / 2;
	uint32_t samples[BATCH_SAMPLES];
	unsigned rounds = 1, total = 0;

	while (total < SURPRISES_NEEDED && rounds <= MOST_ROUNDS) {
		for (unsigned i = 0; i < BATCH_SAMPLES; i++)
			samples[i] = time_work(rounds);
		stir(samples, sizeof(samples));

		unsigned surprises = count_surprises(samples, tolerance_ns);

		if (surprises >= LEAST_SURPRISES)
			total += surprises;
		else
			rounds *= 2;
	}
	cipher_wipe(samples, sizeof(samples));
	return total >= SURPRISES_NEEDED;
}
