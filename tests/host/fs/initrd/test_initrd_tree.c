/* Archives as people make them with cpio. */
#include "fs/initrd/tree.h"
#include "tests/host/fs/initrd/boot_heap.h"
#include "tests/host/fs/workshop.h"

static struct initrd_tree tree;
static struct cpio_reader reader;

static void build(const uint8_t *image, size_t size, size_t memory)
{
	reader = (struct cpio_reader){.image = (const char *)image, .size = size};
	memset(&tree, 0, sizeof(tree));
	boot_heap_reset(memory);
	initrd_tree_build(&tree, &reader);
}

/* Builds the tree of what a script prints. It runs among a few files, and `pack` calls cpio. */
static void build_from(const char *script)
{
	size_t size;

	shell("rm -rf files; mkdir -p files/usr/lib; cd files; printf one >a; printf two "
	      ">usr/lib/b;"
	      "pack() { cpio --quiet -o -H ${1:-newc}; }; { %s; } >../image",
	      script);

	const uint8_t *image = map_file("image", &size);
	build(image, size, MIB);
}

static const struct initrd_node *find(const char *text)
{
	const struct initrd_node *node = &tree.root;

	for (struct name path = name_of(text); node && path.length > 0;)
		node = initrd_tree_find(&tree, node, name_take(&path));
	return node;
}

static void assert_holds(const char *path, enum vnode_type type, const char *data)
{
	const struct initrd_node *node = find(path);
	struct cpio_member member;

	assert_non_null(node);
	assert_int_equal(node->type, type);
	cpio_decode(node->header, &member);
	assert_true(name_is((struct name){member.data, member.size}, data));
}

TEST(any_order_and_any_prefix_give_the_same_tree)
{
	static const char *const scripts[] = {
		"find . | pack",
		"find . -depth | pack crc",
		"find * -type f | pack",
		"printf '%s\\n' ./a usr/./lib//b | pack",
		"printf '%s\\n' usr/../a usr/lib/b | pack",
		"head -c 512 /dev/zero; find . | pack; head -c 5000 /dev/zero",
	};

	for (size_t i = 0; i < ARRAY_SIZE(scripts); i++) {
		build_from(scripts[i]);
		assert_null(reader.cause);
		assert_holds("a", VNODE_FILE, "one");
		assert_holds("usr/lib/b", VNODE_FILE, "two");
		assert_ptr_equal(tree.root.first_child->next_sibling, tree.root.last_child);
	}
}

TEST(hard_links_share_their_data_and_number)
{
	build_from("ln a c; ln a usr/d; ln usr/lib/b e; touch f; ln f g; find . | pack");
	assert_holds("a", VNODE_FILE, "one");
	assert_holds("c", VNODE_FILE, "one");
	assert_holds("usr/d", VNODE_FILE, "one");
	assert_holds("e", VNODE_FILE, "two");
	assert_holds("g", VNODE_FILE, "");
	assert_int_equal(find("a")->number, find("usr/d")->number);
	assert_int_not_equal(find("a")->number, find("e")->number);
}

TEST(a_later_archive_adds_to_and_replaces_an_earlier_one)
{
	build_from("ln a c; ln -s usr/lib lib; find . | pack;"
	           "printf new >a; printf three >lib/d; printf '%s\\n' a lib/d | pack");
	assert_null(reader.cause);
	assert_holds("a", VNODE_FILE, "new");
	assert_holds("c", VNODE_FILE, "one");
	assert_holds("lib", VNODE_SYMLINK, "usr/lib");
	assert_holds("usr/lib/d", VNODE_FILE, "three");
}

TEST(a_member_behind_a_looping_link_is_left_out)
{
	build_from("ln -s usr usr2; mv usr real; mv usr2 usr; echo usr | pack;"
	           "rm usr; mv real usr; printf '%s\\n' usr/lib/b a | pack");
	assert_null(find("usr/lib"));
	assert_holds("a", VNODE_FILE, "one");
}

TEST(a_mount_point_is_a_directory_whatever_the_archive_holds)
{
	build_from("touch dev; find . | pack");
	initrd_tree_ensure_directory(&tree, name_of("dev"));
	initrd_tree_ensure_directory(&tree, name_of("boot"));
	assert_int_equal(find("dev")->type, VNODE_DIRECTORY);
	assert_int_equal(find("boot")->type, VNODE_DIRECTORY);
}

TEST(an_unusable_archive_is_refused_with_its_cause)
{
	static const char *const cases[][2] = {
		{"find . | pack | gzip", "gzip"},
		{"find . | pack odc", "odc"},
		{"find . | pack bin", "old binary"},
		{"tar c .", "tar archive"},
		{"seq 100", "not a cpio archive"},
		{"echo a | pack | sed s/0000/00x0/", "header is damaged"},
		{"echo a | pack crc | sed s/one/two/", "checksum"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		build_from(cases[i][0]);
		assert_non_null(reader.cause);
		assert_contains(reader.cause, cases[i][1]);
	}
}

TEST(a_truncated_archive_keeps_its_whole_members)
{
	build_from("printf '%s\\n' a usr/lib/b | pack");

	const char *image = reader.image;
	const char *trailer = memmem(image, reader.size, "TRAILER", strlen("TRAILER"));
	size_t first_end = find("usr/lib/b")->header - image;
	for (size_t size = first_end; image + size < trailer; size++) {
		build((const uint8_t *)image, size, MIB);
		assert_contains(reader.cause, "truncated");
		assert_holds("a", VNODE_FILE, "one");
	}
}

TEST(running_out_of_memory_is_reported)
{
	build_from("find . | pack");
	build((const uint8_t *)reader.image, reader.size, 2 * sizeof(struct initrd_node));
	assert_contains(reader.cause, "no memory");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(any_order_and_any_prefix_give_the_same_tree),
		cmocka_unit_test(hard_links_share_their_data_and_number),
		cmocka_unit_test(a_later_archive_adds_to_and_replaces_an_earlier_one),
		cmocka_unit_test(a_member_behind_a_looping_link_is_left_out),
		cmocka_unit_test(a_mount_point_is_a_directory_whatever_the_archive_holds),
		cmocka_unit_test(an_unusable_archive_is_refused_with_its_cause),
		cmocka_unit_test(a_truncated_archive_keeps_its_whole_members),
		cmocka_unit_test(running_out_of_memory_is_reported),
	};

	return cmocka_run_group_tests(tests, workshop_enter, workshop_leave);
}
