/* A small child fills a memfd with write(). Its larger parent outlives the OOM killer. */
#include "semantics.h"

#define PARENT_PAGES 256

static void fill_a_memfd(void)
{
	static char page[PAGE];
	int file = memfd_create("hog", 0);

	fill(page, 1, 1);
	for (;;)
		CHECK(write(file, page, PAGE) == PAGE);
}

int main(void)
{
	char *memory = map_pages(PARENT_PAGES, MAP_PRIVATE);

	fill(memory, PARENT_PAGES, 2);
	CHECK(madvise(memory, PARENT_PAGES * PAGE, MADV_DONTFORK) == 0);
	CHECK(outcome(start_child(fill_a_memfd)) == -SIGKILL);
	return 0;
}
