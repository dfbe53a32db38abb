/* The input is both a compressed page that a disk may have damaged, and the start of a page to
 * compress. */
#include <assert.h>
#include <string.h>

#include "mm/pool/word_codec.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static uint64_t page[EBB_PAGE_SIZE / sizeof(uint64_t)], again[ARRAY_LENGTH(page)];
	static uint8_t compressed[MAX_COMPRESSED];
	uint32_t compressed_size;

	if (!ebb_words_decompress(data, size, page)) {
		memset(page, 0, sizeof(page));
		memcpy(page, data, min64(size, sizeof(page)));
	}
	compressed_size = ebb_words_compress(page, compressed);
	assert(!compressed_size || ebb_words_decompress(compressed, compressed_size, again));
	assert(!compressed_size || memcmp(page, again, sizeof(page)) == 0);
	return 0;
}
