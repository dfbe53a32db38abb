/* Zeroing, copying and checksumming pages. */
#include "hal/aarch64/page.h"

#include "hal/aarch64/sysreg.h"
#include "lib/string.h"

#define DCZID_DZP BIT(4) /* DC ZVA is prohibited */

#define CRC_LANES      4
#define CRC_LANE_WORDS (PAGE_SIZE / CRC_LANES / sizeof(uint64_t))

/* x^(8192 - 32) modulo the polynomial, reflected. The CRC instruction supplies the other 32. */
#define CRC_LANE_FACTOR 0xb803b7d

/* DC ZVA zeroes a block without first fetching it from RAM. */
void page_zero(void *page)
{
	uint64_t description = read_sysreg(dczid_el0);
	size_t block_size = 4UL << id_field(description, 0);

	if (description & DCZID_DZP) {
		memset(page, 0, PAGE_SIZE);
		return;
	}
	for (size_t offset = 0; offset < PAGE_SIZE; offset += block_size)
		__asm__ volatile("dc zva, %0" : : "r"((char *)page + offset) : "memory");
}

void page_copy(void *to, const void *from)
{
	__uint128_t *target = to;
	const __uint128_t *source = from;

#pragma GCC unroll 16
	for (size_t i = 0; i < PAGE_SIZE / sizeof(*source); i++)
		target[i] = source[i];
}

static uint32_t crc_add(uint32_t crc, uint64_t word)
{
	__asm__("crc32cx %w0, %w0, %1" : "+r"(crc) : "r"(word));
	return crc;
}

/* What a CRC would become over a lane of zeros: its product with x^(bits in a lane). */
static uint32_t crc_skip_lane(uint32_t crc)
{
	uint64_t product = 0;

#pragma GCC unroll 32
	for (unsigned bit = 0; bit < 32; bit++)
		if (CRC_LANE_FACTOR & BIT(bit))
			product ^= (uint64_t)crc << (bit + 1);
	return crc_add(0, product);
}

/* Each instruction waits for the one before it in its lane, so four lanes run side by side. */
uint32_t page_crc32c(const void *page)
{
	const uint64_t *words = page;
	uint32_t lanes[CRC_LANES] = {UINT32_MAX}, crc = 0;

#pragma GCC unroll 4
	for (size_t i = 0; i < CRC_LANE_WORDS; i++)
#pragma GCC unroll 4
		for (size_t lane = 0; lane < CRC_LANES; lane++)
			lanes[lane] = crc_add(lanes[lane], words[lane * CRC_LANE_WORDS + i]);
	for (size_t lane = 0; lane < CRC_LANES; lane++)
		crc = crc_skip_lane(crc) ^ lanes[lane];
	return ~crc;
}
