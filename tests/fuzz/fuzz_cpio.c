/* Any bytes as an initrd give a tree whose every name and file lies within them. */
#include <assert.h>

#include "fs/initrd/tree.h"
#include "tests/host/fs/initrd/boot_heap.h"

static void check_node(const struct initrd_tree *tree, const struct initrd_node *node,
                       const struct cpio_reader *reader)
{
	struct name name = {node->name, node->name_length};
	struct cpio_member member;

	assert(name.length > 0 && name.length <= NAME_LIMIT);
	assert(!memchr(name.text, '/', name.length) && !memchr(name.text, '\0', name.length));
	assert(node->parent->type == VNODE_DIRECTORY);
	assert(initrd_tree_find(tree, node->parent, name) == node);
	if (node->type == VNODE_DIRECTORY)
		return;
	cpio_decode(node->header, &member);
	assert(member.data + member.size <= reader->image + reader->size);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct cpio_reader reader = {.image = (const char *)data, .size = size};
	struct initrd_tree tree = {0};

	boot_heap_reset(64 * KIB);
	initrd_tree_build(&tree, &reader);
	initrd_tree_ensure_directory(&tree, name_of("boot"));
	for (size_t bucket = 0; bucket < INITRD_BUCKETS; bucket++) {
		for (struct initrd_node *node = tree.buckets[bucket]; node;
		     node = node->next_in_bucket)
			check_node(&tree, node, &reader);
	}
	return 0;
}
