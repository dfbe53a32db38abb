/* The calls on names. Those without "at" exist only for 32-bit programs. */
#include "hal/aarch64/usercopy.h"
#include "kernel/memory.h"
#include "lib/errno.h"
#include "posix/file/open.h"
#include "posix/syscall/file_arguments.h"
#include "posix/syscall/syscall.h"

#define RENAME_NOREPLACE      1
#define DIRECTORY_PERMISSIONS 01777 /* those that mkdir can give */

static long sys_openat(int directory, uaddr_t text, unsigned flags, unsigned mode)
{
	struct descriptors *table = current_descriptors();
	SCOPED_PATH path = {0};
	SCOPED_FILE *file = NULL;
	int error = get_path(directory, text, &path)
	                    ?: file_open(table, path.from, path.text, flags, mode, &file);

	return error ?: descriptors_add(table, file, 0, flags & O_CLOEXEC);
}

static long sys_open(uaddr_t text, unsigned flags, unsigned mode)
{
	return sys_openat(AT_FDCWD, text, flags, mode);
}

static long sys_creat(uaddr_t text, unsigned mode)
{
	return sys_open(text, O_WRONLY | O_CREAT | O_TRUNC, mode);
}

static long sys_mkdirat(int directory, uaddr_t text, unsigned mode)
{
	struct new_file file = {.type = VNODE_DIRECTORY,
	                        .permissions = mode & DIRECTORY_PERMISSIONS &
	                                       ~descriptors_umask(current_descriptors())};
	SCOPED_PATH path = {0};

	return get_path(directory, text, &path) ?: path_make(path.from, path.text, &file);
}

static long sys_mkdir(uaddr_t text, unsigned mode)
{
	return sys_mkdirat(AT_FDCWD, text, mode);
}

static long sys_unlinkat(int directory, uaddr_t text, unsigned flags)
{
	SCOPED_PATH path = {0};

	if (flags & ~AT_REMOVEDIR)
		return -EINVAL;
	return get_path(directory, text, &path) ?: path_remove(path.from, path.text, flags);
}

static long sys_unlink(uaddr_t text)
{
	return sys_unlinkat(AT_FDCWD, text, 0);
}

static long sys_rmdir(uaddr_t text)
{
	return sys_unlinkat(AT_FDCWD, text, AT_REMOVEDIR);
}

static long sys_renameat2(int old_directory, uaddr_t old_text, int new_directory, uaddr_t new_text,
                          unsigned flags)
{
	SCOPED_PATH old = {0};
	SCOPED_PATH new = {0};

	if (flags & ~RENAME_NOREPLACE)
		return -EINVAL;

	int error =
		get_path(old_directory, old_text, &old) ?: get_path(new_directory, new_text, &new);
	return error
	               ?: path_rename(old.from, old.text, new.from, new.text,
	                              flags ? PATH_EXCLUSIVE : 0);
}

static long sys_renameat(int old_directory, uaddr_t old_text, int new_directory, uaddr_t new_text)
{
	return sys_renameat2(old_directory, old_text, new_directory, new_text, 0);
}

static long sys_rename(uaddr_t old_text, uaddr_t new_text)
{
	return sys_renameat(AT_FDCWD, old_text, AT_FDCWD, new_text);
}

static long sys_linkat(int old_directory, uaddr_t old_text, int new_directory, uaddr_t new_text,
                       unsigned flags)
{
	SCOPED_VNODE *vnode = NULL;
	SCOPED_PATH new = {0};

	if (flags & ~(AT_SYMLINK_FOLLOW | AT_EMPTY_PATH))
		return -EINVAL;
	if (!(flags & AT_SYMLINK_FOLLOW))
		flags |= AT_SYMLINK_NOFOLLOW;
	return get_vnode(old_directory, old_text, flags, &vnode) ?: get_path(new_directory, new_text, &new) ?: path_link(vnode, new.from, new.text);
}

static long sys_link(uaddr_t old_text, uaddr_t new_text)
{
	return sys_linkat(AT_FDCWD, old_text, AT_FDCWD, new_text, 0);
}

static long sys_symlinkat(uaddr_t target_text, int directory, uaddr_t text)
{
	SCOPED_PATH target = {0};
	SCOPED_PATH path = {0};
	int error = get_path(AT_FDCWD, target_text, &target) ?: get_path(directory, text, &path);

	if (error || target.text[0] == '\0')
		return error ?: -ENOENT;
	return path_make(path.from, path.text,
	                 &(struct new_file){VNODE_SYMLINK, 0777, target.text});
}

static long sys_symlink(uaddr_t target_text, uaddr_t text)
{
	return sys_symlinkat(target_text, AT_FDCWD, text);
}

