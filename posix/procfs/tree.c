#include "posix/procfs/tree.h"

#include "fs/devices.h"
#include "fs/mount.h"
#include "fs/path.h"
#include "hal/aarch64/cpu.h"
#include "kernel/memory.h"
#include "lib/errno.h"
#include "lib/format.h"
#include "lib/text.h"
#include "posix/procfs/averages.h"
#include "posix/procfs/subject.h"

#define PROC_MAGIC 0x9fa0

/* An inode's number is its address, packed. Its position in a listing is its row, or ROWS + id. */
#define ROWS    256
#define ID_BITS 17
#define ID_TEXT sizeof("99999")

_Static_assert(LAST_ID < BIT(ID_BITS), "an id fits its place in an inode's number");

enum directory {
	ROOT = 1,
	PRESSURE,
	SYS,
	SYS_KERNEL,
	SYS_VM,
	SYSVIPC,
	TTY,
	PROCESS,
	THREADS,
	THREAD,
	DESCRIPTORS,
	DESCRIPTOR, /* a link, in fact */
	SYSFS,      /* /sys has only the cores, which htop counts there */
	DEVICES,
	SYSTEM,
	CPUS,
	CPU,
};

static struct vnode *root;
static const struct filesystem proc_filesystem;

static int follow_self(struct address link UNUSED, struct vnode **target)
{
	char name[ID_TEXT];

	snprintf(name, sizeof(name), "%d", subject_own_pid());
	return path_lookup(root, name, 0, target);
}

static const struct entry root_entries[] = {
	{"pressure", .directory = PRESSURE}, {"self", .follow = follow_self},
	{"sys", .directory = SYS},           {"sysvipc", .directory = SYSVIPC},
	{"tty", .directory = TTY},           {0},
};

static const struct entry sys_entries[] = {
	{"kernel", .directory = SYS_KERNEL},
	{"vm", .directory = SYS_VM},
	{0},
};

static const struct entry only_process_entries[] = {
	{"task", .directory = THREADS},
	{"fd", .directory = DESCRIPTORS},
	{0},
};

static const struct entry sysfs_entries[] = {{"devices", .directory = DEVICES}, {0}};
static const struct entry devices_entries[] = {{"system", .directory = SYSTEM}, {0}};
static const struct entry system_device_entries[] = {{"cpu", .directory = CPUS}, {0}};

static struct entry cpu_entry(unsigned cpu)
{
	static const char *const names[MAX_CPUS] = {"cpu0", "cpu1", "cpu2", "cpu3",
	                                            "cpu4", "cpu5", "cpu6", "cpu7"};

	return (struct entry){cpu < cpu_count() ? names[cpu] : NULL, .directory = CPU};
}

static const struct {
	const struct entry *tables[4];
	struct entry (*further)(unsigned number); /* rows after those, until one has no name */
	enum directory numbered; /* what names that are ids lead to, if it has such */
} directories[] = {
	[ROOT] = {{memory_entries, system_entries, root_entries}, .numbered = PROCESS},
	[PRESSURE] = {{pressure_entries}},
	[SYS] = {{sys_entries}},
	[SYS_KERNEL] = {{kernel_entries, segment_limit_entries}},
	[SYS_VM] = {{vm_entries}, .further = tunable_entry},
	[SYSVIPC] = {{sysvipc_entries}},
	[TTY] = {{tty_entries}},
	[PROCESS] = {{process_entries, maps_entries, page_entries, only_process_entries}},
	[THREADS] = {.numbered = THREAD},
	[THREAD] = {{process_entries, maps_entries, page_entries}},
	[DESCRIPTORS] = {.numbered = DESCRIPTOR},
	[SYSFS] = {{sysfs_entries}},
	[DEVICES] = {{devices_entries}},
	[SYSTEM] = {{system_device_entries}},
	[CPUS] = {{cpu_list_entries}, .further = cpu_entry},
	[CPU] = {{NULL}},
};

/* Past the last row, it has no name. */
struct entry tree_entry(struct address address)
{
	const struct entry *const *tables = directories[address.directory].tables;
	struct entry (*further)(unsigned number) = directories[address.directory].further;
	unsigned row = 1;

	if (address.directory == DESCRIPTOR)
		return (struct entry){.follow = follow_descriptor};
	if (address.row == 0)
		return (struct entry){.directory = address.directory};
	for (size_t i = 0; i < ARRAY_SIZE(directories->tables) && tables[i]; i++) {
		for (const struct entry *entry = tables[i]; entry->name; entry++) {
			if (row++ == address.row)
				return *entry;
		}
	}
	return further ? further(address.row - row) : (struct entry){0};
}

static uint64_t pack(struct address address)
{
	return (((uint64_t)address.tid << ID_BITS | address.pid) * ROWS + address.directory) *
	               ROWS +
	       address.row;
}

static struct address unpack(uint64_t number)
{
	uint64_t ids = number / ROWS / ROWS;

	return (struct address){
		.row = number % ROWS,
		.directory = number / ROWS % ROWS,
		.pid = (int)(ids % BIT(ID_BITS)),
		.tid = (int)(ids >> ID_BITS),
	};
}

static struct vnode_status status_of(struct vnode *vnode)
{
	struct vnode_status status;

	vnode_get_status(vnode, &status);
	return status;
}

