/* Any bytes as a trace are refused, or give references to pages that lie within their spans. */
#include <assert.h>

#include "tools/replay/load.h"

static void check(const struct trace *trace)
{
	assert(trace->length > 0 && trace->page_count <= trace->length);
	for (size_t i = 0; i < trace->length; i++)
		assert(trace->references[i].page < trace->page_count);
	for (size_t i = 0; i < trace->page_count; i++)
		assert(trace->pages[i].position <
		       (trace->pages[i].is_file ? trace->file_span : trace->heap_span));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const struct notation notations[] = {
		{0},
		{.column = 2, .is_hexadecimal = true},
		{.unit = UNIT_BYTES, .first = 3},
		{.format = "dinero"},
		{.format = "arc"},
		{.format = "msr"},
		{.format = "oracleGeneral", .first = 100},
	};

	for (size_t i = 0; i < sizeof(notations) / sizeof(notations[0]); i++) {
		FILE *file = fmemopen((void *)data, size, "r");
		struct trace trace;

		if (trace_load(file, "trace", &notations[i], &trace)) {
			check(&trace);
			trace_free(&trace);
		}
		fclose(file);
	}
	return 0;
}
