/* Calls that name a file. */
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "user/libc/linux.h"

#define LINUX_AT_REMOVEDIR 0x200

static const struct {
	int newlib_flag;
	int linux_flag;
} open_flags[] = {
	{O_CREAT, 0x40},      {O_EXCL, 0x80},       {O_TRUNC, 0x200},
	{O_APPEND, 0x400},    {O_NONBLOCK, 0x800},  {O_DIRECTORY, 0x4000},
	{O_NOFOLLOW, 0x8000}, {O_CLOEXEC, 0x80000}, {O_SYNC, 0x101000},
};

int _open(const char *path, int flags, int mode)
{
	int linux_flags = flags & O_ACCMODE;

	for (size_t i = 0; i < sizeof(open_flags) / sizeof(open_flags[0]); i++)
		if (flags & open_flags[i].newlib_flag)
			linux_flags |= open_flags[i].linux_flag;
	return linux_call(SYS_openat, LINUX_AT_FDCWD, path, linux_flags, mode);
}

int _link(const char *path, const char *new_path)
{
	return linux_call(SYS_linkat, LINUX_AT_FDCWD, path, LINUX_AT_FDCWD, new_path);
}

int _unlink(const char *path)
{
	return linux_call(SYS_unlinkat, LINUX_AT_FDCWD, path);
}

/* newlib's own would link and unlink, and FAT has no links. */
int rename(const char *path, const char *new_path)
{
	return linux_call(SYS_renameat, LINUX_AT_FDCWD, path, LINUX_AT_FDCWD, new_path);
}

int access(const char *path, int mode)
{
	return linux_call(SYS_faccessat, LINUX_AT_FDCWD, path, mode);
}

int mkdir(const char *path, mode_t mode)
{
	return linux_call(SYS_mkdirat, LINUX_AT_FDCWD, path, mode);
}

int rmdir(const char *path)
{
	return linux_call(SYS_unlinkat, LINUX_AT_FDCWD, path, LINUX_AT_REMOVEDIR);
}

int chdir(const char *path)
{
	return linux_call(SYS_chdir, path);
}

char *getcwd(char *buffer, size_t size)
{
	return linux_call(SYS_getcwd, buffer, size) < 0 ? NULL : buffer;
}
