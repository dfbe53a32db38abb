/* One program writes a large file to a slow disk. Must another wait for that? */
#include <unistd.h>

#include "user/bench/everyday/file.h"
#include "user/bench/everyday/heap.h"
#include "user/bench/everyday/loads.h"
#include "user/bench/everyday/partner.h"
#include "user/bench/support/focus.h"

#define APPEND_PERIOD_US   40000
#define HEAD_START_SECONDS 2

static void write_and_sync(size_t pages)
{
	struct file output = file_create(OUTPUT_FILE);

	file_append(&output, pages);
	CHECK(fsync(output.descriptor) == 0);
	file_read(&output, 0, CHUNK_PAGES);
	file_close(&output);
}

/* A logger appends a line now and then. Its waits are those for single appends. */
void load_fsync(void)
{
	struct partner writer = partner_start(write_and_sync, next_argument());
	size_t appends = next_argument();
	int log = log_create();

	focus_begin();
	partner_begin_turn(&writer);
	for (size_t i = 0; i < appends; i++) {
		usleep(APPEND_PERIOD_US);

		uint64_t start_ns = now_ns();

		log_append(log);
		note_wait(start_ns);
	}
	focus_end();
	partner_finish(&writer);
	log_close(log, appends);
}

/* Returns the time that it took. The waits are those for single pages. */
static double fill_and_free(size_t pages)
{
	struct heap heap = heap_reserve(pages);
	uint64_t start_ns = now_ns();

	for (size_t page = 0; page < pages; page++) {
		uint64_t page_start_ns = now_ns();

		heap_fill(&heap, page);
		note_wait(page_start_ns);
	}

	uint64_t took_ns = now_ns() - start_ns;

	for (size_t page = 0; page < pages; page += MIB_PAGES)
		heap_read(&heap, page);
	heap_destroy(&heap);
	return took_ns;
}

/* A program outgrows RAM and swaps to a fast disk: first alone, and then beside the writer. */
void load_slow_writer(void)
{
	struct partner writer = partner_start(write_and_sync, next_argument());
	size_t heap_pages = next_argument();

	focus_begin();

	double alone_ns = fill_and_free(heap_pages);

	partner_begin_turn(&writer);
	sleep(HEAD_START_SECONDS);

	double beside_ns = fill_and_free(heap_pages);

	focus_end();
	partner_finish(&writer);
	print_figure("slowdown", beside_ns / alone_ns);
}
