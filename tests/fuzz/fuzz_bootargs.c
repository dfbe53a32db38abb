/* Any bytes as a command line: parsing stays in bounds, and what it lists can be looked up. */
#include <assert.h>
#include <string.h>

#include "kernel/bootargs.h"

#define MAX_LOOKUPS 8 /* each reads the whole line */

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const char *name, *value;
	size_t position = 0, text_length = 0;

	bootargs_parse((const char *)data, size);
	for (unsigned count = 0; bootargs_next(&position, &name, &value); count++) {
		assert(position <= BOOTARGS_SIZE);
		assert(!strpbrk(value, "\r\n") && !strpbrk(name, "\r\n="));
		assert(count >= MAX_LOOKUPS || bootarg(name) >= value);
		text_length += strlen(name) + strlen(value);
	}
	assert(text_length <= size);
	return 0;
}
