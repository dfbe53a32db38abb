/* FEAT_RNG: a system register that reads as a random number. */
#include "drivers/rng/rng.h"
#include "hal/aarch64/sysreg.h"

#define ID_AA64ISAR0_RNDR_SHIFT 60

/* A read fails if the core's generator is short of entropy for the moment. */
#define ATTEMPTS 100

static bool read_word(uint32_t *word)
{
	uint64_t value, worked = false;

	for (unsigned attempt = 0; attempt < ATTEMPTS && !worked; attempt++)
		__asm__ volatile("mrs %0, s3_3_c2_c4_0; cset %1, ne"
		                 : "=r"(value), "=r"(worked)
		                 :
		                 : "cc");
	*word = (uint32_t)value;
	return worked;
}

bool rng_read_rndr(struct rng_seed *seed)
{
	bool works = id_field(read_sysreg(id_aa64isar0_el1), ID_AA64ISAR0_RNDR_SHIFT);

	for (size_t i = 0; works && i < ARRAY_SIZE(seed->words); i++)
		works = read_word(&seed->words[i]);
	return works;
}
