/*
 * greedy shared|tables|leak FILE: takes memory until it is killed.
 * greedy install FILE: writes the file that stands for the code of `leak`.
 */
#include "semantics.h"

#include <pthread.h>

#define PAGE_BYTES 4096
#define CODE_PAGES 512
#define VAST       ((size_t)16 << 30)

static volatile char *map_vast(int sharing)
{
	void *memory = mmap(NULL, VAST, PROT_READ | PROT_WRITE,
	                    sharing | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

	CHECK(memory != MAP_FAILED);
	return memory;
}

static void *keep_mapping(void *unused)
{
	while (mmap(NULL, PAGE_BYTES, PROT_READ, MAP_SHARED | MAP_ANONYMOUS, -1, 0) != MAP_FAILED)
		usleep(1000);
	return unused;
}

/* Its code is locked, so that the second thread runs out of memory inside mmap(). */
static void fill_shared_memory(void)
{
	volatile char *memory = map_vast(MAP_SHARED);
	pthread_t thread;

	CHECK(mlock((void *)mmap, 1) == 0 && mlock((void *)keep_mapping, 1) == 0);
	CHECK(pthread_create(&thread, NULL, keep_mapping, NULL) == 0);
	for (size_t at = 0; at < VAST; at += PAGE_BYTES)
		memory[at] = 1;
}

static void fill_page_tables(void)
{
	volatile char *memory = map_vast(MAP_PRIVATE);

	for (size_t at = 0; at < VAST; at += 2 << 20)
		memory[at] = 1;
}

static void install(const char *path)
{
	static const char page[PAGE_BYTES] = {1};
	int file = open(path, O_WRONLY | O_CREAT, 0755);

	for (int i = 0; i < CODE_PAGES; i++)
		CHECK(write(file, page, sizeof(page)) == sizeof(page));
	CHECK(fsync(file) == 0);
}

static void leak(const char *path)
{
	volatile char *heap = map_vast(MAP_PRIVATE);
	volatile char *code = mmap(NULL, (size_t)CODE_PAGES * PAGE_BYTES, PROT_READ | PROT_EXEC,
	                           MAP_PRIVATE, open(path, O_RDONLY), 0);

	CHECK(code != MAP_FAILED);
	for (size_t at = 0; at < VAST; at += PAGE_BYTES) {
		heap[at] = 1;
		for (int i = 0; i < 200; i++)
			(void)code[random() % CODE_PAGES * PAGE_BYTES];
	}
}

int main(int count, char **words)
{
	if (count == 2 && !strcmp(words[1], "shared"))
		fill_shared_memory();
	else if (count == 2 && !strcmp(words[1], "tables"))
		fill_page_tables();
	else if (count == 3 && !strcmp(words[1], "install"))
		install(words[2]);
	else if (count == 3 && !strcmp(words[1], "leak"))
		leak(words[2]);
	else
		return 2;
	return 0;
}
