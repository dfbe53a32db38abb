/* Reading and writing /proc, for the semantics programs. */
#ifndef USER_TESTS_LINUX_PROC_FILES_H
#define USER_TESTS_LINUX_PROC_FILES_H

#include "semantics.h"

#include <dirent.h>

#define TEXT_SIZE 65536

/* The text of a file, until the next call. NULL if it cannot be opened or read. */
static inline char *try_text_of(const char *path)
{
	static char text[TEXT_SIZE];
	int file = open(path, O_RDONLY);
	ssize_t size = 0, count = -1;

	while (file >= 0 && (count = read(file, text + size, sizeof(text) - 1 - size)) > 0)
		size += count;
	close(file);
	text[size] = '\0';
	return count == 0 ? text : NULL;
}

static inline char *text_of(const char *path)
{
	char *text = try_text_of(path);

	CHECK(text);
	return text;
}

/* Until the next call. */
static inline const char *file_of(pid_t pid, const char *name)
{
	static char path[64];

	snprintf(path, sizeof(path), "/proc/%d/%s", pid, name);
	return path;
}

/* Returns 0, or -1 with errno set. */
static inline int put(const char *path, const char *text)
{
	int file = open(path, O_WRONLY | O_TRUNC);
	bool is_written = file >= 0 && write(file, text, strlen(text)) == (ssize_t)strlen(text);

	if (file >= 0)
		close(file);
	return is_written ? 0 : -1;
}

/* The number after the label that starts a line. */
static inline long figure(const char *text, const char *label)
{
	while (strncmp(text, label, strlen(label)) != 0) {
		text = strchr(text, '\n');
		CHECK(text++);
	}
	return strtol(text + strlen(label), NULL, 10);
}

static inline int count_of(const char *text, char character)
{
	int count = 0;

	while (*text)
		count += *text++ == character;
	return count;
}

static inline bool is_listed(const char *directory, long number)
{
	DIR *listing = opendir(directory);
	bool found = false;

	CHECK(listing);
	for (const struct dirent *entry; (entry = readdir(listing));)
		found |= strtol(entry->d_name, NULL, 10) == number;
	closedir(listing);
	return found;
}

#endif
