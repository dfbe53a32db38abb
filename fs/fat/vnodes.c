#include "fs/fat/vnodes.h"

#include "fs/fat/data.h"
#include "fs/fat/link.h"
#include "fs/fat/recovery.h"
#include "fs/fat/table.h"
#include "fs/fat/timestamp.h"
#include "kernel/log.h"
#include "kernel/memory.h"
#include "kernel/thread.h"
#include "lib/errno.h"
#include "lib/panic.h"

#define MSDOS_SUPER_MAGIC 0x4d44
#define ROOT_NUMBER       1

/* How long booting waits for a dirty volume's recovery. After that, only the volume's users do. */
#define RECOVERY_PATIENCE_NS NS_PER_SECOND

static struct fat_volume volume;

static struct ebb_volume *write_back;
static struct mutex directory_lock;
static struct condition recovery_begun, recovery_ended; /* each is signalled once */

static const struct filesystem fat_filesystem;

/* Unlocks the volume on the way out of a function that returns `result`. */
static int unlock_with(int result)
{
	mutex_unlock(&volume.lock);
	return result;
}

/* FAT has no inode numbers. A file is known by its slot, a directory by the slot of its ".". */
static uint64_t number_of(const struct fat_node *node)
{
	if (!fat_is_directory(node))
		return node->address / sizeof(union fat_slot);
	if (node->address == 0)
		return ROOT_NUMBER;
	return fat_cluster_address(&volume, node->chain.first) / sizeof(union fat_slot);
}

static enum vnode_type type_of(const struct fat_node *node)
{
	return fat_is_directory(node) ? VNODE_DIRECTORY : VNODE_FILE;
}

static void describe(struct inode *inode)
{
	const struct fat_node *node = &inode->fat;

	inode->filesystem = &fat_filesystem;
	inode->volume = write_back;
	inode->status = (struct vnode_status){
		.type = type_of(node),
		.permissions = node->attributes & FAT_READ_ONLY ? 0555 : 0755,
		.links = 1,
		.volume = VOLUME_FAT,
		.number = number_of(node),
		.size = node->size,
		.modified = fat_timestamp_to_seconds(node->modified),
	};
}

static void get_status(struct volume_status *status)
{
	uint32_t available;

	mutex_lock(&volume.lock);
	fat_table_available(&volume, &available);
	*status = (struct volume_status){
		.magic = MSDOS_SUPER_MAGIC,
		.block_size = volume.cluster_bytes,
		.blocks = volume.real_clusters,
		.free_blocks = available,
	};
	mutex_unlock(&volume.lock);
}

static bool is_writable(void)
{
	return !volume.read_only;
}

static int find(struct inode *directory, struct name name, struct inode *found)
{
	struct fat_name wanted;
	int error = fat_name_from_utf8(&wanted, name.text, name.length);

	if (error)
		return error == -EINVAL ? -ENOENT : error;
	mutex_lock(&volume.lock);
	error = fat_directory_find(&volume, &directory->fat, &wanted, &found->fat);
	if (!error)
		describe(found);
	return unlock_with(error);
}

static int next(struct inode *directory, uint32_t *position, struct directory_entry *entry)
{
	struct fat_entry found;

	mutex_lock(&volume.lock);
	int result = fat_directory_next(&volume, &directory->fat, position, &found);
	if (result > 0) {
		entry->type = type_of(&found.node);
		entry->number = number_of(&found.node);
		fat_name_to_utf8(&found.name, entry->name);
	}
	return unlock_with(result);
}

static int read_pages(struct inode *file, uint32_t index, const struct ebb_frame *frames,
                      unsigned count)
{
	mutex_lock(&volume.lock);
	return unlock_with(
		fat_read_pages(&volume, &(struct fat_pages){&file->fat, index, count, frames}));
}

static int write_runs(const struct ebb_file_run *runs, unsigned count, bool urgent)
{
	struct fat_pages files[EBB_MAX_RUNS];

	for (unsigned i = 0; i < count; i++) {
		struct inode *file = runs[i].context;

		files[i] = (struct fat_pages){&file->fat, runs[i].index, runs[i].count,
		                              runs[i].frames};
	}
	mutex_lock(&volume.lock);
	return unlock_with(fat_write_pages(&volume, files, count, urgent));
}

static int create(struct inode *directory, struct name name, enum vnode_type type,
                  struct inode *made)
{
	struct fat_name new_name;
	int error = fat_name_from_utf8(&new_name, name.text, name.length);

	if (error)
		return error;
	made->fat = (struct fat_node){
		.attributes = type == VNODE_DIRECTORY ? FAT_DIRECTORY : FAT_ARCHIVE,
		.modified = fat_timestamp_from_seconds(fs_now()),
	};
	mutex_lock(&volume.lock);
	error = fat_create(&volume, &directory->fat, &new_name, &made->fat);
	describe(made);
	return unlock_with(error);
}

