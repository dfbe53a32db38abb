/* Constant bytes in the kernel, presented as a read-only file that programs can map. */
#pragma once

#include <ebb/ebb.h>

struct memory_file {
	struct ebb_object *object;
	const char *bytes;
	size_t size;
	unsigned references; /* the creator's, and one for each mapping */
};

/* The pager of them all. */
extern const struct ebb_file_ops memory_file_operations;

/* NULL without memory. The bytes must outlive every mapping. */
struct memory_file *memory_file_create(const void *bytes, size_t size);

void memory_file_release(struct memory_file *file);
