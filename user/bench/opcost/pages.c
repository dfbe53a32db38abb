#include "user/bench/opcost/pages.h"

#include <stdlib.h>
#include <unistd.h>

void write_pages(char *memory, size_t pages, char value)
{
	for (size_t page = 0; page < pages; page++)
		((volatile char *)memory)[page * PAGE_BYTES] = value;
}

void check_pages(const char *memory, size_t pages, char value)
{
	for (size_t page = 0; page < pages; page++)
		CHECK(((const volatile char *)memory)[page * PAGE_BYTES] == value);
}

void protect_pages(char *memory, size_t pages, int protection)
{
	CHECK(mprotect(memory, pages * PAGE_BYTES, protection) == 0);
}

void unmap_pages(char *memory, size_t pages)
{
	CHECK(munmap(memory, pages * PAGE_BYTES) == 0);
}

void use_one_page(void)
{
	char *page = map_pages(1, MAP_PRIVATE);

	write_pages(page, 1, 1);
	unmap_pages(page, 1);
}

void fork_and_wait(void)
{
	pid_t child = start_child();

	if (child == 0)
		_exit(EXIT_SUCCESS);
	finish_child(child);
}

/* Each child reports that it has started, and then reads a pipe until the parent closes that. */
int start_relatives(size_t count)
{
	int started[2], dismissal[2];
	char byte = 0;

	CHECK(pipe(started) == 0 && pipe(dismissal) == 0);
	for (size_t i = 0; i < count; i++) {
		if (start_child() == 0) {
			close(dismissal[1]);
			CHECK(write(started[1], &byte, 1) == 1);
			CHECK(read(dismissal[0], &byte, 1) == 0);
			_exit(EXIT_SUCCESS);
		}
		CHECK(read(started[0], &byte, 1) == 1);
	}
	close(started[0]);
	close(started[1]);
	close(dismissal[0]);
	return dismissal[1];
}

void dismiss_relatives(int handle, size_t count)
{
	close(handle);
	while (count-- > 0)
		finish_child(-1);
}
