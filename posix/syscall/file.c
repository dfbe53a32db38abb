/* The calls on a file's contents: reading, writing, seeking, resizing and syncing. */
#include "fs/fs.h"
#include "hal/aarch64/usercopy.h"
#include "lib/errno.h"
#include "lib/string.h"
#include "posix/syscall/file_arguments.h"
#include "posix/syscall/syscall.h"

#define FALLOC_FL_KEEP_SIZE  1
#define FALLOC_FL_PUNCH_HOLE 2

enum direction {
	READ,
	WRITE
};

static long move(enum direction direction, int descriptor, struct transfer *transfer,
                 uint64_t *position)
{
	SCOPED_FILE *file = get_file(descriptor);

	if (!file)
		return -EBADF;
	if (direction == READ)
		return file_read(file, transfer, position);

	long written = file_write(file, transfer, position);
	if (written == -EPIPE)
		signal_raise(SIGPIPE);
	return written;
}

static long move_buffer(enum direction direction, int descriptor, uaddr_t buffer, size_t size,
                        uint64_t *position)
{
	struct transfer transfer;

	transfer_init(&transfer, buffer, size);
	return move(direction, descriptor, &transfer, position);
}

static long move_vector(enum direction direction, int descriptor, uaddr_t vector, size_t parts,
                        uint64_t *position)
{
	struct transfer transfer;
	int error = transfer_init_vector(&transfer, vector, parts, current_is_32_bit());

	return error ?: move(direction, descriptor, &transfer, position);
}

static long sys_read(int descriptor, uaddr_t buffer, size_t size)
{
	return move_buffer(READ, descriptor, buffer, size, NULL);
}

static long sys_write(int descriptor, uaddr_t buffer, size_t size)
{
	return move_buffer(WRITE, descriptor, buffer, size, NULL);
}

static long sys_readv(int descriptor, uaddr_t vector, size_t parts)
{
	return move_vector(READ, descriptor, vector, parts, NULL);
}

static long sys_writev(int descriptor, uaddr_t vector, size_t parts)
{
	return move_vector(WRITE, descriptor, vector, parts, NULL);
}

/* A 32-bit program leaves `wide` unused, so that the halves start in an even register. */
static uint64_t offset_argument(uint64_t wide, uint32_t low, uint32_t high)
{
	return current_is_32_bit() ? (uint64_t)join_halves(low, high) : wide;
}

static long sys_pread(int descriptor, uaddr_t buffer, size_t size, uint64_t wide, uint32_t low,
                      uint32_t high)
{
	uint64_t position = offset_argument(wide, low, high);

	return move_buffer(READ, descriptor, buffer, size, &position);
}

static long sys_pwrite(int descriptor, uaddr_t buffer, size_t size, uint64_t wide, uint32_t low,
                       uint32_t high)
{
	uint64_t position = offset_argument(wide, low, high);

	return move_buffer(WRITE, descriptor, buffer, size, &position);
}

static long sys_preadv(int descriptor, uaddr_t vector, size_t parts, uint64_t low, uint32_t high)
{
	uint64_t position = offset_argument(low, low, high);

	return move_vector(READ, descriptor, vector, parts, &position);
}

static long sys_pwritev(int descriptor, uaddr_t vector, size_t parts, uint64_t low, uint32_t high)
{
	uint64_t position = offset_argument(low, low, high);

	return move_vector(WRITE, descriptor, vector, parts, &position);
}

static long sys_lseek(int descriptor, int64_t offset, unsigned whence)
{
	SCOPED_FILE *file = get_file(descriptor);

	return file ? file_seek(file, offset, whence) : -EBADF;
}

static long sys_lseek_32(int descriptor, int32_t offset, unsigned whence)
{
	long position = sys_lseek(descriptor, offset, whence);

	return position > INT32_MAX ? -EOVERFLOW : position;
}

static long sys_llseek(int descriptor, uint32_t high, uint32_t low, uaddr_t result, unsigned whence)
{
	int64_t position = sys_lseek(descriptor, join_halves(low, high), whence);

	return position < 0 ? position : copy_to_user(result, &position, sizeof(position));
}

/* Linux's struct linux_dirent64, up to the name. */
struct record_header {
	uint64_t number;
	uint64_t next_position;
	uint16_t size;
	uint8_t type;
} __attribute__((packed));

