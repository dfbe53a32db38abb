#include "posix/proc/elf.h"

#include "lib/errno.h"
#include "lib/string.h"

enum {
	EI_CLASS = 4,
	EI_DATA = 5
};
enum {
	ELFCLASS32 = 1,
	ELFCLASS64 = 2
};
enum {
	ELFDATA2LSB = 1
};
enum {
	ET_REL = 1,
	ET_EXEC = 2,
	ET_DYN = 3
};
enum {
	EM_386 = 3,
	EM_ARM = 40,
	EM_X86_64 = 62,
	EM_AARCH64 = 183,
	EM_RISCV = 243
};
enum {
	PT_LOAD = 1,
	PT_INTERP = 3,
	PT_GNU_STACK = 0x6474e551
};

#define MAX_PROGRAM_HEADERS 128
#define LARGEST_HEADER_SIZE 64

/* The two classes hold the same fields at different offsets. */
struct layout {
	uint8_t word_size, file_header_size, program_header_size;
	uint8_t e_type, e_machine, e_entry, e_phoff, e_phentsize, e_phnum;
	uint8_t p_type, p_flags, p_offset, p_vaddr, p_filesz, p_memsz;
	uint16_t machine;
	uint64_t address_limit;
};

/* clang-format off */
static const struct layout layout_32 = {
	.word_size = 4, .file_header_size = 52, .program_header_size = 32,
	.e_type = 16, .e_machine = 18, .e_entry = 24, .e_phoff = 28, .e_phentsize = 42, .e_phnum = 44,
	.p_type = 0, .p_flags = 24, .p_offset = 4, .p_vaddr = 8, .p_filesz = 16, .p_memsz = 20,
	.machine = EM_ARM, .address_limit = 1ULL << 32,
};

static const struct layout layout_64 = {
	.word_size = 8, .file_header_size = 64, .program_header_size = 56,
	.e_type = 16, .e_machine = 18, .e_entry = 24, .e_phoff = 32, .e_phentsize = 54, .e_phnum = 56,
	.p_type = 0, .p_flags = 4, .p_offset = 8, .p_vaddr = 16, .p_filesz = 32, .p_memsz = 40,
	.machine = EM_AARCH64, .address_limit = 1ULL << 48,
};
/* clang-format on */

struct parser {
	const struct elf_source *source;
	const struct layout *layout;
	struct elf_program *program;
	uint64_t headers_offset;
	const char *cause;
};

/* The little-endian number of `size` bytes at `bytes`. */
static uint64_t number_at(const uint8_t *bytes, unsigned size)
{
	uint64_t value = 0;

	while (size-- > 0)
		value = value << 8 | bytes[size];
	return value;
}

static int reject(struct parser *parser, const char *cause)
{
	parser->cause = cause;
	return -ENOEXEC;
}

/* Whether `size` bytes from `start` end at or before `limit`, without overflow. */
static bool fits(uint64_t start, uint64_t size, uint64_t limit)
{
	return start <= limit && size <= limit - start;
}

static int read_header(struct parser *parser, uint64_t offset, void *buffer, size_t size)
{
	if (!fits(offset, size, parser->source->size))
		return reject(parser, "truncated ELF file: it ends inside its headers");

	int error = parser->source->read(parser->source, offset, buffer, size);

	if (error)
		parser->cause = "cannot read the file";
	return error;
}

static const char *foreign_machine_cause(unsigned machine)
{
	switch (machine) {
	case EM_X86_64:
		return "built for x86-64, not for ARM";
	case EM_386:
		return "built for 32-bit x86, not for ARM";
	case EM_RISCV:
		return "built for RISC-V, not for ARM";
	case EM_ARM:
	case EM_AARCH64:
		return "damaged ELF file: its word size does not match its machine";
	default:
		return "built for another architecture, not for ARM";
	}
}

/* Checks the first bytes, which both classes share, and chooses the layout of the rest. */
static int parse_identity(struct parser *parser)
{
	uint8_t identity[EI_DATA + 1];

	if (parser->source->size == 0)
		return reject(parser, "the file is empty");
	if (parser->source->size < sizeof(identity))
		return reject(parser, "truncated, or not an ELF executable");

	int error = read_header(parser, 0, identity, sizeof(identity));

	if (error)
		return error;
	if (memcmp(identity, "\177ELF", 4) != 0)
		return reject(parser, "not an ELF executable or a #! script");
	if (identity[EI_DATA] != ELFDATA2LSB)
		return reject(parser, "big-endian ELF file; only little-endian ARM programs run");
	if (identity[EI_CLASS] != ELFCLASS32 && identity[EI_CLASS] != ELFCLASS64)
		return reject(parser, "damaged ELF file: neither 32-bit nor 64-bit");

	parser->program->is_32_bit = identity[EI_CLASS] == ELFCLASS32;
	parser->layout = parser->program->is_32_bit ? &layout_32 : &layout_64;
	return 0;
}

