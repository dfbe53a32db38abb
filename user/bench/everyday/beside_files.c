/* One program holds a heap while another works on files. Which of them gives way? */
#include <sys/mman.h>
#include <unistd.h>

#include "user/bench/everyday/file.h"
#include "user/bench/everyday/heap.h"
#include "user/bench/everyday/loads.h"
#include "user/bench/everyday/partner.h"
#include "user/bench/support/focus.h"

/* What an SD card reads in a second. */
#define TURN_PAGES (20 * MIB_PAGES)

/* The heap is used after each of the partner's turns, and once more at the end. */
static void hold_heap_beside(size_t heap_pages, void (*work)(size_t), size_t amount)
{
	struct partner partner = partner_start(work, amount);
	struct heap heap = heap_create(heap_pages);

	heap_churn(&heap, 2 * heap.pages);
	focus_begin();
	for (partner_begin_turn(&partner); partner_await_turn(&partner);
	     partner_begin_turn(&partner)) {
		for (size_t page = 0; page < heap.pages; page++)
			heap_read(&heap, page);
	}
	partner_finish(&partner);
	focus_end();
	heap_verify(&heap);
}

static void reread_file(size_t passes)
{
	while (passes-- > 0)
		file_read_whole(INPUT_FILE);
}

/* A large file is read once, beside an idle heap. */
void load_read(void)
{
	hold_heap_beside(next_argument(), reread_file, 1);
}

static void read_in_turns(size_t turn_pages)
{
	struct file input = file_open(INPUT_FILE);

	for (size_t page = 0; page < input.pages; page += turn_pages) {
		file_read(&input, page, turn_pages);
		end_turn();
	}
}

/* The same, beside a heap that is in use. */
void load_read_busy(void)
{
	hold_heap_beside(next_argument(), read_in_turns, TURN_PAGES);
}

static void copy_file(size_t number)
{
	struct file input = file_open(number);
	struct file output = file_create(OUTPUT_FILE);

	while (output.pages < input.pages) {
		file_read(&input, output.pages, CHUNK_PAGES);
		file_append(&output, CHUNK_PAGES);
	}
	CHECK(fsync(output.descriptor) == 0);

	/* By now the start has left the cache, so this comes from the disk. */
	file_read(&output, 0, CHUNK_PAGES);
	file_close(&output);
}

/* A large file is copied, beside an idle heap. */
void load_copy(void)
{
	hold_heap_beside(next_argument(), copy_file, INPUT_FILE);
}

static void stream_file(size_t number)
{
	struct file input = file_open(number);
	const uint64_t *mapping = file_map(&input, PROT_READ);

	for (size_t page = 0; page < input.pages; page++)
		file_read_mapped(&input, mapping, page);
}

/* A large file is read once through a mapping, beside an idle heap. */
void load_stream(void)
{
	hold_heap_beside(next_argument(), stream_file, INPUT_FILE);
}

static void read_files(size_t count)
{
	for (size_t number = 0; number < count; number++)
		file_read_whole(number);
}

/* A tree of small files is searched, beside an idle heap. */
void load_small_files(void)
{
	size_t heap_pages = next_argument();

	hold_heap_beside(heap_pages, read_files, next_argument());
}

/* A file is read again and again, and fits only if the idle heap gives way. */
void load_hot_file(void)
{
	size_t heap_pages = next_argument();

	hold_heap_beside(heap_pages, reread_file, next_argument());
}