static int unlink_inode(struct inode *directory, struct name name, struct inode *inode)
{
	mutex_lock(&volume.lock);
	return unlock_with(fat_unlink(&volume, &directory->fat, &inode->fat));
}

static int rename_inode(struct inode *from, struct name old_name, struct inode *inode,
                        struct inode *to, struct name name, struct inode *replaced)
{
	struct fat_name new_name;
	int error = fat_name_from_utf8(&new_name, name.text, name.length);

	if (error)
		return error;
	mutex_lock(&volume.lock);
	error = fat_rename(&volume, &from->fat, &inode->fat, &to->fat, &new_name,
	                   replaced ? &replaced->fat : NULL);
	inode->status.number = number_of(&inode->fat);
	return unlock_with(error);
}

static int resize(struct inode *file, uint64_t size)
{
	mutex_lock(&volume.lock);
	return unlock_with(fat_node_resize(&volume, &file->fat, size));
}

static int set_modified(struct inode *inode, int64_t seconds)
{
	mutex_lock(&volume.lock);
	return unlock_with(
		fat_node_set_modified(&volume, &inode->fat, fat_timestamp_from_seconds(seconds)));
}

static int complete(struct inode *file, uint64_t size)
{
	mutex_lock(&volume.lock);
	return unlock_with(fat_fill_holes(&volume, &file->fat, size));
}

static bool is_complete(const struct inode *file)
{
	return file->fat.listed_size == file->fat.size;
}

static int discard(struct inode *inode)
{
	mutex_lock(&volume.lock);
	return unlock_with(fat_node_discard(&volume, &inode->fat));
}

static int flush(void)
{
	mutex_lock(&volume.lock);
	return unlock_with(fat_flush(&volume));
}

static const struct filesystem fat_filesystem = {
	.directory_lock = &directory_lock,
	.get_status = get_status,
	.find = find,
	.next = next,
	.read_pages = read_pages,
	.is_writable = is_writable,
	.create = create,
	.unlink = unlink_inode,
	.rename = rename_inode,
	.resize = resize,
	.set_modified = set_modified,
	.complete = complete,
	.is_complete = is_complete,
	.discard = discard,
	.flush = flush,
};

static bool try_device(struct block_device *device, const char *mount_point)
{
	const char *cause;
	int error = fat_mount(&volume, device, &cause);

	if (error == -ENODEV)
		return false;
	if (!error && block_claim(device, mount_point) != NULL) {
		fat_unmount(&volume);
		error = -EBUSY;
		cause = "it is in use";
	}
	if (error) {
		log_message("%s: cannot mount %s: %s", mount_point, device->name, cause);
		return false;
	}
	log_message("%s: FAT%u on %s, %lu KiB%s", mount_point, volume.bits, device->name,
	            (uint64_t)volume.clusters * volume.cluster_bytes / KIB,
	            volume.read_only ? ", read-only because the disk is write-protected" : "");
	return true;
}

/* Nothing can be found meanwhile, so no node is in use, and there is nothing to write back. */
static void recover(void)
{
	mutex_lock(&directory_lock);
	condition_signal(&recovery_begun);
	mutex_lock(&volume.lock);
	if (volume.needs_recovery && !volume.read_only)
		fat_recover(&volume);
	volume.page_out_thread = thread_current();
	mutex_unlock(&volume.lock);
	mutex_unlock(&directory_lock);
	condition_signal(&recovery_ended);
}

static void await_signal(struct condition *condition, uint64_t deadline_ns)
{
	while (condition_ticket(condition) == 0 &&
	       condition_wait(condition, 0, deadline_ns, WAIT_UNINTERRUPTIBLE) == 0)
		continue;
}

static void run_write_back(void *unused)
{
	(void)unused;
	recover();
	ebb_volume_run(write_back);
}

/* Some vnodes always stay clean, so that opening a file never means writing another one back. */
static void start_write_back(void)
{
	write_back = ebb_volume_create(
		memory_manager, &(struct ebb_volume_config){.write = write_runs,
	                                                    .max_dirty_files = VNODE_POOL * 3 / 4});
	ASSERT(write_back);
	thread_start_essential("writeback", PRIORITY_SYSTEM, run_write_back, NULL);
}

int fat_sync_attached(void)
{
	await_signal(&recovery_ended, NO_DEADLINE);
	mutex_lock(&volume.lock);
	return unlock_with(fat_sync(&volume));
}

bool fat_attach(struct block_device *device, const char *mount_point, struct inode *root)
{
	if (!try_device(device, mount_point))
		return false;
	start_write_back();
	await_signal(&recovery_begun, NO_DEADLINE);
	await_signal(&recovery_ended, clock_now_ns() + RECOVERY_PATIENCE_NS);
	fat_root(&volume, &root->fat);
	describe(root);
	return true;
}
