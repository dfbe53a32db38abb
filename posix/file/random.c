#include "posix/file/random.h"

#include "hal/aarch64/clock.h"
#include "lib/string.h"

#define GOLDEN_GAMMA UINT64_C(0x9e3779b97f4a7c15)

/* SplitMix64's output function. */
static uint64_t mix(uint64_t value)
{
	value = (value ^ value >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
	value = (value ^ value >> 27) * UINT64_C(0x94d049bb133111eb);
	return value ^ value >> 31;
}

void random_fill(void *buffer, size_t size)
{
	static uint64_t pool;
	uint64_t state = __atomic_add_fetch(&pool, mix(clock_now_ns()) | 1, __ATOMIC_RELAXED);

	for (size_t done = 0; done < size; done += sizeof(uint64_t)) {
		uint64_t word = mix(state += GOLDEN_GAMMA);

		memcpy((char *)buffer + done, &word, MIN(size - done, sizeof(word)));
	}
}
