/* Any text as a size or a percentage: what is accepted does not depend on the unit. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "lib/size.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = strndup((const char *)data, size);
	uint64_t bytes, pages, percent;

	if (size_parse(text, 4096, &pages)) {
		assert(size_parse(text, 1, &bytes));
		assert(pages == bytes || pages == bytes / 4096 + (bytes % 4096 != 0));
	}
	assert(!percent_parse(text, &percent) || percent <= 100);
	free(text);
	return 0;
}
