/* memfd_create, and System V shared memory: Linux's flags and structures. */
#include "fs/tmpfs/tmpfs.h"
#include "hal/aarch64/usercopy.h"
#include "kernel/memory.h"
#include "lib/errno.h"
#include "posix/file/open.h"
#include "posix/shm/segments.h"
#include "posix/syscall/file_arguments.h"
#include "posix/syscall/memory_ranges.h"
#include "posix/syscall/syscall.h"
#include "posix/syscall/user_longs.h"

#define MFD_CLOEXEC       1
#define MFD_ALLOW_SEALING 2
#define MEMFD_PREFIX      "/memfd:"
#define MEMFD_NAME_SIZE   250

#define SHM_RDONLY 010000
#define SHM_RND    020000
#define SHM_REMAP  040000
#define SHM_EXEC   0100000

/* What SHM_RND rounds to: SHMLBA. 32-bit ARM once had caches that needed more than a page. */
#define ROUNDING_32 (4 * PAGE_SIZE)

/* A 32-bit C library adds this to shmctl's command, to ask for the only layout that we have. */
#define IPC_64 0x100

enum {
	IPC_RMID = 0,
	IPC_SET = 1,
	IPC_STAT = 2,
	IPC_INFO = 3,
	SHM_LOCK = 11,
	SHM_UNLOCK = 12,
	SHM_STAT = 13,
	SHM_INFO = 14,
	SHM_STAT_ANY = 15,
};

static long sys_memfd_create(uaddr_t name, unsigned flags)
{
	char label[sizeof(MEMFD_PREFIX) - 1 + MEMFD_NAME_SIZE] = MEMFD_PREFIX;
	SCOPED_VNODE *vnode = NULL;
	SCOPED_FILE *file = NULL;

	if (flags & ~(MFD_CLOEXEC | MFD_ALLOW_SEALING))
		return -EINVAL;

	long length = copy_string_from_user(label + strlen(label), name, MEMFD_NAME_SIZE);

	if (length < 0)
		return length == -ENAMETOOLONG ? -EINVAL : length;

	int error = tmpfs_make_unnamed(VOLUME_MEMFD, label, &vnode);

	if (!error && !(flags & MFD_ALLOW_SEALING))
		error = vnode_add_seals(vnode, SEAL_SEAL);
	return error ?: file_open_vnode(vnode, O_RDWR, &file) ?: descriptors_add(current_descriptors(), file, 0, flags & MFD_CLOEXEC);
}

static long sys_shmget(int key, size_t size, unsigned flags)
{
	return segment_get(key, size, flags);
}

static long sys_shmat(int id, ebb_vaddr_t address, unsigned flags)
{
	struct ebb_mapping mapping = {
		.access = EBB_READ | (flags & SHM_RDONLY ? 0 : EBB_WRITE) |
	                  (flags & SHM_EXEC ? EBB_EXEC : 0),
		.flags = EBB_MAP_SHARED | (flags & SHM_RDONLY ? EBB_MAP_READ_ONLY : 0),
	};

	if (address)
		mapping.flags |= flags & SHM_REMAP ? EBB_MAP_FIXED : EBB_MAP_EXCLUSIVE;
	if (flags & SHM_RND)
		address = ALIGN_DOWN(address, current_is_32_bit() ? ROUNDING_32 : PAGE_SIZE);
	if (!address && (flags & SHM_REMAP))
		return -EINVAL;

	struct segment_status status;
	int error = segment_get_status(id, &status);

	if (!error && !may_grow(&(struct growth){.bytes = status.size}))
		error = -ENOMEM;
	error = error ?: segment_attach(id, &address, &mapping);

	return error == -EEXIST ? -EINVAL : error ?: (long)address;
}

static long sys_shmdt(uaddr_t address)
{
	return address % PAGE_SIZE ? -EINVAL : segment_detach(address);
}

