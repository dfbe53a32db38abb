/* The calls on the attributes of files and volumes. Every program runs as root. */
#include "fs/devices.h"
#include "hal/aarch64/usercopy.h"
#include "lib/errno.h"
#include "posix/syscall/file_arguments.h"
#include "posix/syscall/syscall.h"
#include "posix/syscall/user_time.h"

#define EXECUTE_BITS     0111
#define STAT_BLOCK_BYTES 512
#define LONGEST_NAME     255
#define STATFS64_BYTES   84
#define ST_RDONLY        1
#define UTIME_NOW        ((1L << 30) - 1)
#define UTIME_OMIT       ((1L << 30) - 2)

enum {
	X_OK = 1,
	W_OK = 2,
	R_OK = 4
};

/* AArch64's struct stat, and the struct stat64 of 32-bit programs, which differs in its end. */
struct linux_stat {
	uint64_t volume;
	uint64_t number; /* a 32-bit program has padding here, and then the low half */
	uint32_t mode, links, user, group;
	uint64_t device, padding;
	uint64_t size;
	uint32_t block_size, more_padding;
	uint64_t blocks;
	union {
		struct {
			int64_t times[3][2];
			uint64_t unused;
		} wide;
		struct {
			int32_t times[3][2];
			uint64_t number;
		} narrow;
	};
};

static int copy_status(uaddr_t to, const struct vnode_status *status)
{
	uint64_t number = shown_inode_number(status->volume, status->number);
	int64_t time = status->modified;
	struct linux_stat stat = {
		.volume = status->volume,
		.number = number,
		.mode = status->type << MODE_TYPE_SHIFT | status->permissions,
		.links = status->links,
		.device = status->device,
		.size = status->size,
		.block_size = PAGE_SIZE,
		.blocks = DIV_ROUND_UP(status->stored, STAT_BLOCK_BYTES),
		.wide.times = {{time}, {time}, {time}},
	};

	if (!current_is_32_bit())
		return copy_to_user(to, &stat, sizeof(stat));
	stat.number <<= 32;
	stat.narrow = (__typeof__(stat.narrow)){{{time}, {time}, {time}}, number};
	return copy_to_user(to, &stat, offsetof(struct linux_stat, narrow) + sizeof(stat.narrow));
}

static long sys_fstat(int descriptor, uaddr_t result)
{
	SCOPED_FILE *file = get_file(descriptor);
	struct vnode_status status;

	if (!file)
		return -EBADF;
	file_get_status(file, &status);
	return copy_status(result, &status);
}

static bool is_empty(uaddr_t text)
{
	char first;

	return copy_from_user(&first, text, 1) == 0 && first == '\0';
}

static long sys_fstatat(int directory, uaddr_t text, uaddr_t result, unsigned flags)
{
	SCOPED_VNODE *vnode = NULL;
	struct vnode_status status;

	/* This is how glibc spells fstat, and a pipe has no vnode. */
	if ((flags & AT_EMPTY_PATH) && directory != AT_FDCWD && is_empty(text))
		return sys_fstat(directory, result);

	int error = get_vnode(directory, text, flags, &vnode);
	if (error)
		return error;
	vnode_get_status(vnode, &status);
	if (status.device < DEVICE_DESCRIPTOR)
		return copy_status(result, &status);

	long outcome = sys_fstat((int)(status.device - DEVICE_DESCRIPTOR), result);
	return outcome == -EBADF ? -ENOENT : outcome;
}

static long sys_stat(uaddr_t text, uaddr_t result)
{
	return sys_fstatat(AT_FDCWD, text, result, 0);
}

static long sys_lstat(uaddr_t text, uaddr_t result)
{
	return sys_fstatat(AT_FDCWD, text, result, AT_SYMLINK_NOFOLLOW);
}

static long sys_faccessat2(int directory, uaddr_t text, unsigned mode, unsigned flags)
{
	SCOPED_VNODE *vnode = NULL;
	struct vnode_status status;

	if (mode & ~(R_OK | W_OK | X_OK))
		return -EINVAL;

	int error = get_vnode(directory, text, flags, &vnode);
	if (error)
		return error;
	vnode_get_status(vnode, &status);
	if ((mode & X_OK) && status.type != VNODE_DIRECTORY && !(status.permissions & EXECUTE_BITS))
		return -EACCES;
	return (mode & W_OK) && status.type != VNODE_DEVICE && vnode_is_read_only(vnode) ? -EROFS
	                                                                                 : 0;
}

static long sys_faccessat(int directory, uaddr_t text, unsigned mode)
{
	return sys_faccessat2(directory, text, mode, 0);
}

