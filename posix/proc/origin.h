/*
 * How a program was started, for listings. The kernel keeps its own copy of the arguments and the
 * environment, so that `ps` neither waits for a process that is paging nor brings its stack back
 * from swap.
 */
#pragma once

#include "lib/base.h"

struct program;

/* The environment may be larger than a block of the heap, so it is a chain of these. */
struct text_piece {
	struct text_piece *next;
	size_t size;
	char text[];
};

/* It does not change once the program runs, and children share their parent's. */
struct origin {
	uint32_t references;
	uint32_t arguments_size;
	uint32_t environment_size; /* charged to each space that has this origin */
	struct text_piece *environment;
	uaddr_t code_start, code_end; /* of the program itself, without its libraries */
	uaddr_t stack_pointer;
	char arguments[]; /* each with its terminator, as far as a heap block reaches */
};

/* For a program that has been mapped. NULL without memory. */
struct origin *origin_create(const struct program *program);

/* Adds a reference, and returns the origin. */
struct origin *origin_hold(struct origin *origin);

/* Drops a reference. NULL is ignored. */
void origin_release(struct origin *origin);
