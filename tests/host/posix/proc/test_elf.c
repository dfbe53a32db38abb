/* The ELF parser, on files built from the host C library's own definitions of the format. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <errno.h>
#include <string.h>

#include "posix/proc/elf.h"

#include <elf.h>

#define TEXT_ADDRESS 0x400000
#define DATA_ADDRESS 0x410000
#define INTERPRETER  "/lib/ld-linux-aarch64.so.1"

static struct sample {
	Elf64_Ehdr header;
	Elf64_Phdr interpreter, text, data;
	char interpreter_name[32];
	char data_bytes[64];
} sample;

static const void *file_bytes;
static int read_error;
static struct elf_program program;
static const char *cause;

static int read_sample(const struct elf_source *source, uint64_t offset, void *buffer, size_t size)
{
	assert_true(offset <= source->size && size <= source->size - offset);
	memcpy(buffer, (const char *)file_bytes + offset, size);
	return read_error;
}

static int parse(const void *bytes, size_t size)
{
	file_bytes = bytes;
	return elf_parse(&(struct elf_source){.read = read_sample, .size = size}, &program, &cause);
}

static int make_sample(void **state)
{
	const size_t data_offset = offsetof(struct sample, data_bytes);

	(void)state;
	read_error = 0;
	sample = (struct sample){
		.header = {.e_ident = {0x7f, 'E', 'L', 'F', ELFCLASS64, ELFDATA2LSB, EV_CURRENT},
	                   .e_type = ET_EXEC,
	                   .e_machine = EM_AARCH64,
	                   .e_entry = TEXT_ADDRESS + 8,
	                   .e_phoff = sizeof(Elf64_Ehdr),
	                   .e_phentsize = sizeof(Elf64_Phdr),
	                   .e_phnum = 3},
		.interpreter = {.p_type = PT_INTERP,
	                        .p_offset = offsetof(struct sample, interpreter_name),
	                        .p_filesz = sizeof(INTERPRETER)},
		.text = {.p_type = PT_LOAD,
	                 .p_flags = PF_R | PF_X,
	                 .p_vaddr = TEXT_ADDRESS,
	                 .p_filesz = data_offset,
	                 .p_memsz = data_offset},
		.data = {.p_type = PT_LOAD,
	                 .p_flags = PF_R | PF_W,
	                 .p_offset = data_offset,
	                 .p_vaddr = DATA_ADDRESS + data_offset,
	                 .p_filesz = sizeof(sample.data_bytes),
	                 .p_memsz = 10000},
		.interpreter_name = INTERPRETER,
	};
	return 0;
}

/* The sample, as changed by the caller, is refused with `words` in the cause. Then it is reset. */
static void expect_refusal(const char *words)
{
	assert_int_equal(parse(&sample, sizeof(sample)), -ENOEXEC);
	if (!strstr(cause, words))
		fail_msg("\"%s\" does not mention \"%s\"", cause, words);
	make_sample(NULL);
}

static void test_a_dynamic_program_is_described(void **state)
{
	(void)state;
	assert_int_equal(parse(&sample, sizeof(sample)), 0);
	assert_false(program.is_32_bit || program.is_relocatable || program.has_executable_stack);
	assert_int_equal(program.entry, TEXT_ADDRESS + 8);
	assert_int_equal(program.headers_address, TEXT_ADDRESS + sizeof(Elf64_Ehdr));
	assert_int_equal(program.segment_count, 2);
	assert_int_equal(program.segments[1].memory_size, 10000);
	assert_int_equal(program.segments[1].flags, PF_R | PF_W);
	assert_string_equal(program.interpreter, INTERPRETER);
}

static void test_a_32_bit_program_is_described(void **state)
{
	const struct {
		Elf32_Ehdr header;
		Elf32_Phdr text;
	} file = {
		.header = {.e_ident = {0x7f, 'E', 'L', 'F', ELFCLASS32, ELFDATA2LSB, EV_CURRENT},
	                   .e_type = ET_EXEC,
	                   .e_machine = EM_ARM,
	                   .e_entry = 0x8011,
	                   .e_phoff = sizeof(Elf32_Ehdr),
	                   .e_phentsize = sizeof(Elf32_Phdr),
	                   .e_phnum = 1},
		.text = {.p_type = PT_LOAD,
	                 .p_flags = PF_X,
	                 .p_vaddr = 0x8000,
	                 .p_filesz = 80,
	                 .p_memsz = 90},
	};
	const struct elf_segment *text = &program.segments[0];

	(void)state;
	assert_int_equal(parse(&file, sizeof(file)), 0);
	assert_true(program.is_32_bit);
	assert_int_equal(program.entry, 0x8011);
	assert_true(text->address == 0x8000 && text->file_size == 80 && text->memory_size == 90);
	assert_int_equal(text->flags, PF_X);
}

static void test_other_kinds_of_file_are_named(void **state)
{
	(void)state;
	sample.header.e_machine = EM_X86_64;
	expect_refusal("x86-64");
	sample.header.e_machine = EM_MIPS;
	expect_refusal("another architecture");
	sample.header.e_ident[EI_DATA] = ELFDATA2MSB;
	expect_refusal("big-endian");
	sample.header.e_type = ET_REL;
	expect_refusal("not been linked");
	sample.header.e_type = ET_DYN;
	sample.header.e_entry = 0;
	expect_refusal("shared library");
	sample.header.e_ident[0] = 'M';
	expect_refusal("not an ELF");
}

static void test_every_truncation_is_named(void **state)
{
	(void)state;
	for (size_t size = 1; size < sizeof(sample); size++) {
		assert_int_equal(parse(&sample, size), -ENOEXEC);
		assert_non_null(strstr(cause, "truncated"));
	}
	assert_int_equal(parse(&sample, 0), -ENOEXEC);
	assert_non_null(strstr(cause, "empty"));
}

static void test_damage_is_named(void **state)
{
	(void)state;
	sample.data.p_memsz = UINT64_MAX;
	expect_refusal("impossible size");
	sample.data.p_memsz = 1;
	expect_refusal("impossible size");
	sample.data.p_offset = UINT64_MAX - 3;
	expect_refusal("past its end");
	sample.data.p_vaddr++;
	expect_refusal("not aligned");
	sample.text.p_memsz = 0x20000;
	expect_refusal("overlap");
	sample.header.e_entry = 0x1000;
	expect_refusal("entry point");
	sample.header.e_phnum = 0;
	expect_refusal("no segment");
	sample.header.e_phentsize = 1;
	expect_refusal("program header table");
	sample.interpreter.p_filesz--;
	expect_refusal("interpreter name");
}

static void test_a_read_error_is_passed_on(void **state)
{
	(void)state;
	read_error = -EIO;
	assert_int_equal(parse(&sample, sizeof(sample)), -EIO);
	assert_string_equal(cause, "cannot read the file");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(test_a_dynamic_program_is_described, make_sample),
		cmocka_unit_test_setup(test_a_32_bit_program_is_described, make_sample),
		cmocka_unit_test_setup(test_other_kinds_of_file_are_named, make_sample),
		cmocka_unit_test_setup(test_every_truncation_is_named, make_sample),
		cmocka_unit_test_setup(test_damage_is_named, make_sample),
		cmocka_unit_test_setup(test_a_read_error_is_passed_on, make_sample),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