static long sys_access(uaddr_t text, unsigned mode)
{
	return sys_faccessat(AT_FDCWD, text, mode);
}

/* No file keeps an owner. Changing one succeeds all the same, so that cp -p and tar work. */
static long ignore_change(const struct vnode *vnode)
{
	return vnode && vnode_type(vnode) != VNODE_DEVICE && vnode_is_read_only(vnode) ? -EROFS : 0;
}

static long sys_fchown(int descriptor)
{
	SCOPED_FILE *file = get_file(descriptor);

	return file ? ignore_change(file->vnode) : -EBADF;
}

static long sys_fchownat(int directory, uaddr_t text, int user UNUSED, int group UNUSED,
                         unsigned flags)
{
	SCOPED_VNODE *vnode = NULL;

	return get_vnode(directory, text, flags, &vnode) ?: ignore_change(vnode);
}

static long sys_chown(uaddr_t text, int user, int group)
{
	return sys_fchownat(AT_FDCWD, text, user, group, 0);
}

static long sys_lchown(uaddr_t text, int user, int group)
{
	return sys_fchownat(AT_FDCWD, text, user, group, AT_SYMLINK_NOFOLLOW);
}

static long change_mode(struct vnode *vnode, unsigned mode)
{
	long error = ignore_change(vnode);

	if (!error && vnode)
		vnode_set_permissions(vnode, mode & PERMISSION_BITS);
	return error;
}

static long sys_fchmod(int descriptor, unsigned mode)
{
	SCOPED_FILE *file = get_file(descriptor);

	return file ? change_mode(file->vnode, mode) : -EBADF;
}

static long sys_fchmodat(int directory, uaddr_t text, unsigned mode)
{
	SCOPED_VNODE *vnode = NULL;

	return get_vnode(directory, text, 0, &vnode) ?: change_mode(vnode, mode);
}

static long sys_chmod(uaddr_t text, unsigned mode)
{
	return sys_fchmodat(AT_FDCWD, text, mode);
}

/* ls -l, cp and install pass over this answer in silence, but complain of -ENOSYS. */
static long refuse_extended_attribute(void)
{
	return -EOPNOTSUPP;
}

/* Only the time of modification is kept. */
static long set_times(struct vnode *vnode, uaddr_t times)
{
	enum {
		SECONDS = 2,
		NANOSECONDS,
		LONGS
	};
	long wanted[LONGS] = {[NANOSECONDS] = UTIME_NOW};

	if (times && time_pairs_from_user(wanted, times, LONGS / 2))
		return -EFAULT;
	if (!vnode || vnode_type(vnode) == VNODE_DEVICE || wanted[NANOSECONDS] == UTIME_OMIT)
		return 0;
	return vnode_set_modified(vnode,
	                          wanted[NANOSECONDS] == UTIME_NOW ? VNODE_NOW : wanted[SECONDS]);
}

static long sys_utimensat(int directory, uaddr_t text, uaddr_t times, unsigned flags)
{
	if (!text) {
		SCOPED_FILE *file = get_file(directory);

		return file ? set_times(file->vnode, times) : -EBADF;
	}

	SCOPED_VNODE *vnode = NULL;
	return get_vnode(directory, text, flags, &vnode) ?: set_times(vnode, times);
}

/* Fractions of a second are not kept, so microseconds serve as well as nanoseconds. */
static long sys_futimesat(int directory, uaddr_t text, uaddr_t times)
{
	return sys_utimensat(directory, text, times, 0);
}

static long sys_utimes(uaddr_t text, uaddr_t times)
{
	return sys_futimesat(AT_FDCWD, text, times);
}

/* AArch64's struct statfs. */
struct linux_statfs {
	uint64_t magic, block_size, blocks, free_blocks, available_blocks, files, free_files;
	uint64_t identity, longest_name, fragment_size, flags, spare[4];
};

/* The forms of that structure: a bit for each field that has 64 bits, where the rest have 32. */
enum statfs_form {
	STATFS = 0x7fff,
	STATFS_32 = 0x80,
	STATFS64 = 0xfc,
};

static int copy_statfs(uaddr_t to, const uint64_t *fields, enum statfs_form form)
{
	for (size_t i = 0; i < sizeof(struct linux_statfs) / sizeof(*fields); i++) {
		size_t size = form & BIT(i) ? sizeof(uint64_t) : sizeof(uint32_t);

		if (size < sizeof(*fields) && fields[i] > UINT32_MAX)
			return -EOVERFLOW;
		if (copy_to_user(to, &fields[i], size))
			return -EFAULT;
		to += size;
	}
	return 0;
}

