/* Any bytes as a trace are refused, or give references that lie within its span. */
#include <assert.h>

#include "tools/replay/trace.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct notation notations[] = {
		{0}, {.column = 2, .is_hexadecimal = true}, {.unit = UNIT_BYTES, .first = 3}};

	for (size_t i = 0; i < sizeof(notations) / sizeof(notations[0]); i++) {
		FILE *file = fmemopen((void *)data, size, "r");
		struct trace trace;

		if (trace_read(file, "trace", &notations[i], &trace)) {
			assert(trace.length > 0 && trace.distinct_pages <= trace.length);
			for (size_t j = 0; j < trace.length; j++)
				assert(trace.references[j].page < trace.page_span);
			trace_free(&trace);
		}
		fclose(file);
	}
	return 0;
}
