#include "content.h"

#include "../support/tunable.h"
#include "domain.h"

#define CRC32C_POLYNOMIAL 0x82f63b78u /* reflected */

#define PAGE_WORDS (EBB_PAGE_SIZE / sizeof(uint64_t))

#define SAMPLES      16 /* words, by which a page's content is judged */
#define POINTER_BITS 48

/* The remainders of the sixteen nibbles, worked out by the compiler. */
#define CRC_BIT(crc)   ((crc) >> 1 ^ ((crc)&1 ? CRC32C_POLYNOMIAL : 0))
#define CRC_NIBBLE(n)  CRC_BIT(CRC_BIT(CRC_BIT(CRC_BIT((uint32_t)(n)))))
#define CRC_NIBBLES(n) CRC_NIBBLE(n), CRC_NIBBLE((n) + 1), CRC_NIBBLE((n) + 2), CRC_NIBBLE((n) + 3)

static const uint32_t nibble_remainders[16] = {
	CRC_NIBBLES(0),
	CRC_NIBBLES(4),
	CRC_NIBBLES(8),
	CRC_NIBBLES(12),
};

void ebb_page_zero(struct ebb *mm, struct page *page)
{
	if (mm->os->zero_page)
		mm->os->zero_page(page_data(mm, page));
	else
		__builtin_memset(page_data(mm, page), 0, EBB_PAGE_SIZE);
}

void ebb_page_copy(struct ebb *mm, struct page *to, const struct page *from)
{
	if (mm->os->copy_page)
		mm->os->copy_page(page_data(mm, to), page_data(mm, from));
	else
		__builtin_memcpy(page_data(mm, to), page_data(mm, from), EBB_PAGE_SIZE);
}

bool ebb_page_is_zero(struct ebb *mm, const struct page *page)
{
	const uint64_t *words = page_data(mm, page);

	for (size_t i = 0; i < PAGE_WORDS; i += 4)
		if (words[i] | words[i + 1] | words[i + 2] | words[i + 3])
			return false;
	return true;
}

bool ebb_page_is_filled(struct ebb *mm, const struct page *page)
{
	const uint64_t *words = page_data(mm, page);

	for (size_t i = 1; i < PAGE_WORDS; i++)
		if (words[i] != words[0])
			return false;
	return true;
}

void ebb_fill_with_word(void *page, const void *word)
{
	uint64_t *words = page, value;

	__builtin_memcpy(&value, word, sizeof(value));
	for (size_t i = 0; i < PAGE_WORDS; i++)
		words[i] = value;
}

/* A byte is ASCII, and not 0, if both it and one less than it lack the high bit. */
enum content ebb_page_content(struct ebb *mm, const struct page *page)
{
	const uint64_t *words = page_data(mm, page), ones = UINT64_MAX / UINT8_MAX;
	unsigned texts = 0, narrow = 0;

#pragma GCC unroll 16
	for (size_t i = 0; i < PAGE_WORDS; i += PAGE_WORDS / SAMPLES + 1) {
		texts += !((words[i] | (words[i] - ones)) & ones << 7);
		narrow += words[i] >> POINTER_BITS == 0;
	}
	if (texts >= SAMPLES * 3 / 4)
		return CONTENT_TEXT;
	return narrow >= SAMPLES / 2 ? CONTENT_HEAP : CONTENT_OTHER;
}

static uint32_t portable_crc32c(const void *page)
{
	const uint8_t *bytes = page;
	uint32_t crc = UINT32_MAX;

	for (size_t i = 0; i < EBB_PAGE_SIZE; i++) {
		crc ^= bytes[i];
		crc = crc >> 4 ^ nibble_remainders[crc % 16];
		crc = crc >> 4 ^ nibble_remainders[crc % 16];
	}
	return ~crc;
}

static uint32_t checksum_of(struct ebb *mm, const struct page *page)
{
	const void *data = page_data(mm, page);

	return max32(mm->os->checksum_page ? mm->os->checksum_page(data) : portable_crc32c(data),
	             1);
}

uint32_t ebb_page_checksum(struct ebb *mm, const struct page *page)
{
	return tunable(mm, TUNE_CHECKSUM) ? checksum_of(mm, page) : 0;
}

bool ebb_page_verify(struct ebb *mm, const struct page *page, uint32_t checksum)
{
	return !checksum || checksum_of(mm, page) == checksum;
}
