/*
 * There is no disk to load a vnode from again, so a file is its vnode, and is never cached.
 *
 * Unlike a disk's, this directory lock is held while waiting for memory. Neither reclaim nor an
 * exit takes it, so the wait ends.
 */
#include "fs/tmpfs/tmpfs.h"

#include <ebb/stats.h>

#include "fs/cache.h"
#include "fs/mount.h"
#include "fs/tmpfs/directory.h"
#include "kernel/memory.h"
#include "lib/errno.h"
#include "lib/panic.h"

/*
 * What a file or a name wires is counted in tokens, each good for about this many bytes. With one
 * for each frame they wire an eighth of RAM at most, and allow as many files as Linux does. A memfd
 * needs none, so that a full /tmp does not stop the programs that use one.
 */
#define TOKEN_BYTES     512
#define TOKENS_PER_FILE 2

struct node {
	struct vnode vnode;
	struct tmpfs_directory directory;
	uint32_t tokens;
	char *text; /* a symbolic link's target, or an unnamed file's label */
};

static const struct filesystem tmpfs;
static struct mutex directory_lock;
static uint32_t token_limit, tokens_taken;
static uint64_t last_number;

static struct node *node_of(struct inode *inode)
{
	return container_of(inode->own_vnode, struct node, vnode);
}

static struct tmpfs_entry *entry_in(struct inode *directory, struct name name)
{
	return tmpfs_entry_find(&node_of(directory)->directory, name);
}

static void return_tokens(uint32_t tokens)
{
	__atomic_sub_fetch(&tokens_taken, tokens, __ATOMIC_RELAXED);
}

static bool take_tokens(uint32_t tokens)
{
	if (!tokens || __atomic_add_fetch(&tokens_taken, tokens, __ATOMIC_RELAXED) <= token_limit)
		return true;
	return_tokens(tokens);
	return false;
}

static void get_status(struct volume_status *status)
{
	struct ebb_room room = ebb_anonymous_files_room(memory_manager);
	uint32_t taken = MIN(__atomic_load_n(&tokens_taken, __ATOMIC_RELAXED), token_limit);

	*status = (struct volume_status){
		.magic = TMPFS_MAGIC,
		.block_size = PAGE_SIZE,
		.blocks = room.limit,
		.free_blocks = room.limit - MIN(room.used, room.limit),
		.files = token_limit / TOKENS_PER_FILE,
		.free_files = (token_limit - taken) / TOKENS_PER_FILE,
	};
}

static int find(struct inode *directory, struct name name, struct inode *found)
{
	const struct tmpfs_entry *entry = entry_in(directory, name);

	if (!entry)
		return name.length > TMPFS_NAME_LIMIT ? -ENAMETOOLONG : -ENOENT;
	found->own_vnode = entry->vnode;
	return 0;
}

static int next(struct inode *directory, uint32_t *position, struct directory_entry *result)
{
	const struct tmpfs_entry *entry = tmpfs_entry_at(&node_of(directory)->directory, *position);

	if (!entry)
		return 0;
	result->type = vnode_type(entry->vnode);
	result->number = entry->vnode->inode.status.number;
	memcpy(result->name, entry->text, entry->length);
	result->name[entry->length] = '\0';
	*position = entry->position + 1;
	return 1;
}

static bool is_writable(void)
{
	return true;
}

/* The largest target fills a block of the heap, so it cannot share one with its node. */
static char *copy_text(const char *text)
{
	char *copy = kmalloc(strlen(text) + 1);

	return copy ? memcpy(copy, text, strlen(text) + 1) : NULL;
}

static int make_node(enum volume_number volume, const struct new_file *file, struct vnode **made)
{
	size_t length = file->target ? strlen(file->target) : 0;
	uint32_t tokens =
		volume == VOLUME_MEMFD ? 0 : TOKENS_PER_FILE + DIV_ROUND_UP(length, TOKEN_BYTES);

	if (!take_tokens(tokens))
		return -ENOSPC;

	struct node *node = kmalloc(sizeof(*node));
	char *text = length ? copy_text(file->target) : NULL;

	if (!node || (length && !text)) {
		kfree(node);
		kfree(text);
		return_tokens(tokens);
		return -ENOMEM;
	}
	node->tokens = tokens;
	node->text = text;
	list_init(&node->directory.entries);
	node->vnode = (struct vnode){
		.inode = {.filesystem = &tmpfs, .target = text, .own_vnode = &node->vnode},
		.references = 1,
		.removed = true,
		.seals = volume == VOLUME_MEMFD ? 0 : SEAL_SEAL,
	};
	node->vnode.inode.status = (struct vnode_status){
		.type = file->type,
		.permissions = file->permissions,
		.volume = volume,
		.number = __atomic_add_fetch(&last_number, 1, __ATOMIC_RELAXED),
		.size = file->type == VNODE_SYMLINK ? length : 0,
		.modified = fs_now(),
	};
	*made = &node->vnode;
	return 0;
}

