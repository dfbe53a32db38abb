/*
 * Reading and checking the headers of an ELF executable, of either width.
 *
 * Nothing in the file is trusted. After a successful parse every segment lies inside the file,
 * no sum of its fields overflows, and the segments ascend without overlapping.
 */
#pragma once

#include "lib/base.h"

#define ELF_MAX_SEGMENTS     16
#define ELF_INTERPRETER_SIZE 256

/* Bits of a segment's `flags`. */
enum {
	PF_X = 1,
	PF_W = 2,
	PF_R = 4
};

/* Where the bytes come from. `read` fills the whole buffer or returns a negative errno. */
struct elf_source {
	int (*read)(const struct elf_source *source, uint64_t offset, void *buffer, size_t size);
	uint64_t size;
};

struct elf_segment {
	uint64_t address;
	uint64_t memory_size;
	uint64_t offset;
	uint64_t file_size; /* the rest of `memory_size` is zeros */
	uint32_t flags;
};

struct elf_program {
	bool is_32_bit;
	bool is_relocatable; /* addresses are relative to a base that the loader chooses */
	bool has_executable_stack;
	uint64_t entry;
	uint64_t headers_address; /* of the program headers once loaded, or 0 */
	unsigned header_size;
	unsigned header_count;
	unsigned segment_count; /* at least 1 */
	struct elf_segment segments[ELF_MAX_SEGMENTS];
	char interpreter[ELF_INTERPRETER_SIZE]; /* empty for a static program */
};

/* Returns 0, or -ENOEXEC or the error of a read, with a phrase for the user in `cause`. */
int elf_parse(const struct elf_source *source, struct elf_program *program, const char **cause);
