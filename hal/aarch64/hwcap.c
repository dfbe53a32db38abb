#include "hal/aarch64/hwcap.h"

#include "hal/aarch64/sysreg.h"

/* In a 32-bit program's word, the five from aes to crc32 come first. */
#define AES_BIT      3
#define AARCH32_MASK 0x1f

enum id_register {
	ISAR0,
	ISAR1,
	PFR0,
};

/* An instruction exists if a field of an ID register has at least some value. */
static const struct {
	const char *name;
	enum id_register id;
	uint8_t shift, least;
} capabilities[] = {
	[0] = {"fp", PFR0, 16, 0},         [1] = {"asimd", PFR0, 20, 0},
	[AES_BIT] = {"aes", ISAR0, 4, 1},  [4] = {"pmull", ISAR0, 4, 2},
	[5] = {"sha1", ISAR0, 8, 1},       [6] = {"sha2", ISAR0, 12, 1},
	[7] = {"crc32", ISAR0, 16, 1},     [8] = {"atomics", ISAR0, 20, 2},
	[9] = {"fphp", PFR0, 16, 1},       [10] = {"asimdhp", PFR0, 20, 1},
	[12] = {"asimdrdm", ISAR0, 28, 1}, [15] = {"lrcpc", ISAR1, 20, 1},
	[17] = {"sha3", ISAR0, 32, 1},     [20] = {"asimddp", ISAR0, 44, 1},
	[21] = {"sha512", ISAR0, 12, 2},
};

uint64_t hwcaps(void)
{
	const uint64_t ids[] = {[ISAR0] = read_sysreg(id_aa64isar0_el1),
	                        [ISAR1] = read_sysreg(id_aa64isar1_el1),
	                        [PFR0] = read_sysreg(id_aa64pfr0_el1)};
	uint64_t bits = 0;

	for (unsigned bit = 0; bit < ARRAY_SIZE(capabilities); bit++) {
		unsigned field = id_field(ids[capabilities[bit].id], capabilities[bit].shift);

		if (capabilities[bit].name && field >= capabilities[bit].least)
			bits |= BIT(bit);
	}
	return bits;
}

uint64_t hwcaps2_aarch32(void)
{
	return hwcaps() >> AES_BIT & AARCH32_MASK;
}

const char *hwcap_name(unsigned bit)
{
	return capabilities[bit].name;
}
