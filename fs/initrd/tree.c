#include "fs/initrd/tree.h"

#include "kernel/memory.h"

#define MODE_TYPE_SHIFT 12
#define LINK_LIMIT      8 /* symbolic links among one member's parents */

/* The members that are hard links to one file. Usually only one of them carries the data. */
struct link_group {
	struct link_group *next;
	size_t archive_start;
	uint32_t identity[3];
	uint32_t number;
	const char *header;
};

struct builder {
	struct initrd_tree *tree;
	struct link_group *groups;
	unsigned links;  /* followed for the present member */
	bool only_looks; /* and makes no node */
	bool out_of_memory;
};

static void *allocate(struct builder *builder, size_t size)
{
	void *block = kmalloc(size);

	builder->out_of_memory |= !block;
	return block;
}

struct initrd_node *initrd_tree_find(const struct initrd_tree *tree,
                                     const struct initrd_node *directory, struct name name)
{
	struct initrd_node *node = tree->buckets[name_hash(directory, name) % INITRD_BUCKETS];

	while (node && (node->parent != directory ||
	                !names_equal(name, (struct name){node->name, node->name_length})))
		node = node->next_in_bucket;
	return node;
}

static struct initrd_node *add_directory(struct builder *builder, struct initrd_node *parent,
                                         struct name name)
{
	struct initrd_tree *tree = builder->tree;
	struct initrd_node **bucket = &tree->buckets[name_hash(parent, name) % INITRD_BUCKETS];
	struct initrd_node *node = allocate(builder, sizeof(*node));

	if (!node)
		return NULL;
	*node = (struct initrd_node){
		.name = name.text,
		.name_length = name.length,
		.parent = parent,
		.next_in_bucket = *bucket,
		.number = ++tree->numbers,
		.type = VNODE_DIRECTORY,
	};
	*bucket = node;
	*(parent->last_child ? &parent->last_child->next_sibling : &parent->first_child) = node;
	parent->last_child = node;
	return node;
}

/* The node of a name in a directory, which is made if it is missing. */
static struct initrd_node *child(struct builder *builder, struct initrd_node *directory,
                                 struct name name)
{
	if (directory->type != VNODE_DIRECTORY || name.length > NAME_LIMIT)
		return NULL;
	if (name_is(name, "."))
		return directory;
	if (name_is(name, ".."))
		return directory->parent ?: directory;

	struct initrd_node *node = initrd_tree_find(builder->tree, directory, name);

	return node || builder->only_looks ? node : add_directory(builder, directory, name);
}

static struct initrd_node *reach(struct builder *builder, struct initrd_node *node,
                                 struct name path);

/* Where a node leads: "lib/x" may follow a link from "lib" to "usr/lib". */
/* NOLINTNEXTLINE(misc-no-recursion): LINK_LIMIT bounds it */
static struct initrd_node *follow(struct builder *builder, struct initrd_node *node)
{
	while (node && node->type == VNODE_SYMLINK && node->header &&
	       builder->links++ < LINK_LIMIT) {
		struct cpio_member link;

		cpio_decode(node->header, &link);
		node = reach(builder, node->parent,
		             (struct name){link.data, strnlen(link.data, link.size)});
	}
	return node;
}

/* The node of a path, which is made with its parents if need be. NULL if a file is in the way. */
/* NOLINTNEXTLINE(misc-no-recursion): LINK_LIMIT bounds it */
static struct initrd_node *reach(struct builder *builder, struct initrd_node *node,
                                 struct name path)
{
	if (path.length > 0 && path.text[0] == '/')
		node = &builder->tree->root;
	for (struct name name = name_take(&path); node && name.length > 0;
	     name = name_take(&path)) {
		node = follow(builder, node);
		if (node)
			node = child(builder, node, name);
	}
	return node;
}

static enum vnode_type type_of(const struct cpio_member *member)
{
	return member->mode >> MODE_TYPE_SHIFT;
}

static bool is_hard_link(const struct cpio_member *member)
{
	return type_of(member) == VNODE_FILE && member->links > 1;
}

