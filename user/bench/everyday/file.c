#include "user/bench/everyday/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#define FOLDER_FILES 100
#define PATH_BYTES   32
#define CREATE_FLAGS (O_RDWR | O_CREAT | O_TRUNC)

static const char log_line[] = "one more request served\n";
static uint64_t chunk[CHUNK_PAGES][PAGE_WORDS];

static const char *path_of(uint32_t number)
{
	static char path[PATH_BYTES];

	snprintf(path, sizeof(path), "/boot/%u/%u", number / FOLDER_FILES, number % FOLDER_FILES);
	return path;
}

static uint64_t stamp(const struct file *file, size_t page)
{
	return (uint64_t)file->number << 32 | page;
}

static void check_page(const struct file *file, size_t page, const uint64_t *words)
{
	CHECK(words[0] == stamp(file, page) && words[PAGE_WORDS - 1] == stamp(file, page));
}

static size_t length_bytes(int descriptor)
{
	struct stat status;

	CHECK(fstat(descriptor, &status) == 0);
	return status.st_size;
}

struct file file_open(uint32_t number)
{
	int descriptor = open(path_of(number), O_RDONLY);

	CHECK(descriptor >= 0);
	return (struct file){descriptor, number, length_bytes(descriptor) / PAGE_BYTES};
}

struct file file_create(uint32_t number)
{
	char folder[PATH_BYTES];

	snprintf(folder, sizeof(folder), "/boot/%u", number / FOLDER_FILES);
	CHECK(mkdir(folder, 0755) == 0 || errno == EEXIST);

	int descriptor = open(path_of(number), CREATE_FLAGS, 0644);

	CHECK(descriptor >= 0);
	return (struct file){descriptor, number, 0};
}

void file_close(struct file *file)
{
	CHECK(length_bytes(file->descriptor) == file->pages * PAGE_BYTES);
	CHECK(close(file->descriptor) == 0);
}

void file_remove(uint32_t number)
{
	CHECK(unlink(path_of(number)) == 0);
}

void file_read(const struct file *file, size_t first, size_t pages)
{
	size_t end = MIN(first + pages, file->pages);

	for (size_t page = first; page < end; page += CHUNK_PAGES) {
		size_t count = MIN(CHUNK_PAGES, end - page);
		ssize_t bytes = count * PAGE_BYTES;

		CHECK(pread(file->descriptor, chunk, bytes, page * PAGE_BYTES) == bytes);
		for (size_t i = 0; i < count; i++)
			check_page(file, page + i, chunk[i]);
	}
}

void file_read_whole(uint32_t number)
{
	struct file file = file_open(number);

	CHECK(file.pages > 0);
	file_read(&file, 0, file.pages);
	file_close(&file);
}

void file_append(struct file *file, size_t pages)
{
	for (size_t end = file->pages + pages; file->pages < end;) {
		size_t count = MIN(CHUNK_PAGES, end - file->pages);
		ssize_t bytes = count * PAGE_BYTES;

		for (size_t i = 0; i < count; i++) {
			for (size_t word = 0; word < PAGE_WORDS; word++)
				chunk[i][word] = stamp(file, file->pages + i);
		}
		CHECK(write(file->descriptor, chunk, bytes) == bytes);
		file->pages += count;
	}
}

const uint64_t *file_map(const struct file *file, int protection)
{
	void *mapping =
		mmap(NULL, file->pages * PAGE_BYTES, protection, MAP_PRIVATE, file->descriptor, 0);

	CHECK(mapping != MAP_FAILED);
	return mapping;
}

void file_read_mapped(const struct file *file, const uint64_t *mapping, size_t page)
{
	check_page(file, page, mapping + page * PAGE_WORDS);
}

int log_create(void)
{
	int log = open("/boot/log", CREATE_FLAGS | O_APPEND, 0644);

	CHECK(log >= 0);
	return log;
}

void log_append(int log)
{
	CHECK(write(log, log_line, sizeof(log_line) - 1) == sizeof(log_line) - 1);
}

void log_close(int log, size_t lines)
{
	CHECK(length_bytes(log) == lines * (sizeof(log_line) - 1));
	CHECK(fsync(log) == 0);
	CHECK(close(log) == 0);
}
