/*
 * A program on its way to being run. The steps are:
 *
 *	program_open()          find the file, follow "#!" lines, check the headers
 *	                        the caller adds the arguments, then the environment
 *	program_map()           build an address space: the last step that can fail harmlessly
 *	program_write_stack()   in that address space, by the thread that will run it
 *
 * A step that fails returns a negative errno, and leaves a phrase for the user in `cause`.
 */
#pragma once

#include "hal/aarch64/trap.h"
#include "posix/proc/arguments.h"
#include "posix/proc/executable.h"
#include "posix/proc/process.h"
#include "posix/proc/script.h"

#define MAX_SCRIPT_DEPTH 4

struct program {
	struct executable main;
	struct executable interpreter; /* the dynamic linker, if `main` names one */
	struct script scripts[MAX_SCRIPT_DEPTH];
	unsigned script_count;

	/* The path that was asked for, then `argument_count` arguments, then the environment. */
	struct arguments strings;
	unsigned argument_count;

	struct address_space *memory;
	char name[PROCESS_NAME_SIZE];
	char cause[PROCESS_CAUSE_SIZE];
};

/* Prepares what all programs share. Call once. */
void program_init(void);

/* NULL without memory. */
struct program *program_create(void);

/* Frees a program and whatever it still holds. */
void program_destroy(struct program *program);

/*
 * Opens the file at `path`, relative to `directory` or the root. If it is a script, the arguments
 * already begin with the interpreter and `path`, which take the place of argv[0].
 */
MUST_CHECK int program_open(struct program *program, struct vnode *directory, const char *path);
MUST_CHECK int program_open_image(struct program *program, const char *name, const void *bytes,
                                  size_t size);

MUST_CHECK int program_map(struct program *program);

/* Writes the strings and vectors that a program starts with, and says how to start it. */
MUST_CHECK int program_write_stack(const struct program *program, struct trap_frame *registers);