/* Linux's struct shmid64_ds. Both kinds of program have the same start. */
struct linux_segment {
	struct {
		int32_t key;
		uint32_t user, group, creating_user, creating_group, mode, sequence;
	} rights;
	union {
		struct {
			uint32_t unused[5];
			uint64_t size;
			int64_t times[3];
			int32_t processes[2];
			uint64_t attachments, more_unused[2];
		} __attribute__((packed)) wide;
		struct {
			uint32_t unused[2], size;
			int64_t times[3];
			int32_t processes[2];
			uint32_t attachments, more_unused[2];
		} __attribute__((packed)) narrow;
	};
};

static int copy_status(uaddr_t to, const struct segment_status *status)
{
	struct linux_segment segment = {
		.rights = {status->key, status->user, status->group, .mode = status->mode,
	                   .sequence = status->id / IDS_PER_SEQUENCE},
		.wide = {.size = status->size,
	                 .times = {status->attached, status->detached, status->changed},
	                 .processes = {status->creator, status->last_user},
	                 .attachments = status->attachments},
	};

	if (!current_is_32_bit())
		return copy_to_user(to, &segment, sizeof(segment));
	segment.narrow = (__typeof__(segment.narrow)){
		.size = (uint32_t)status->size,
		.times = {status->attached, status->detached, status->changed},
		.processes = {status->creator, status->last_user},
		.attachments = status->attachments};
	return copy_to_user(to, &segment, sizeof(segment.rights) + sizeof(segment.narrow));
}

static int set_owner(int id, uaddr_t from)
{
	struct linux_segment segment;

	return copy_from_user(&segment.rights, from, sizeof(segment.rights))
	               ?: segment_set_owner(id, segment.rights.user, segment.rights.group,
	                                    segment.rights.mode);
}

/* Linux's struct shminfo64. */
static int copy_limits(uaddr_t to)
{
	long limits[9] = {current_is_32_bit() ? INT32_MAX : (long)SEGMENT_MAX_BYTES, 1,
	                  SEGMENT_LIMIT, SEGMENT_LIMIT,
	                  (long)ebb_anonymous_files_room(memory_manager).limit};

	return copy_longs_to_user(to, limits, ARRAY_SIZE(limits));
}

/* Linux's struct shm_info. */
static int copy_totals(uaddr_t to)
{
	enum {
		SEGMENTS,
		PAGES,
		RESIDENT,
		SWAPPED,
		LONGS = 6
	};
	long totals[LONGS] = {0};
	struct segment_status status;

	for (unsigned place = 0; place < segment_places(); place++) {
		if (segment_status_at(place, &status))
			continue;
		totals[SEGMENTS]++;
		totals[PAGES] += (long)DIV_ROUND_UP(status.size, PAGE_SIZE);
		totals[RESIDENT] += (long)status.resident;
		totals[SWAPPED] += (long)status.swapped;
	}
	return copy_longs_to_user(to, totals, LONGS);
}

static long sys_shmctl(int id, int command, uaddr_t buffer)
{
	long highest_place = MAX((long)segment_places() - 1, 0);
	struct segment_status status;

	if (id < 0)
		return -EINVAL;
	switch (current_is_32_bit() ? command & ~IPC_64 : command) {
	case IPC_RMID:
		return segment_remove(id);
	case IPC_SET:
		return set_owner(id, buffer);
	case IPC_STAT:
		return segment_get_status(id, &status) ?: copy_status(buffer, &status);
	case SHM_STAT:
	case SHM_STAT_ANY:
		return segment_status_at(id % IDS_PER_SEQUENCE, &status) ?: copy_status(buffer, &status) ?: status.id;
	case IPC_INFO:
		return copy_limits(buffer) ?: highest_place;
	case SHM_INFO:
		return copy_totals(buffer) ?: highest_place;
	case SHM_LOCK:
		return segment_lock(id, true);
	case SHM_UNLOCK:
		return segment_lock(id, false);
	default:
		return -EINVAL;
	}
}

const struct syscall shared_memory_syscalls[] = {
	SYSCALL(279, 385, sys_memfd_create), SYSCALL(194, 307, sys_shmget),
	SYSCALL(195, 308, sys_shmctl),       SYSCALL(196, 305, sys_shmat),
	SYSCALL(197, 306, sys_shmdt),        SYSCALL_END,
};
