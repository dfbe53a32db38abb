/*
 * The stack that a program starts with. From the stack pointer up:
 *
 *	argc, argv[], 0, envp[], 0, the auxiliary vector, random bytes, platform name, strings
 */
#include "hal/aarch64/hwcap.h"
#include "hal/aarch64/usercopy.h"
#include "kernel/cipher.h"
#include "kernel/random.h"
#include "lib/errno.h"
#include "lib/text.h"
#include "posix/proc/aarch32.h"
#include "posix/proc/origin.h"
#include "posix/proc/program.h"
#include "posix/proc/usage.h"

enum {
	AT_NULL = 0,
	AT_IGNORE = 1,
	AT_PHDR = 3,
	AT_PHENT = 4,
	AT_PHNUM = 5,
	AT_PAGESZ = 6,
	AT_BASE = 7,
	AT_ENTRY = 9,
	AT_UID = 11,
	AT_EUID = 12,
	AT_GID = 13,
	AT_EGID = 14,
	AT_PLATFORM = 15,
	AT_HWCAP = 16,
	AT_CLKTCK = 17,
	AT_SECURE = 23,
	AT_RANDOM = 25,
	AT_HWCAP2 = 26,
	AT_EXECFN = 31,
	AT_SYSINFO_EHDR = 33,
};

#define AUXILIARY_ENTRIES 19

/* half, thumb, fastmult, vfp, edsp, neon, vfpv3, tls, vfpv4, idiva, idivt, vfpd32: all of ARMv8. */
#define HWCAPS_32 0xfb0d6

/* What the auxiliary vector points to. */
struct auxiliary_data {
	uint8_t random[16];
	char platform[16];
};

/* Writes words of the program's width one after another, and remembers any failure. */
struct word_writer {
	uaddr_t next;
	size_t word_size;
	int error;
};

static void put(struct word_writer *writer, uint64_t word)
{
	if (!writer->error)
		writer->error = copy_to_user(writer->next, &word, writer->word_size);
	writer->next += writer->word_size;
}

/* Puts pointers to `count` strings from `offset` on, and a null one. Returns the next offset. */
static size_t put_vector(struct word_writer *writer, const struct program *program, uaddr_t strings,
                         size_t offset, unsigned count)
{
	for (unsigned i = 0; i < count; i++) {
		put(writer, strings + offset);
		offset = arguments_next(&program->strings, offset);
	}
	put(writer, 0);
	return offset;
}

static void put_auxiliary_vector(struct word_writer *writer, const struct program *program,
                                 uaddr_t data, uaddr_t strings)
{
	const struct executable *file = &program->main;
	const uint64_t entries[AUXILIARY_ENTRIES][2] = {
		{AT_HWCAP, file->elf.is_32_bit ? HWCAPS_32 : hwcaps()},
		{AT_HWCAP2, file->elf.is_32_bit ? hwcaps2_aarch32() : 0},
		{AT_PAGESZ, PAGE_SIZE},
		{AT_CLKTCK, CLOCK_TICKS_PER_SECOND},
		{AT_PHDR, file->bias + file->elf.headers_address},
		{AT_PHENT, file->elf.header_size},
		{AT_PHNUM, file->elf.header_count},
		{AT_BASE, program->interpreter.bias},
		{AT_ENTRY, file->bias + file->elf.entry},
		{AT_UID, 0},
		{AT_EUID, 0},
		{AT_GID, 0},
		{AT_EGID, 0},
		{AT_SECURE, 0},
		{AT_RANDOM, data + offsetof(struct auxiliary_data, random)},
		{AT_PLATFORM, data + offsetof(struct auxiliary_data, platform)},
		{AT_EXECFN, strings},
		{file->elf.is_32_bit ? AT_IGNORE : AT_SYSINFO_EHDR, current_memory()->stack_top},
		{AT_NULL, 0},
	};

	for (size_t i = 0; i < AUXILIARY_ENTRIES; i++) {
		put(writer, entries[i][0]);
		put(writer, entries[i][1]);
	}
}

static int write_auxiliary_data(uaddr_t to, bool is_32_bit)
{
	struct auxiliary_data data = {0};

	random_fill(data.random, sizeof(data.random));
	text_copy(data.platform, is_32_bit ? "v8l" : "aarch64", sizeof(data.platform));

	int error = copy_to_user(to, &data, sizeof(data));

	cipher_wipe(&data, sizeof(data));
	return error;
}

static void set_registers(struct trap_frame *registers, const struct program *program, uaddr_t sp)
{
	const struct executable *first =
		program->interpreter.object ? &program->interpreter : &program->main;
	uaddr_t entry = first->bias + first->elf.entry;

	*registers =
		(struct trap_frame){.sp = sp, .pc = entry, .pstate = pstate_for_user(0, false)};
	if (first->elf.is_32_bit)
		aarch32_jump(registers, entry, sp);
}

int program_write_stack(const struct program *program, struct trap_frame *registers)
{
	bool is_32_bit = program->main.elf.is_32_bit;
	size_t word_size = is_32_bit ? sizeof(uint32_t) : sizeof(uint64_t);
	unsigned environment_count = program->strings.count - 1 - program->argument_count;
	size_t words =
		1 + (program->argument_count + 1) + (environment_count + 1) + 2 * AUXILIARY_ENTRIES;
	uaddr_t strings = current_memory()->stack_top - program->strings.size;
	uaddr_t data = ALIGN_DOWN(strings, 16) - sizeof(struct auxiliary_data);
	uaddr_t sp = ALIGN_DOWN(data - words * word_size, 16);
	struct word_writer writer = {.next = sp, .word_size = word_size};
	size_t offset = arguments_next(&program->strings, 0);

	put(&writer, program->argument_count);
	offset = put_vector(&writer, program, strings, offset, program->argument_count);
	put_vector(&writer, program, strings, offset, environment_count);
	put_auxiliary_vector(&writer, program, data, strings);
	set_registers(registers, program, sp);
	current_memory()->origin->stack_pointer = sp;

	if (writer.error || write_auxiliary_data(data, is_32_bit))
		return -EFAULT;
	return arguments_to_user(&program->strings, strings);
}