static int parse_file_header(struct parser *parser)
{
	const struct layout *layout = parser->layout;
	struct elf_program *program = parser->program;
	uint8_t header[LARGEST_HEADER_SIZE];
	int error = read_header(parser, 0, header, layout->file_header_size);

	if (error)
		return error;

	unsigned machine = number_at(header + layout->e_machine, 2);
	unsigned type = number_at(header + layout->e_type, 2);

	program->is_relocatable = type == ET_DYN;
	program->entry = number_at(header + layout->e_entry, layout->word_size);
	program->header_size = number_at(header + layout->e_phentsize, 2);
	program->header_count = number_at(header + layout->e_phnum, 2);
	parser->headers_offset = number_at(header + layout->e_phoff, layout->word_size);

	if (machine != layout->machine)
		return reject(parser, foreign_machine_cause(machine));
	if (type == ET_REL)
		return reject(parser, "an object file that has not been linked");
	if (type != ET_EXEC && type != ET_DYN)
		return reject(parser, "an ELF file, but not an executable");
	if (program->header_size != layout->program_header_size ||
	    program->header_count > MAX_PROGRAM_HEADERS)
		return reject(parser, "damaged ELF file: bad program header table");
	return 0;
}

static int add_segment(struct parser *parser, const struct elf_segment *segment)
{
	struct elf_program *program = parser->program;

	if (segment->memory_size == 0)
		return 0;
	if (segment->file_size > 0 &&
	    !fits(segment->offset, segment->file_size, parser->source->size))
		return reject(parser, "truncated ELF file: a segment runs past its end");
	if (segment->file_size > segment->memory_size ||
	    !fits(segment->address, segment->memory_size, parser->layout->address_limit))
		return reject(parser,
		              "damaged ELF file: a segment has an impossible size or address");
	if (segment->file_size > 0 && (segment->address - segment->offset) % PAGE_SIZE != 0)
		return reject(parser, "a segment of the ELF file is not aligned to 4 KiB pages");
	if (program->segment_count == ELF_MAX_SEGMENTS)
		return reject(parser, "the ELF file has more than 16 loadable segments");

	if (program->segment_count > 0) {
		const struct elf_segment *previous = &program->segments[program->segment_count - 1];

		if (segment->address < previous->address + previous->memory_size)
			return reject(parser,
			              "damaged ELF file: segments overlap or are out of order");
	}
	program->segments[program->segment_count++] = *segment;
	return 0;
}

static int read_interpreter(struct parser *parser, const struct elf_segment *segment)
{
	char *name = parser->program->interpreter;

	if (segment->file_size < 2 || segment->file_size > ELF_INTERPRETER_SIZE)
		return reject(parser, "damaged ELF file: bad interpreter name");

	int error = read_header(parser, segment->offset, name, segment->file_size);

	if (!error && (name[0] == '\0' || name[segment->file_size - 1] != '\0'))
		return reject(parser, "damaged ELF file: bad interpreter name");
	return error;
}

static int parse_program_header(struct parser *parser, unsigned index)
{
	const struct layout *layout = parser->layout;
	uint64_t offset = parser->headers_offset + (uint64_t)index * layout->program_header_size;
	uint8_t header[LARGEST_HEADER_SIZE];
	int error = read_header(parser, offset, header, layout->program_header_size);

	if (error)
		return error;

	struct elf_segment segment = {
		.address = number_at(header + layout->p_vaddr, layout->word_size),
		.memory_size = number_at(header + layout->p_memsz, layout->word_size),
		.offset = number_at(header + layout->p_offset, layout->word_size),
		.file_size = number_at(header + layout->p_filesz, layout->word_size),
		.flags = number_at(header + layout->p_flags, 4),
	};

	switch (number_at(header + layout->p_type, 4)) {
	case PT_LOAD:
		return add_segment(parser, &segment);
	case PT_INTERP:
		return read_interpreter(parser, &segment);
	case PT_GNU_STACK:
		parser->program->has_executable_stack = segment.flags & PF_X;
		return 0;
	default:
		return 0;
	}
}

/* Finds the segments that hold the program headers and the entry point. */
static int locate_headers_and_entry(struct parser *parser)
{
	struct elf_program *program = parser->program;
	bool has_entry = false;

	for (unsigned i = 0; i < program->segment_count; i++) {
		const struct elf_segment *segment = &program->segments[i];
		uint64_t headers_distance = parser->headers_offset - segment->offset;

		if (headers_distance < segment->file_size)
			program->headers_address = segment->address + headers_distance;
		if (program->entry - segment->address < segment->memory_size)
			has_entry = true;
	}
	if (program->is_relocatable && program->entry == 0)
		return reject(parser, "a shared library, not a program");
	if (!has_entry)
		return reject(parser, "damaged ELF file: no segment holds its entry point");
	return 0;
}

int elf_parse(const struct elf_source *source, struct elf_program *program, const char **cause)
{
	struct parser parser = {.source = source, .program = program};

	memset(program, 0, sizeof(*program));

	int error = parse_identity(&parser);

	if (!error)
		error = parse_file_header(&parser);
	for (unsigned i = 0; !error && i < program->header_count; i++)
		error = parse_program_header(&parser, i);
	if (!error)
		error = locate_headers_and_entry(&parser);
	*cause = parser.cause;
	return error;
}
