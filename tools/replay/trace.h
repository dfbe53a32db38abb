/*
 * A page trace: the references that a program made, in order.
 *
 * One rule says what they cost, under any policy. A page that starts with a write is new memory,
 * and its first touch is free. A page that starts with a read must have its content from somewhere:
 * it is a file's, and its first touch is a page-in too.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct reference {
	uint32_t page; /* an index into the trace's pages */
	bool is_write;
	bool is_free; /* no use: the page loses its frame and its content, as before its first touch
	               */
};

struct trace_page {
	uint32_t position; /* in the file or in the heap */
	bool is_file;
};

struct trace {
	struct reference *references;
	size_t length;
	size_t frees, rebirths;   /* of those; and first touches of new memory after a free */
	struct trace_page *pages; /* each that is referenced */
	size_t page_count;
	size_t heap_span, file_span; /* more than any position there */
};

/* How many references it has, apart from those that free a page. */
static inline size_t trace_uses(const struct trace *trace)
{
	return trace->length - trace->frees;
}

/* What a replacement policy cost on a trace. */
struct traffic {
	uint64_t page_ins; /* from swap or from the file, asked for or read ahead */
	uint64_t page_outs;
	uint64_t read_requests;
	uint64_t write_requests;
	uint64_t unpacked; /* packed pages that came back with no page-in of their own */
};

/* How often a page had to be brought into a frame, as a textbook counts faults. */
uint64_t trace_faults(const struct trace *trace, const struct traffic *traffic);

/* Puts a write to as many other pages in front, as on a machine that has been running. */
void trace_warm(struct trace *trace);

void trace_free(struct trace *trace);

/* A trace in the making. It starts out zeroed. */
struct recording {
	struct trace trace;
	size_t capacity;
	struct name *names; /* a hash table, at most half full */
	size_t slots;
};

/* Each `space` has pages of its own: it stands for a process, a disk or a cached object. */
void recording_add(struct recording *recording, uint64_t space, uint64_t number, bool is_write);
void recording_free(struct recording *recording, uint64_t number);

/* How the numbers lay that the pages had. */
struct spread {
	uint64_t highest;
	size_t neighbours; /* pages that directly follow another */
};

/* Gives the pages positions. They keep their order and their strides, but wide gaps are closed. */
struct spread recording_finish(struct recording *recording);
