/* A page trace: the references that a program made, in order. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include "tools/replay/notation.h"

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
	uint64_t faults; /* references to a page that is not resident, first touches too */
};

/*
 * Reads a trace, or returns false after a message that gives `name` and the line at fault. Pages
 * are renumbered to close wide gaps, which keeps the order and the strides within each region.
 */
bool trace_read(FILE *file, const char *name, const struct notation *notation, struct trace *trace);

/* Puts a write to as many other pages in front, as on a machine that has been running. */
void trace_warm(struct trace *trace);

void trace_free(struct trace *trace);