/* No file system holds devices or sockets. */
static long sys_mknodat(int directory, uaddr_t text, uint16_t mode)
{
	struct new_file file = {.type = mode >> MODE_TYPE_SHIFT ?: VNODE_FILE,
	                        .permissions = mode & PERMISSION_BITS &
	                                       ~descriptors_umask(current_descriptors())};
	SCOPED_PATH path = {0};

	if (file.type != VNODE_PIPE && file.type != VNODE_FILE)
		return -EPERM;
	return get_path(directory, text, &path) ?: path_make(path.from, path.text, &file);
}

static long sys_mknod(uaddr_t text, uint16_t mode)
{
	return sys_mknodat(AT_FDCWD, text, mode);
}

static long sys_readlinkat(int directory, uaddr_t text, uaddr_t buffer, int size)
{
	SCOPED_VNODE *link = NULL;
	int error = size > 0 ? get_vnode(directory, text, AT_SYMLINK_NOFOLLOW, &link) : -EINVAL;

	if (error)
		return error;

	char *target = kmalloc(PATH_LIMIT);
	long length = target ? vnode_read_link(link, target, MIN(size, PATH_LIMIT)) : -ENOMEM;
	if (length > 0 && copy_to_user(buffer, target, length))
		length = -EFAULT;
	kfree(target);
	return length;
}

static long sys_readlink(uaddr_t text, uaddr_t buffer, int size)
{
	return sys_readlinkat(AT_FDCWD, text, buffer, size);
}

static long sys_truncate(uaddr_t text, int64_t size)
{
	SCOPED_VNODE *vnode = NULL;

	if (size < 0)
		return -EINVAL;
	return get_vnode(AT_FDCWD, text, 0, &vnode) ?: vnode_resize(vnode, size);
}

static long sys_truncate_32(uaddr_t text, int32_t size)
{
	return sys_truncate(text, size);
}

static long sys_truncate64(uaddr_t text, uint32_t padding UNUSED, uint32_t low, uint32_t high)
{
	return sys_truncate(text, join_halves(low, high));
}

static int change_directory(struct vnode *vnode)
{
	if (!vnode || vnode_type(vnode) != VNODE_DIRECTORY)
		return -ENOTDIR;
	descriptors_set_directory(current_descriptors(), vnode);
	return 0;
}

static long sys_chdir(uaddr_t text)
{
	SCOPED_VNODE *vnode = NULL;

	return get_vnode(AT_FDCWD, text, 0, &vnode) ?: change_directory(vnode);
}

static long sys_fchdir(int descriptor)
{
	SCOPED_FILE *file = get_file(descriptor);

	return file ? change_directory(file->vnode) : -EBADF;
}

static long sys_getcwd(uaddr_t buffer, size_t size)
{
	SCOPED_PATH path = {descriptors_directory(current_descriptors()), kmalloc(PATH_LIMIT)};

	if (!path.text)
		return -ENOMEM;

	long length = path_of_directory(path.from, path.text, MIN(size, PATH_LIMIT));
	if (length == -ERANGE && size >= PATH_LIMIT)
		return -ENAMETOOLONG;
	if (length < 0)
		return length;
	return copy_to_user(buffer, path.text, length + 1) ?: length + 1;
}

static long sys_umask(unsigned mask)
{
	return descriptors_set_umask(current_descriptors(), mask & 0777);
}

const struct syscall file_path_syscalls[] = {
	SYSCALL(56, 322, sys_openat),
	SYSCALL(NO_SYSCALL, 5, sys_open),
	SYSCALL(NO_SYSCALL, 8, sys_creat),
	SYSCALL(34, 323, sys_mkdirat),
	SYSCALL(NO_SYSCALL, 39, sys_mkdir),
	SYSCALL(35, 328, sys_unlinkat),
	SYSCALL(NO_SYSCALL, 10, sys_unlink),
	SYSCALL(NO_SYSCALL, 40, sys_rmdir),
	SYSCALL(276, 382, sys_renameat2),
	SYSCALL(38, 329, sys_renameat),
	SYSCALL(NO_SYSCALL, 38, sys_rename),
	SYSCALL(33, 324, sys_mknodat),
	SYSCALL(NO_SYSCALL, 14, sys_mknod),
	SYSCALL(36, 331, sys_symlinkat),
	SYSCALL(NO_SYSCALL, 83, sys_symlink),
	SYSCALL(37, 330, sys_linkat),
	SYSCALL(NO_SYSCALL, 9, sys_link),
	SYSCALL(78, 332, sys_readlinkat),
	SYSCALL(NO_SYSCALL, 85, sys_readlink),
	SYSCALL(45, NO_SYSCALL, sys_truncate),
	SYSCALL(NO_SYSCALL, 92, sys_truncate_32),
	SYSCALL(NO_SYSCALL, 193, sys_truncate64),
	SYSCALL(49, 12, sys_chdir),
	SYSCALL(50, 133, sys_fchdir),
	SYSCALL(17, 183, sys_getcwd),
	SYSCALL(166, 60, sys_umask),
	SYSCALL_END,
};
