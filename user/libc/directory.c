/* Reading directories. */
#include <dirent.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "user/libc/linux.h"

struct directory_stream {
	int fd;
	long position;
	long filled;
	_Alignas(struct dirent) char entries[2048];
};

DIR *opendir(const char *path)
{
	DIR *directory = calloc(1, sizeof(*directory));

	if (!directory)
		return NULL;
	directory->fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (directory->fd < 0) {
		free(directory);
		return NULL;
	}
	return directory;
}

struct dirent *readdir(DIR *directory)
{
	if (directory->position >= directory->filled) {
		directory->position = 0;
		directory->filled = linux_call(SYS_getdents64, directory->fd, directory->entries,
		                               sizeof(directory->entries));
		if (directory->filled <= 0)
			return NULL;
	}

	struct dirent *entry = (struct dirent *)&directory->entries[directory->position];

	directory->position += entry->d_reclen;
	return entry;
}

int closedir(DIR *directory)
{
	int result = close(directory->fd);

	free(directory);
	return result;
}
