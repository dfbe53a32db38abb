/* Calls on open files. */
#include <stdint.h>
#include <unistd.h>

#include "user/libc/linux.h"

#define LINUX_TCGETS       0x5401
#define LINUX_TERMIOS_SIZE 36

_READ_WRITE_RETURN_TYPE _read(int fd, void *buffer, size_t size)
{
	return linux_call(SYS_read, fd, buffer, size);
}

_READ_WRITE_RETURN_TYPE _write(int fd, const void *buffer, size_t size)
{
	return linux_call(SYS_write, fd, buffer, size);
}

/* AArch32 passes the 64-bit offset in an even register and the next, and so skips one. */
static ssize_t transfer_at(long number, int fd, const void *buffer, size_t size, off_t offset)
{
	if (sizeof(long) == 4)
		return linux_call(number, fd, buffer, size, 0, offset, (int64_t)offset >> 32);
	return linux_call(number, fd, buffer, size, offset);
}

ssize_t pread(int fd, void *buffer, size_t size, off_t offset)
{
	return transfer_at(SYS_pread64, fd, buffer, size, offset);
}

ssize_t pwrite(int fd, const void *buffer, size_t size, off_t offset)
{
	return transfer_at(SYS_pwrite64, fd, buffer, size, offset);
}

off_t _lseek(int fd, off_t offset, int whence)
{
	return linux_call(SYS_lseek, fd, offset, whence);
}

int _close(int fd)
{
	return linux_call(SYS_close, fd);
}

int _isatty(int fd)
{
	char settings[LINUX_TERMIOS_SIZE];

	return linux_call(SYS_ioctl, fd, LINUX_TCGETS, settings) == 0;
}

int ftruncate(int fd, off_t length)
{
	return linux_call(SYS_ftruncate, fd, length);
}

int fsync(int fd)
{
	return linux_call(SYS_fsync, fd);
}

void sync(void)
{
	linux_call(SYS_sync);
}

int pipe(int ends[2])
{
	return linux_call(SYS_pipe2, ends);
}

int dup(int fd)
{
	return linux_call(SYS_dup, fd);
}

int dup2(int fd, int new_fd)
{
	return fd == new_fd ? fd : linux_call(SYS_dup3, fd, new_fd);
}
