/*
 * Like `make -j2` beside an open editor: many short processes that run the same compiler, read
 * the same headers and write small files, and a link step that reads those back.
 *
 * The large input file stands for the compiler's code. The small files are headers, then sources.
 */
#include <errno.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "user/bench/everyday/file.h"
#include "user/bench/everyday/heap.h"
#include "user/bench/everyday/loads.h"
#include "user/bench/support/focus.h"

#define JOBS         2
#define HEADERS      100
#define FIRST_OBJECT 10000
#define OBJECT_PAGES 24
#define LARGE_ONE_IN 8
#define NUMBER_BYTES 24

/* Every source needs the same half of the compiler, and some pages of the other half. */
static void run_compiler_code(size_t source)
{
	struct file compiler = file_open(INPUT_FILE);
	const uint64_t *code = file_map(&compiler, PROT_READ | PROT_EXEC);

	for (size_t page = 0; page < compiler.pages; page++) {
		if (scramble(page) % 2 == 0 || scramble(page + (source << 32)) % 16 == 0)
			file_read_mapped(&compiler, code, page);
	}
}

void load_compile(void)
{
	size_t source = next_argument();

	run_compiler_code(source);
	for (size_t header = source % 4; header < HEADERS; header += 4)
		file_read_whole(header);
	file_read_whole(source);

	struct heap heap = heap_create(next_argument());
	struct file object = file_create(FIRST_OBJECT + source);

	heap_churn(&heap, heap.pages);
	run_compiler_code(source);
	file_append(&object, OBJECT_PAGES);
	file_close(&object);

	/* Only the build as a whole has a result to print. */
	exit(EXIT_SUCCESS);
}

static void start_compiler(size_t source, size_t heap_pages)
{
	char numbers[2][NUMBER_BYTES];
	char *arguments[] = {program_invocation_name, "compile", numbers[0], numbers[1], NULL};
	pid_t child;

	snprintf(numbers[0], NUMBER_BYTES, "%zu", source);
	snprintf(numbers[1], NUMBER_BYTES, "%zu", heap_pages);
	CHECK(posix_spawnp(&child, arguments[0], NULL, NULL, arguments, environ) == 0);
}

/* Most sources need a small share of the memory that the largest do. */
static void compile_all(size_t sources, size_t largest_pages)
{
	for (size_t i = 0; i < sources + JOBS; i++) {
		if (i >= JOBS)
			finish_child(-1);
		if (i < sources) {
			bool is_large = i % LARGE_ONE_IN == LARGE_ONE_IN / 2;

			start_compiler(HEADERS + i, largest_pages / (is_large ? 1 : 6 + i % 11));
		}
	}
}

static void link_all(size_t sources)
{
	struct file program = file_create(OUTPUT_FILE);

	for (size_t i = 0; i < sources; i++) {
		file_read_whole(FIRST_OBJECT + HEADERS + i);
		file_append(&program, OBJECT_PAGES);
		file_remove(FIRST_OBJECT + HEADERS + i);
	}
	file_close(&program);
	sync();
}

void load_build(void)
{
	struct heap editor = heap_create(next_argument());
	size_t sources = next_argument();
	size_t largest_pages = next_argument();

	focus_begin();
	compile_all(sources, largest_pages);
	link_all(sources);
	focus_end();
	heap_verify(&editor);
}
