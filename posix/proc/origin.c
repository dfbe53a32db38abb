#include "posix/proc/origin.h"

#include "kernel/memory.h"
#include "posix/proc/program.h"

#define ROOM_FOR_ARGUMENTS (KMALLOC_MAX - sizeof(struct origin))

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

struct origin *origin_create(const struct program *program)
{
	const struct arguments *strings = &program->strings;
	size_t start = arguments_next(strings, 0), end = start;

	for (unsigned i = 0; i < program->argument_count && end - start < ROOM_FOR_ARGUMENTS; i++)
		end = arguments_next(strings, end);

	size_t size = MIN(end - start, ROOM_FOR_ARGUMENTS);
	struct origin *origin = kmalloc(sizeof(*origin) + size);

	if (!origin)
		return NULL;
	*origin = (struct origin){.references = 1, .arguments_size = size};
	find_code(origin, &program->main);
	for (size_t at = start; at + 1 < start + size; at++)
		origin->arguments[at - start] = strings->pages[at / PAGE_SIZE][at % PAGE_SIZE];
	return origin;
}

struct origin *origin_hold(struct origin *origin)
{
	__atomic_fetch_add(&origin->references, 1, __ATOMIC_RELAXED);
	return origin;
}

void origin_release(struct origin *origin)
{
	if (origin && __atomic_sub_fetch(&origin->references, 1, __ATOMIC_ACQ_REL) == 0)
		kfree(origin);
}
