/* Any bytes as the start of a script: its interpreter is one word of them, or there is a cause. */
#include <assert.h>
#include <string.h>

#include "posix/proc/script.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct script script;
	const char *cause = NULL;

	size = MIN(size, SCRIPT_LINE_SIZE);
	memcpy(script.line, data, size);
	if (!script_detect(&script, size))
		return 0;
	if (script_parse(&script, size, &cause) != 0) {
		assert(cause);
		return 0;
	}
	assert(script.interpreter[0] && !strpbrk(script.interpreter, " \t\r\n"));
	assert(memmem(data, size, script.interpreter, strlen(script.interpreter)));
	return 0;
}
