/*
 * scribble FILE PAGES: changes a file at random by write, by mmap and by truncation, compares it
 * with a copy in anonymous memory, and leaves that copy in FILE.copy. Together they are meant to be
 * larger than RAM.
 */
#include "semantics.h"

static int file;
static char *mapped, *model;
static size_t size, capacity;

static size_t below(size_t limit)
{
	return random() % limit;
}

static void resize(size_t new_size)
{
	CHECK(ftruncate(file, new_size) == 0);
	if (new_size < size)
		memset(model + new_size, 0, size - new_size);
	size = new_size;
}

static void change_model(size_t start, size_t length)
{
	uint32_t noise = random();

	for (size_t at = start; at < start + length; at++)
		model[at] = (char)((noise = noise * 1664525 + 1013904223) >> 24);
}

static void take_step(void)
{
	size_t length = 1 + below(8 * PAGE);
	size_t start = below(capacity - length);
	size_t choice = below(100);

	if (choice == 0) {
		resize(capacity - below(capacity / 8));
	} else if (choice < 40 || start + length > size) {
		change_model(start, length);
		CHECK(pwrite(file, model + start, length, start) == (ssize_t)length);
		size = start + length > size ? start + length : size;
	} else if (choice < 80) {
		change_model(start, length);
		memcpy(mapped + start, model + start, length);
	} else {
		CHECK(memcmp(mapped + start, model + start, length) == 0);
	}
}

int main(int count, char **arguments)
{
	char copy[256];

	CHECK(count == 3);

	size_t pages = strtoul(arguments[2], NULL, 10);
	capacity = pages * PAGE;
	file = open(arguments[1], O_RDWR | O_CREAT | O_TRUNC, 0644);
	mapped = mmap(NULL, capacity, READ_WRITE, MAP_SHARED, file, 0);
	model = map_pages(pages, MAP_PRIVATE);
	CHECK(mapped != MAP_FAILED);
	for (size_t step = 0; step < pages / 2; step++)
		take_step();
	CHECK(memcmp(mapped, model, size) == 0);

	snprintf(copy, sizeof(copy), "%s.copy", arguments[1]);
	CHECK(write(open(copy, O_WRONLY | O_CREAT | O_TRUNC, 0644), model, size) == (ssize_t)size);
	return 0;
}
