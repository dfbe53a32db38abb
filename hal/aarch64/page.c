/* Zeroing, copying and checksumming pages. */
#include "hal/aarch64/page.h"

#include "hal/aarch64/sysreg.h"
#include "lib/string.h"

#define DCZID_DZP  BIT(4) /* DC ZVA is prohibited */
#define PAGE_WORDS (PAGE_SIZE / sizeof(uint64_t))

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

uint32_t page_crc32c(const void *page)
{
	const uint64_t *words = page;
	uint32_t crc = UINT32_MAX;

#pragma GCC unroll 16
	for (size_t i = 0; i < PAGE_WORDS; i++)
		__asm__("crc32cx %w0, %w0, %1" : "+r"(crc) : "r"(words[i]));
	return ~crc;
}
