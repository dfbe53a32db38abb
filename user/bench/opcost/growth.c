/* Calls whose cost should not depend on how much else the process has. The argument says that. */
#include <fcntl.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "user/bench/opcost/commands.h"
#include "user/bench/opcost/cost.h"
#include "user/bench/opcost/pages.h"

#define TIMES        50
#define BUFFER_PAGES 4
#define LARGE_FILE   "/boot/large"

static char *buffer;
static size_t file_pages;
static int file;

/* The guard page keeps a buffer from merging with its neighbours. */
static void map_guarded_buffer(void)
{
	buffer = map_pages(BUFFER_PAGES + 1, MAP_PRIVATE);
	protect_pages(buffer + BUFFER_PAGES * PAGE_BYTES, 1, PROT_NONE);
}

/* A hole that fits none of the buffers spoils a search that starts from the last known gap. */
void measure_gaps(void)
{
	char *holed = map_pages(3, MAP_PRIVATE);

	unmap_pages(holed + PAGE_BYTES, 1);
	cost_of("find-gap", next_argument(), map_guarded_buffer);
}

static void lock_and_unlock(void)
{
	CHECK(mlock(buffer, BUFFER_PAGES * PAGE_BYTES) == 0);
	CHECK(munlock(buffer, BUFFER_PAGES * PAGE_BYTES) == 0);
}

static void discard_and_refill(void)
{
	CHECK(madvise(buffer, BUFFER_PAGES * PAGE_BYTES, MADV_DONTNEED) == 0);
	write_pages(buffer, BUFFER_PAGES, 1);
}

/* The regions are cut from one arena, as an allocator's are. */
void measure_beside_regions(void)
{
	size_t regions = next_argument();
	size_t pages = regions * (BUFFER_PAGES + 1);
	char *arena = map_pages(pages, MAP_PRIVATE);

	write_pages(arena, pages, 1);
	for (size_t guard = BUFFER_PAGES; guard < pages; guard += BUFFER_PAGES + 1)
		protect_pages(arena + guard * PAGE_BYTES, 1, PROT_NONE);
	buffer = arena + regions / 2 * (BUFFER_PAGES + 1) * PAGE_BYTES;

	cost_of("map-beside-regions", TIMES, use_one_page);
	cost_of("lock-beside-regions", TIMES, lock_and_unlock);
	cost_of("discard-beside-regions", TIMES, discard_and_refill);
}

/* The child inherits the shared memory, but never touches it. */
void measure_beside_shared(void)
{
	size_t pages = next_argument();

	write_pages(map_pages(pages, MAP_SHARED), pages, 1);
	cost_of("exit-beside-shared", TIMES, fork_and_wait);
}

void measure_beside_relatives(void)
{
	size_t count = next_argument();
	char *heap = map_pages(MIB_PAGES, MAP_PRIVATE);

	write_pages(heap, MIB_PAGES, 1);

	int relatives = start_relatives(count);

	cost_of("fork-beside-relatives", TIMES, fork_and_wait);
	cost_begin();
	write_pages(heap, MIB_PAGES / 2, 2);
	cost_end("copy-beside-relatives", MIB_PAGES / 2);
	cost_begin();
	unmap_pages(heap, MIB_PAGES);
	cost_end("unmap-beside-relatives", MIB_PAGES);
	dismiss_relatives(relatives, count);
}

static void map_and_read(size_t pages)
{
	char *mapping = mmap(NULL, file_pages * PAGE_BYTES, PROT_READ, MAP_SHARED, file, 0);

	CHECK(mapping != MAP_FAILED);
	check_pages(mapping, pages, 1);
	unmap_pages(mapping, file_pages);
}

static void read_first_page(void)
{
	map_and_read(1);
}

/* An fsync waits for the disk's flush, and the clock runs on meanwhile. So take the quickest. */
static void measure_clean_fsync(void)
{
	uint64_t least_ns = UINT64_MAX;

	for (size_t i = 0; i < TIMES; i++) {
		uint64_t start_ns = now_ns();

		CHECK(fsync(file) == 0);

		uint64_t took_ns = now_ns() - start_ns;

		least_ns = MIN(least_ns, took_ns);
	}
	print_figure("fsync-of-clean-file", least_ns);
}

/* All of the file is cached, and none of it is dirty. */
void measure_large_file(void)
{
	static char page[PAGE_BYTES];

	file_pages = next_argument();
	file = open(LARGE_FILE, O_RDWR | O_CREAT | O_TRUNC, 0644);
	CHECK(file >= 0);
	memset(page, 1, sizeof(page));
	for (size_t i = 0; i < file_pages; i++)
		CHECK(write(file, page, sizeof(page)) == sizeof(page));
	CHECK(fsync(file) == 0);
	map_and_read(file_pages);

	cost_of("page-of-large-file", TIMES, read_first_page);
	measure_clean_fsync();
	CHECK(close(file) == 0 && unlink(LARGE_FILE) == 0);
}
