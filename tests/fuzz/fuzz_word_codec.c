/* The input is both a packed page that a disk may have damaged, and the start of a page to pack. */
#include <assert.h>
#include <string.h>

#include "mm/pool/word_codec.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static uint64_t page[EBB_PAGE_SIZE / sizeof(uint64_t)], again[ARRAY_LENGTH(page)];
	static uint8_t packed[MAX_PACKED];
	uint32_t packed_size;

	if (!ebb_words_unpack(data, size, page)) {
		memset(page, 0, sizeof(page));
		memcpy(page, data, min64(size, sizeof(page)));
	}
	packed_size = ebb_words_pack(page, packed);
	assert(!packed_size || ebb_words_unpack(packed, packed_size, again));
	assert(!packed_size || memcmp(page, again, sizeof(page)) == 0);
	return 0;
}