static long copy_volume_status(uaddr_t to, struct vnode *vnode, enum statfs_form form)
{
	struct volume_status status;

	vnode_get_volume_status(vnode, &status);

	struct linux_statfs statfs = {
		.magic = status.magic,
		.block_size = status.block_size,
		.blocks = status.blocks,
		.free_blocks = status.free_blocks,
		.available_blocks = status.free_blocks,
		.files = status.files,
		.free_files = status.free_files,
		.longest_name = LONGEST_NAME,
		.fragment_size = status.block_size,
		.flags = vnode_is_read_only(vnode) ? ST_RDONLY : 0,
	};
	return copy_statfs(to, (const uint64_t *)&statfs, form);
}

static long statfs_by_path(uaddr_t text, uaddr_t result, enum statfs_form form)
{
	SCOPED_VNODE *vnode = NULL;

	return get_vnode(AT_FDCWD, text, 0, &vnode) ?: copy_volume_status(result, vnode, form);
}

static long statfs_by_descriptor(int descriptor, uaddr_t result, enum statfs_form form)
{
	SCOPED_FILE *file = get_file(descriptor);

	if (!file)
		return -EBADF;
	return file->vnode ? copy_volume_status(result, file->vnode, form) : -ENOSYS;
}

static long sys_statfs(uaddr_t text, uaddr_t result)
{
	return statfs_by_path(text, result, current_is_32_bit() ? STATFS_32 : STATFS);
}

static long sys_fstatfs(int descriptor, uaddr_t result)
{
	return statfs_by_descriptor(descriptor, result, current_is_32_bit() ? STATFS_32 : STATFS);
}

static long sys_statfs64(uaddr_t text, size_t size, uaddr_t result)
{
	return size < STATFS64_BYTES ? -EINVAL : statfs_by_path(text, result, STATFS64);
}

static long sys_fstatfs64(int descriptor, size_t size, uaddr_t result)
{
	return size < STATFS64_BYTES ? -EINVAL : statfs_by_descriptor(descriptor, result, STATFS64);
}

const struct syscall file_stat_syscalls[] = {
	SYSCALL(80, 197, sys_fstat),
	SYSCALL(79, 327, sys_fstatat),
	SYSCALL(NO_SYSCALL, 195, sys_stat),
	SYSCALL(NO_SYSCALL, 196, sys_lstat),
	SYSCALL(439, 439, sys_faccessat2),
	SYSCALL(48, 334, sys_faccessat),
	SYSCALL(NO_SYSCALL, 33, sys_access),
	SYSCALL(52, 94, sys_fchmod),
	SYSCALL(53, 333, sys_fchmodat),
	SYSCALL(NO_SYSCALL, 15, sys_chmod),
	SYSCALL(55, 207, sys_fchown),
	SYSCALL(54, 325, sys_fchownat),
	SYSCALL(NO_SYSCALL, 212, sys_chown),
	SYSCALL(NO_SYSCALL, 198, sys_lchown),
	SYSCALL(88, 348, sys_utimensat),
	SYSCALL(NO_SYSCALL, 412, sys_utimensat), /* utimensat_time64 */
	SYSCALL(NO_SYSCALL, 326, sys_futimesat),
	SYSCALL(NO_SYSCALL, 269, sys_utimes),
	SYSCALL(43, 99, sys_statfs),
	SYSCALL(44, 100, sys_fstatfs),
	SYSCALL(NO_SYSCALL, 266, sys_statfs64),
	SYSCALL(NO_SYSCALL, 267, sys_fstatfs64),
	SYSCALL(5, 226, refuse_extended_attribute),  /* setxattr */
	SYSCALL(6, 227, refuse_extended_attribute),  /* lsetxattr */
	SYSCALL(7, 228, refuse_extended_attribute),  /* fsetxattr */
	SYSCALL(8, 229, refuse_extended_attribute),  /* getxattr */
	SYSCALL(9, 230, refuse_extended_attribute),  /* lgetxattr */
	SYSCALL(10, 231, refuse_extended_attribute), /* fgetxattr */
	SYSCALL(11, 232, refuse_extended_attribute), /* listxattr */
	SYSCALL(12, 233, refuse_extended_attribute), /* llistxattr */
	SYSCALL(13, 234, refuse_extended_attribute), /* flistxattr */
	SYSCALL(14, 235, refuse_extended_attribute), /* removexattr */
	SYSCALL(15, 236, refuse_extended_attribute), /* lremovexattr */
	SYSCALL(16, 237, refuse_extended_attribute), /* fremovexattr */
	SYSCALL_END,
};