static int make(struct inode *directory, const struct new_file *file, struct vnode **made)
{
	return make_node(directory->status.volume, file, made);
}

static int discard(struct inode *inode)
{
	struct node *node = node_of(inode);

	return_tokens(node->tokens);
	kfree(node->text);
	kfree(node);
	return 0;
}

/* A directory's links are its name, its own "." and the ".." of each directory in it. */
static void count_link(struct inode *directory, struct inode *inode, int change)
{
	bool is_directory = inode->status.type == VNODE_DIRECTORY;

	inode->status.links += is_directory ? 2 * change : change;
	directory->status.links += is_directory ? change : 0;
}

/* A file's first name comes with its own tokens. */
static int link(struct inode *directory, struct name name, struct inode *inode)
{
	uint32_t tokens = inode->status.links > 0;

	if (!take_tokens(tokens))
		return -ENOSPC;

	struct tmpfs_entry *entry = tmpfs_entry_add(&node_of(directory)->directory, name);

	if (!entry) {
		return_tokens(tokens);
		return -ENOMEM;
	}
	entry->vnode = inode->own_vnode;
	count_link(directory, inode, 1);
	return 0;
}

static void drop_link(struct inode *directory, struct inode *inode)
{
	count_link(directory, inode, -1);
	return_tokens(inode->status.links > 0);
}

static int unlink(struct inode *directory, struct name name, struct inode *inode)
{
	tmpfs_entry_remove(entry_in(directory, name));
	drop_link(directory, inode);
	return 0;
}

static int rename(struct inode *from, struct name old_name, struct inode *inode, struct inode *to,
                  struct name name, struct inode *replaced)
{
	struct tmpfs_entry *entry =
		entry_in(to, name) ?: tmpfs_entry_add(&node_of(to)->directory, name);

	if (!entry)
		return -ENOMEM;
	if (entry->vnode == inode->own_vnode)
		return 0; /* POSIX leaves two names of one file alone */
	if (replaced)
		drop_link(to, replaced);
	entry->vnode = inode->own_vnode;
	count_link(to, inode, 1);
	tmpfs_entry_remove(entry_in(from, old_name));
	count_link(from, inode, -1);
	return 0;
}

/* A size takes no room; pages do. */
static int resize(struct inode *file, uint64_t size)
{
	return size > EBB_MAX_FILE_SIZE ? -EFBIG : 0;
}

static const struct filesystem tmpfs = {
	.directory_lock = &directory_lock,
	.get_status = get_status,
	.find = find,
	.next = next,
	.is_writable = is_writable,
	.unlink = unlink,
	.discard = discard,
	.rename = rename,
	.resize = resize,
	.make = make,
	.link = link,
};

void tmpfs_mount(const char *path, enum volume_number volume)
{
	struct ebb_stats stats;
	struct vnode *root;

	ebb_stats(memory_manager, &stats);
	token_limit = (uint32_t)stats.pages_total;

	int error = make_node(volume, &(struct new_file){VNODE_DIRECTORY, 01777, NULL}, &root);

	ASSERT(!error);
	root->removed = false;
	root->inode.status.links = 2;
	mount_add(path, "tmpfs", "tmpfs", &root->inode);
}

int tmpfs_make_unnamed(enum volume_number volume, const char *label, struct vnode **made)
{
	return make_node(volume, &(struct new_file){VNODE_FILE, 0777, label}, made);
}

void tmpfs_on_unmapped(struct vnode *file, void (*unmapped)(struct vnode *file))
{
	file->unmapped = unmapped;
}

void tmpfs_set_has_id(struct vnode *file, bool has_id)
{
	file->has_id = has_id;
}