/* A hard link's group, which is made if this is its first member. */
static struct link_group *group_of(struct builder *builder, const struct cpio_reader *reader,
                                   const struct cpio_member *member)
{
	struct link_group *group;

	for (group = builder->groups; group; group = group->next) {
		if (group->archive_start == reader->archive_start &&
		    memcmp(group->identity, member->identity, sizeof(group->identity)) == 0)
			return group;
	}
	group = allocate(builder, sizeof(*group));
	if (!group)
		return NULL;
	group->next = builder->groups;
	group->archive_start = reader->archive_start;
	group->number = ++builder->tree->numbers;
	group->header = member->header;
	memcpy(group->identity, member->identity, sizeof(group->identity));
	builder->groups = group;
	return group;
}

static void find_linked_data(struct builder *builder, struct cpio_reader reader)
{
	struct cpio_member member;

	while (!builder->out_of_memory && cpio_next(&reader, &member)) {
		struct link_group *group = NULL;

		if (is_hard_link(&member) && member.size > 0)
			group = group_of(builder, &reader, &member);
		if (group)
			group->header = member.header;
	}
}

static void add_member(struct builder *builder, const struct cpio_reader *reader,
                       const struct cpio_member *member)
{
	enum vnode_type type = type_of(member);

	if (type != VNODE_FILE && type != VNODE_DIRECTORY && type != VNODE_SYMLINK)
		return;
	builder->links = 0;

	/* Only a directory may stand where there are children already, or at the root. */
	struct initrd_node *node = reach(builder, &builder->tree->root, member->path);
	if (!node || (type != VNODE_DIRECTORY && (node->first_child || !node->parent)))
		return;

	struct link_group *group = is_hard_link(member) ? group_of(builder, reader, member) : NULL;
	node->type = type;
	node->header = group ? group->header : member->header;
	node->number = group ? group->number : ++builder->tree->numbers;
}

void initrd_tree_build(struct initrd_tree *tree, struct cpio_reader *reader)
{
	struct builder builder = {.tree = tree};
	struct cpio_member member;

	tree->root.type = VNODE_DIRECTORY;
	tree->root.number = ++tree->numbers;
	find_linked_data(&builder, *reader);
	while (!builder.out_of_memory && cpio_next(reader, &member))
		add_member(&builder, reader, &member);
	if (builder.out_of_memory)
		reader->cause = "there is no memory to list more files";

	while (builder.groups) {
		struct link_group *group = builder.groups;

		builder.groups = group->next;
		kfree(group);
	}
}

void initrd_tree_ensure_directory(struct initrd_tree *tree, struct name name)
{
	struct builder builder = {.tree = tree};
	struct initrd_node *node = child(&builder, &tree->root, name);

	if (node && node->type != VNODE_DIRECTORY) {
		node->type = VNODE_DIRECTORY;
		node->header = NULL;
		node->number = ++tree->numbers;
	}
}

/* Adds a symbolic link, with its parents, if the path is free. */
static void offer_link(struct initrd_tree *tree, const char *path, const char *target)
{
	struct builder builder = {.tree = tree};
	struct initrd_node *node = reach(&builder, &tree->root, name_of(path));

	/* Only a node that has just been made has neither a member nor children. */
	if (node && node->parent && !node->header && !node->first_child) {
		node->type = VNODE_SYMLINK;
		node->target = target;
	}
}

static bool has_file(struct initrd_tree *tree, const char *path)
{
	struct builder builder = {.tree = tree, .only_looks = true};
	struct initrd_node *node = follow(&builder, reach(&builder, &tree->root, name_of(path)));

	return node && node->type == VNODE_FILE;
}

void initrd_tree_link_busybox(struct initrd_tree *tree)
{
	static const char *const places[] = {"/bin/busybox", "/usr/bin/busybox", "/sbin/busybox",
	                                     "/busybox"};

	for (size_t i = 0; i < ARRAY_SIZE(places); i++) {
		if (has_file(tree, places[i])) {
			offer_link(tree, "/bin/sh", places[i]);
			offer_link(tree, "/usr/bin/env", places[i]);
			return;
		}
	}
}

void initrd_tree_link_mounts(struct initrd_tree *tree)
{
	offer_link(tree, "/etc/mtab", "/proc/mounts");
}
