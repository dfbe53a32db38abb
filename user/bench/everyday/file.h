/*
 * Files whose content can be checked. Every 64-bit word of a page holds the file's number in its
 * upper half and the page's in its lower half. bench/volume.py makes the inputs in the same way.
 */
#pragma once

#include "user/bench/support/support.h"

/* The most that one read() or write() moves. */
#define CHUNK_PAGES ((size_t)16)

/* The two large files, by number. The small files' numbers are their own. */
#define INPUT_FILE  1000000
#define OUTPUT_FILE 1000001

struct file {
	int descriptor;
	uint32_t number;
	size_t pages;
};

/* Files lie in folders of a hundred: number 1234 is /boot/12/34. */
struct file file_open(uint32_t number);
struct file file_create(uint32_t number);
void file_close(struct file *file);
void file_remove(uint32_t number);

/* These read and check pages, but none beyond the end of the file. */
void file_read(const struct file *file, size_t first, size_t pages);
void file_read_whole(uint32_t number);

void file_append(struct file *file, size_t pages);

/* Maps the whole file, and checks one page of such a mapping. */
const uint64_t *file_map(const struct file *file, int protection);
void file_read_mapped(const struct file *file, const uint64_t *mapping, size_t page);

/* A text file that grows a line at a time. Closing it checks its length. */
int log_create(void);
void log_append(int log);
void log_close(int log, size_t lines);