/* Copies out the directory's next entry. Returns the size of its record, or 0 at the end. */
static long copy_entry(struct file *file, uint32_t volume, uaddr_t buffer, size_t room)
{
	struct directory_entry entry;
	uint64_t position = file->position;
	int found = vnode_read_directory(file->vnode, &position, &entry);

	if (found <= 0)
		return found;

	size_t name_size = strlen(entry.name) + 1;
	struct record_header header = {
		.number = shown_inode_number(volume, entry.number),
		.next_position = position,
		.size = ALIGN_UP(sizeof(header) + name_size, sizeof(uint64_t)),
		.type = entry.type,
	};
	if (header.size > room)
		return -EINVAL;
	if (copy_to_user(buffer, &header, sizeof(header)) ||
	    copy_to_user(buffer + sizeof(header), entry.name, name_size))
		return -EFAULT;
	file->position = position;
	return header.size;
}

static long sys_getdents64(int descriptor, uaddr_t buffer, unsigned size)
{
	SCOPED_FILE *file = get_file(descriptor);
	struct vnode_status status;
	long done = 0;
	long copied;

	if (!file || !file->vnode)
		return file ? -ENOTDIR : -EBADF;
	vnode_get_status(file->vnode, &status);
	mutex_lock(&file->position_lock);
	while ((copied = copy_entry(file, status.volume, buffer + done, size - done)) > 0)
		done += copied;
	mutex_unlock(&file->position_lock);
	return done ?: copied;
}

static long sys_ftruncate(int descriptor, int64_t size)
{
	SCOPED_FILE *file = get_file(descriptor);

	if (!file)
		return -EBADF;
	if (size < 0 || !file->vnode || !file_is_writable(file))
		return -EINVAL;
	return vnode_resize(file->vnode, size);
}

static long sys_ftruncate_32(int descriptor, int32_t size)
{
	return sys_ftruncate(descriptor, size);
}

static long sys_ftruncate64(int descriptor, uint32_t padding UNUSED, uint32_t low, uint32_t high)
{
	return sys_ftruncate(descriptor, join_halves(low, high));
}

static long sys_fallocate(int descriptor, unsigned mode, int64_t offset, int64_t length)
{
	SCOPED_FILE *file = get_file(descriptor);
	bool punches = mode == (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE);

	if (!file || !file_is_writable(file))
		return -EBADF;
	if (offset < 0 || length <= 0)
		return -EINVAL;
	if (!punches && (mode & ~FALLOC_FL_KEEP_SIZE))
		return -EOPNOTSUPP;
	if (!file->vnode || vnode_type(file->vnode) != VNODE_FILE)
		return file->vnode ? -ENODEV : -ESPIPE;
	if (length > INT64_MAX - offset)
		return -EFBIG;
	return punches ? vnode_punch(file->vnode, offset, length)
	               : vnode_reserve(file->vnode, offset, length, mode);
}

static long sys_fallocate_32(int descriptor, unsigned mode, uint32_t offset_low,
                             uint32_t offset_high, uint32_t length_low, uint32_t length_high)
{
	return sys_fallocate(descriptor, mode, join_halves(offset_low, offset_high),
	                     join_halves(length_low, length_high));
}

static long sys_fsync(int descriptor)
{
	SCOPED_FILE *file = get_file(descriptor);

	if (!file)
		return -EBADF;
	return file->operations->is_stream ? -EINVAL : vnode_sync(file->vnode);
}

static long sys_sync(void)
{
	fs_sync();
	return 0;
}

static long sys_syncfs(int descriptor)
{
	SCOPED_FILE *file = get_file(descriptor);

	return file ? fs_sync() : -EBADF;
}

const struct syscall file_syscalls[] = {
	SYSCALL(63, 3, sys_read),
	SYSCALL(64, 4, sys_write),
	SYSCALL(65, 145, sys_readv),
	SYSCALL(66, 146, sys_writev),
	SYSCALL(67, 180, sys_pread),
	SYSCALL(68, 181, sys_pwrite),
	SYSCALL(69, 361, sys_preadv),
	SYSCALL(70, 362, sys_pwritev),
	SYSCALL(62, NO_SYSCALL, sys_lseek),
	SYSCALL(NO_SYSCALL, 19, sys_lseek_32),
	SYSCALL(NO_SYSCALL, 140, sys_llseek),
	SYSCALL(61, 217, sys_getdents64),
	SYSCALL(46, NO_SYSCALL, sys_ftruncate),
	SYSCALL(NO_SYSCALL, 93, sys_ftruncate_32),
	SYSCALL(NO_SYSCALL, 194, sys_ftruncate64),
	SYSCALL(47, NO_SYSCALL, sys_fallocate),
	SYSCALL(NO_SYSCALL, 352, sys_fallocate_32),
	SYSCALL(82, 118, sys_fsync),
	SYSCALL(83, 148, sys_fsync), /* fdatasync */
	SYSCALL(81, 36, sys_sync),
	SYSCALL(267, 373, sys_syncfs),
	SYSCALL_END,
};
