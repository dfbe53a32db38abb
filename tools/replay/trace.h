/*
 * A page trace: the references that a program made, in order.
 *
 * As text it has one reference a line: a page number, in decimal or after 0x, with R or W before
 * or after it. A bare number is a read. Blank lines and anything after # are skipped.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

struct reference {
	uint32_t page; /* below the trace's page_span */
	bool is_write;
};

struct trace {
	struct reference *references;
	size_t length;
	size_t page_span;      /* one more than the highest page */
	size_t distinct_pages; /* how many pages are referenced at all */
};

/* What a replacement policy cost on a trace. A page's first touch is no page-in. */
struct traffic {
	uint64_t page_ins;
	uint64_t page_outs;
	uint64_t read_requests;
	uint64_t write_requests;
};

/*
 * Read a trace, or exit with a message that gives `name` and the line at fault. Pages are
 * renumbered to close wide gaps, which keeps the order and the strides within each region.
 */
struct trace trace_read(FILE *file, const char *name);

/* Puts a write to as many other pages in front, as on a machine that has been running. */
void trace_warm(struct trace *trace);

void trace_free(struct trace *trace);
