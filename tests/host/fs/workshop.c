#include "tests/host/fs/workshop.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

static char folder[] = "/tmp/ebb-fs-XXXXXX";

int workshop_enter(void **state)
{
	(void)state;
	if (!mkdtemp(folder) || chdir(folder) != 0)
		return -1;
	setenv("PATH", "/usr/sbin:/usr/bin:/sbin:/bin", true);
	setenv("LC_ALL", "C.UTF-8", true);
	setenv("TZ", "UTC", true);
	return 0;
}

int workshop_leave(void **state)
{
	(void)state;
	shell("rm -r %s", folder);
	return 0;
}

void shell(const char *format, ...)
{
	char command[2048];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(command, sizeof(command), format, arguments);
	va_end(arguments);
	if (system(command) != 0)
		fail_msg("failed: %s", command);
}

uint8_t *map_file(const char *path, size_t *size)
{
	static void *mapping;
	static size_t mapped;
	int descriptor = open(path, O_RDWR);

	assert_true(descriptor >= 0);
	if (mapping)
		munmap(mapping, mapped);
	*size = mapped = lseek(descriptor, 0, SEEK_END);
	mapping = mmap(NULL, mapped, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, 0);
	assert_true(mapping != MAP_FAILED);
	close(descriptor);
	return mapping;
}