struct address tree_address(struct vnode *vnode)
{
	return unpack(status_of(vnode).number);
}

bool procfs_has(struct vnode *vnode)
{
	return vnode_type(vnode) == VNODE_FILE && status_of(vnode).volume == VOLUME_PROC;
}

static int describe(struct address address, struct inode *inode)
{
	struct entry entry = tree_entry(address);
	struct vnode_status *status = &inode->status;

	inode->filesystem = &proc_filesystem;
	*status = (struct vnode_status){
		.type = entry.follow ? VNODE_SYMLINK : VNODE_FILE,
		.permissions = entry.follow ? 0777
	                                    : (entry.show || entry.read ? 0444 : 0) |
	                                              (entry.store ? 0200 : 0),
		.links = 1,
		.volume = VOLUME_PROC,
		.modified = fs_now(),
	};
	if (entry.directory) {
		status->type = VNODE_DIRECTORY;
		status->permissions = 0555;
		address.directory = entry.directory;
		address.row = 0;
	}
	status->number = pack(address);
	return 0;
}

/* Moves from a directory to its lowest id from `id` on. Returns that, or NO_ID. */
static int enter_numbered(struct address *address, int id)
{
	address->directory = directories[address->directory].numbered;
	address->row = 0;
	switch (address->directory) {
	case PROCESS:
		return address->pid = subject_next_process(id);
	case THREAD:
		return address->tid = subject_next_thread(address->pid, id);
	case DESCRIPTOR:
		return address->descriptor = next_descriptor(address->pid, id);
	default:
		return NO_ID;
	}
}

/* NO_ID unless the name is one, spelt in the one way. */
static int id_in(struct name name)
{
	int id = 0;

	if (name.length >= ID_TEXT || (name.text[0] == '0' && name.length > 1))
		return NO_ID;
	for (size_t i = 0; i < name.length; i++) {
		if (!is_digit(name.text[i]))
			return NO_ID;
		id = id * 10 + (name.text[i] - '0');
	}
	return id;
}

static bool has_ended(struct address address)
{
	return address.pid && subject_next_process(address.pid) != address.pid;
}

static int find(struct inode *directory, struct name name, struct inode *found)
{
	struct address address = unpack(directory->status.number);
	int id = id_in(name);

	if (has_ended(address))
		return -ENOENT;
	if (id != NO_ID)
		return enter_numbered(&address, id) == id ? describe(address, found) : -ENOENT;
	for (address.row = 1; tree_entry(address).name; address.row++) {
		if (name_is(name, tree_entry(address).name))
			return describe(address, found);
	}
	return -ENOENT;
}

static int next(struct inode *directory, uint32_t *position, struct directory_entry *entry)
{
	struct address address = unpack(directory->status.number);
	struct inode inode;

	address.row = MIN(*position + 1, ROWS - 1);
	if (has_ended(address))
		return 0;
	if (tree_entry(address).name) {
		text_copy(entry->name, tree_entry(address).name, sizeof(entry->name));
		++*position;
	} else {
		int id = enter_numbered(&address, MAX((int)*position - ROWS, 0));

		if (id == NO_ID)
			return 0;
		snprintf(entry->name, sizeof(entry->name), "%d", id);
		*position = ROWS + id + 1;
	}
	describe(address, &inode);
	entry->type = inode.status.type;
	entry->number = inode.status.number;
	return 1;
}

static int follow(const struct inode *link, struct vnode **target)
{
	struct address address = unpack(link->status.number);
	struct entry entry = tree_entry(address);

	return entry.follow ? entry.follow(address, target) : -ENOENT;
}

/* /dev/fd lists no names, so the paths in it cannot be worked out. */
static long name_target(struct vnode *target, char path[PATH_LIMIT])
{
	uint32_t device = status_of(target).device;

	if (device >= DEVICE_DESCRIPTOR)
		return snprintf(path, PATH_LIMIT, "/dev/fd/%u", device - DEVICE_DESCRIPTOR);
	return path_of_file(target, path, PATH_LIMIT);
}

/* As on Linux, `self` is relative. */
static long read_link(const struct inode *link, char *buffer, size_t size)
{
	char *path = kmalloc(PATH_LIMIT);
	struct vnode *target;
	long length = path ? follow(link, &target) : -ENOMEM;

	if (length == 0) {
		length = name_target(target, path);
		vnode_release(target);
	}
	if (length > 0) {
		size_t skipped =
			unpack(link->status.number).directory == ROOT ? strlen("/proc/") : 0;

		length = (long)MIN(size, length - skipped);
		memcpy(buffer, path + skipped, length);
	}
	kfree(path);
	return length == -ERANGE ? -ENAMETOOLONG : length;
}

static void get_status(struct volume_status *status)
{
	*status = (struct volume_status){.magic = PROC_MAGIC, .block_size = PAGE_SIZE};
}

static const struct filesystem proc_filesystem = {
	.get_status = get_status,
	.find = find,
	.next = next,
	.follow = follow,
	.read_link = read_link,
};

void procfs_mount(void)
{
	struct inode inode = {0};

	describe((struct address){.directory = ROOT}, &inode);
	root = mount_add("/proc", "proc", "proc", &inode);
	describe((struct address){.directory = SYSFS}, &inode);
	mount_add("/sys", "sysfs", "sysfs", &inode);
	averages_start();
}
