#include "posix/proc/origin.h"

#include "kernel/memory.h"
#include "posix/proc/program.h"

#define ROOM_FOR_ARGUMENTS (KMALLOC_MAX - sizeof(struct origin))
#define ROOM_IN_PIECE      (KMALLOC_MAX - sizeof(struct text_piece))

static void find_code(struct origin *origin, const struct executable *file)
{
	for (unsigned i = 0; i < file->elf.segment_count; i++) {
		const struct elf_segment *segment = &file->elf.segments[i];

		if (segment->flags & PF_X) {
			origin->code_start = origin->code_start ?: file->bias + segment->address;
			origin->code_end = file->bias + segment->address + segment->file_size;
		}
	}
}

static void copy_strings(char *to, const struct arguments *strings, size_t start, size_t size)
{
	for (size_t at = start; at < start + size; at++)
		*to++ = strings->pages[at / PAGE_SIZE][at % PAGE_SIZE];
}

static bool copy_environment(struct origin *origin, const struct arguments *strings, size_t start)
{
	origin->environment_size = strings->size - start;
	for (struct text_piece **piece = &origin->environment; start < strings->size;
	     piece = &(*piece)->next) {
		size_t size = MIN(strings->size - start, ROOM_IN_PIECE);

		*piece = kmalloc(sizeof(**piece) + size);
		if (!*piece)
			return false;
		(*piece)->size = size;
		copy_strings((*piece)->text, strings, start, size);
		start += size;
	}
	return true;
}

struct origin *origin_create(const struct program *program)
{
	const struct arguments *strings = &program->strings;
	size_t start = arguments_next(strings, 0), end = start;

	for (unsigned i = 0; i < program->argument_count; i++)
		end = arguments_next(strings, end);

	size_t size = MIN(end - start, ROOM_FOR_ARGUMENTS);
	struct origin *origin = kmalloc(sizeof(*origin) + size);

	if (!origin)
		return NULL;
	*origin = (struct origin){.references = 1, .arguments_size = size};
	find_code(origin, &program->main);
	copy_strings(origin->arguments, strings, start, size ? size - 1 : 0);
	if (copy_environment(origin, strings, end))
		return origin;
	origin_release(origin);
	return NULL;
}

struct origin *origin_hold(struct origin *origin)
{
	__atomic_fetch_add(&origin->references, 1, __ATOMIC_RELAXED);
	return origin;
}

void origin_release(struct origin *origin)
{
	if (!origin || __atomic_sub_fetch(&origin->references, 1, __ATOMIC_ACQ_REL) > 0)
		return;
	while (origin->environment) {
		struct text_piece *piece = origin->environment;

		origin->environment = piece->next;
		kfree(piece);
	}
	kfree(origin);
}
