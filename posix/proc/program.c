#include "posix/proc/program.h"

#include "fs/path.h"
#include "hal/aarch64/cpu.h"
#include "kernel/log.h"
#include "kernel/memory.h"
#include "lib/errno.h"
#include "lib/format.h"
#include "lib/string.h"
#include "lib/text.h"
#include "posix/file/open.h"
#include "posix/proc/origin.h"
#include "posix/proc/process.h"
#include "posix/proc/signal_frame.h"
#include "posix/vdso/vdso.h"

_Static_assert(sizeof(struct program) <= KMALLOC_MAX, "a program must fit in one heap block");

void program_init(void)
{
	vdso_init(signal_return_code);
}

struct program *program_create(void)
{
	return kmalloc(sizeof(struct program));
}

void program_destroy(struct program *program)
{
	executable_close(&program->main);
	executable_close(&program->interpreter);
	arguments_free(&program->strings);
	if (program->memory)
		address_space_release(program->memory);
	kfree(program);
}

/* Records why a step failed, and passes its error on. `interpreter` and `cause` may be NULL. */
static int explain(struct program *program, int error, const char *interpreter, const char *cause)
{
	if (error && interpreter)
		snprintf(program->cause, sizeof(program->cause), "its interpreter %s: %s",
		         interpreter, cause ?: error_text(error));
	else if (error)
		text_copy(program->cause, cause ?: error_text(error), sizeof(program->cause));
	return error;
}

static int open_path(struct executable *file, struct vnode *directory, const char *path,
                     const char **cause)
{
	struct vnode *vnode;
	int error = path_lookup(directory, path, 0, &vnode);

	/* This is how fexecve() runs a memfd. The shell has no directory, and no descriptors. */
	if (!error && directory)
		file_follow_descriptor(current_descriptors(), &vnode);
	return error ?: executable_open(file, vnode, cause);
}

/* If `main` is a script, notes its "#!" line and sets `*next` to the interpreter's path. */
static int read_script(struct program *program, const char **next, const char **cause)
{
	static struct log_limit warnings;
	const struct elf_source *source = &program->main.source;
	size_t size = MIN(source->size, SCRIPT_LINE_SIZE);
	struct script probe;
	int error = source->read(source, 0, probe.line, size);

	if (error || !script_detect(&probe, size))
		return error;
	if (program->script_count == MAX_SCRIPT_DEPTH) {
		*cause = "too many scripts that interpret one another";
		return -ELOOP;
	}

	struct script *script = &program->scripts[program->script_count++];

	*script = probe;
	error = script_parse(script, size, cause);
	if (!error && script->blemish)
		log_limited(&warnings,
		            "exec: the script has %s, which a shell takes for text; "
		            "dos2unix mends that",
		            script->blemish);
	*next = script->interpreter;
	return error;
}

/* Opens and parses the ELF file that `path` is, or that its chain of scripts ends in. */
static int open_main(struct program *program, struct vnode *directory, const char *path)
{
	struct executable *file = &program->main;

	for (const char *interpreter = NULL;;) {
		const char *cause = NULL;
		const char *next = NULL;
		int error = open_path(file, directory, interpreter ?: path, &cause);

		if (!error)
			error = read_script(program, &next, &cause);
		if (!error && !next)
			error = elf_parse(&file->source, &file->elf, &cause);
		if (error || !next)
			return explain(program, error, interpreter, cause);
		executable_close(file);
		interpreter = next;
	}
}

static int open_dynamic_linker(struct program *program, struct vnode *directory)
{
	struct executable *linker = &program->interpreter;
	const char *path = program->main.elf.interpreter;
	const char *cause = NULL;
	int error = open_path(linker, directory, path, &cause);

	if (!error)
		error = elf_parse(&linker->source, &linker->elf, &cause);
	if (!error && linker->elf.is_32_bit != program->main.elf.is_32_bit) {
		cause = "not of the program's word size";
		error = -ENOEXEC;
	}
	return explain(program, error == -ENOEXEC ? -ELIBBAD : error, path, cause);
}

/* Starts the strings with `path` and, innermost first, the words of the "#!" lines. */
static int add_first_strings(struct program *program, const char *path)
{
	int error = arguments_add(&program->strings, path);

	for (unsigned i = program->script_count; !error && i-- > 0;) {
		const struct script *script = &program->scripts[i];

		error = arguments_add(&program->strings, script->interpreter);
		if (!error && script->argument)
			error = arguments_add(&program->strings, script->argument);
	}
	if (!error && program->script_count > 0)
		error = arguments_add(&program->strings, path);
	return explain(program, error, NULL, NULL);
}

static int finish_opening(struct program *program, struct vnode *directory, const char *path)
{
	const struct elf_program *elf = &program->main.elf;
	const char *last_slash = strrchr(path, '/');

	if (elf->is_32_bit && !cpu_features.aarch32_el0)
		return explain(program, -ENOEXEC, NULL,
		               "a 32-bit program, which this CPU cannot run");

	int error = elf->interpreter[0] ? open_dynamic_linker(program, directory) : 0;

	text_copy(program->name, last_slash ? last_slash + 1 : path, sizeof(program->name));
	return error ?: add_first_strings(program, path);
}

int program_open(struct program *program, struct vnode *directory, const char *path)
{
	return open_main(program, directory, path) ?: finish_opening(program, directory, path);
}

int program_open_image(struct program *program, const char *name, const void *bytes, size_t size)
{
	struct executable *file = &program->main;
	const char *cause = NULL;
	int error = executable_open_image(file, bytes, size);

	if (!error)
		error = elf_parse(&file->source, &file->elf, &cause);
	return explain(program, error, NULL, cause) ?: finish_opening(program, NULL, name);
}

int program_map(struct program *program)
{
	struct executable *file = &program->main;
	struct address_space *memory = address_space_create(file->elf.is_32_bit);

	if (!memory)
		return explain(program, -ENOMEM, NULL, NULL);
	program->memory = memory;

	int error = executable_map(file, memory, memory->program_base);

	if (!error && program->interpreter.object)
		error = executable_map(&program->interpreter, memory, 0);
	if (!error)
		error = vdso_map(memory->space, memory->stack_top);
	if (error)
		return explain(program, -ENOMEM, NULL, "its segments do not fit in memory");

	memory->executable = file->vnode ? vnode_hold_running(file->vnode) : NULL;
	memory->heap_start = memory->heap_end = executable_end(file);
	memory->stack_access =
		EBB_READ | EBB_WRITE | (file->elf.has_executable_stack ? EBB_EXEC : 0);
	memory->origin = origin_create(program);
	if (!memory->origin)
		return explain(program, -ENOMEM, NULL, NULL);
	ebb_space_charge(memory->space, memory->origin->environment_size);
	return 0;
}
