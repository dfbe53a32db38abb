/* Any bytes as an executable: a refusal has a cause, and a success keeps the parser's promises. */
#include <assert.h>
#include <string.h>

#include "posix/proc/elf.h"
#include "posix/proc/script.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const uint8_t *file_bytes;

static int read_input(const struct elf_source *source, uint64_t offset, void *buffer, size_t size)
{
	assert(offset <= source->size && size <= source->size - offset);
	memcpy(buffer, file_bytes + offset, size);
	return 0;
}

static void check_program(const struct elf_program *program, size_t file_size)
{
	uint64_t previous_end = 0;

	assert(program->segment_count >= 1 && program->segment_count <= ELF_MAX_SEGMENTS);
	assert(memchr(program->interpreter, '\0', sizeof(program->interpreter)));
	for (unsigned i = 0; i < program->segment_count; i++) {
		const struct elf_segment *segment = &program->segments[i];

		assert(segment->address >= previous_end);
		assert(segment->file_size <= segment->memory_size);
		previous_end = segment->address + segment->memory_size;
		assert(previous_end > segment->address);
		if (segment->file_size == 0)
			continue;
		assert(segment->offset < file_size);
		assert(segment->file_size <= file_size - segment->offset);
		assert(segment->offset % PAGE_SIZE == segment->address % PAGE_SIZE);
	}
}

static void try_as_script(const uint8_t *data, size_t size)
{
	struct script script;
	const char *cause = NULL;

	size = size < SCRIPT_LINE_SIZE ? size : SCRIPT_LINE_SIZE;
	memcpy(script.line, data, size);
	if (!script_detect(&script, size))
		return;
	if (script_parse(&script, size, &cause) != 0) {
		assert(cause);
		return;
	}
	assert(strlen(script.interpreter) > 0 && !strpbrk(script.interpreter, " \t\r\n"));
	assert(!script.argument || strlen(script.argument) > 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const struct elf_source source = {.read = read_input, .size = size};
	struct elf_program program;
	const char *cause = NULL;

	file_bytes = data;
	if (elf_parse(&source, &program, &cause) == 0)
		check_program(&program, size);
	else
		assert(cause);
	try_as_script(data, size);
	return 0;
}
