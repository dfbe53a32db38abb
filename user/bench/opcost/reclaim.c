/*
 * Sweeps over more memory than there is. To evict a page the kernel must find where it is mapped,
 * which should not depend on what else exists. These wait for the disk, so the clock cannot count
 * their instructions: they mark a focus instead.
 */
#include <stdlib.h>

#include "user/bench/opcost/commands.h"
#include "user/bench/opcost/pages.h"
#include "user/bench/support/focus.h"

static void sweep(char **buffers, size_t count, size_t pages_each)
{
	focus_begin();
	for (size_t i = 0; i < count; i++)
		write_pages(buffers[i], pages_each, 2);
	for (size_t i = 0; i < count; i++)
		check_pages(buffers[i], pages_each, 2);
	focus_end();
}

/* The buffers begin side by side, and each has to move when it doubles, as with realloc(). */
void sweep_moved_windows(void)
{
	size_t pages = next_argument();
	size_t count = next_argument();
	size_t half = pages / count / 2;
	char **buffers = calloc(count, sizeof(*buffers));

	CHECK(buffers);
	for (size_t i = 0; i < count; i++) {
		buffers[i] = map_pages(half, MAP_PRIVATE);
		write_pages(buffers[i], 1, 1);
	}
	for (size_t i = 0; i < count; i++) {
		buffers[i] = mremap(buffers[i], half * PAGE_BYTES, 2 * half * PAGE_BYTES,
		                    MREMAP_MAYMOVE);
		CHECK(buffers[i] != MAP_FAILED);
		check_pages(buffers[i], 1, 1);
	}
	sweep(buffers, count, 2 * half);
	free(buffers);
}

/* The children inherit the region while it is nearly empty, and never touch it. */
void sweep_beside_relatives(void)
{
	size_t pages = next_argument();
	size_t count = next_argument();
	char *heap = map_pages(pages, MAP_PRIVATE);

	write_pages(heap, 1, 1);

	int relatives = start_relatives(count);

	sweep(&heap, 1, pages);
	dismiss_relatives(relatives, count);
}
