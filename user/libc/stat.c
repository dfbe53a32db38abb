/* File status, from Linux's layout to newlib's. */
#include <stdint.h>
#include <sys/stat.h>

#include "user/libc/linux.h"

#ifdef __aarch64__
struct linux_stat {
	uint64_t device, inode;
	uint32_t mode, links, user, group;
	uint64_t special_device, padding;
	int64_t size;
	int32_t block_size;
	int64_t blocks;
	struct linux_timespec accessed, modified, changed;
	uint64_t unused;
};
#else
struct linux_stat {
	uint64_t device;
	uint32_t padding, short_inode;
	uint32_t mode, links, user, group;
	uint64_t special_device, more_padding;
	int64_t size;
	int32_t block_size;
	int64_t blocks;
	struct linux_timespec accessed, modified, changed;
	uint64_t inode;
};
#endif

static int translate(const struct linux_stat *from, struct stat *to)
{
	*to = (struct stat){
		.st_dev = (dev_t)from->device,
		.st_ino = from->inode,
		.st_mode = from->mode,
		.st_nlink = from->links,
		.st_uid = from->user,
		.st_gid = from->group,
		.st_rdev = (dev_t)from->special_device,
		.st_size = from->size,
		.st_blksize = from->block_size,
		.st_blocks = from->blocks,
		.st_atime = from->accessed.seconds,
		.st_mtime = from->modified.seconds,
		.st_ctime = from->changed.seconds,
	};
	return 0;
}

int _fstat(int fd, struct stat *status)
{
	struct linux_stat found = {0};

	return linux_call(SYS_fstat, fd, &found) < 0 ? -1 : translate(&found, status);
}

int _stat(const char *path, struct stat *status)
{
	struct linux_stat found = {0};

	if (linux_call(SYS_fstatat, LINUX_AT_FDCWD, path, &found) < 0)
		return -1;
	return translate(&found, status);
}
