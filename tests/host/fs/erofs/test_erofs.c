/* The EROFS reader, on images from mkfs.erofs. */
#include <stdio.h>
#include <stdlib.h>

#include "fs/erofs/format.h"
#include "fs/path.h"
#include "lib/errno.h"
#include "tests/host/fs/erofs/image_in_memory.h"
#include "tests/host/fs/workshop.h"

#define NAMES 1500

static const char *const layouts[] = {"-E force-inode-compact -T 1000000000",
                                      "-E force-inode-extended,noinline_data"};
static const size_t sizes[] = {0, 1, 4000, 4095, 4096, 4097, 8192, 9000, 64 * PAGE_SIZE};

static uint8_t *bytes;
static size_t size;
static const char *cause;

static int make_tree(void **state)
{
	workshop_enter(state);
	shell("mkdir -p tree/many tree/empty && seq 100000 >numbers");
	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++)
		shell("head -c %zu numbers >tree/%zu", sizes[i], sizes[i]);
	shell("cd tree && chmod 751 1 && ln 1 hard && touch -d @1000000000 1 && mkfifo fifo && "
	      "ln -s ../where short && ln -s $(printf %%04095d 7) long && "
	      "cd many && touch $(seq 2 2 %d) é ' ' $(printf z%%0253d 0)",
	      2 * NAMES);
	return 0;
}

static int make_image(const char *options)
{
	shell("rm -f image && mkfs.erofs --quiet %s image tree", options);
	bytes = map_file("image", &size);
	return open_image(bytes, size, &cause);
}

static struct inode find(const struct inode *directory, const char *name)
{
	struct inode found;

	assert_int_equal(erofs_find(&image, directory, name_of(name), &found), 0);
	return found;
}

static int find_error(const struct inode *directory, const char *name)
{
	return erofs_find(&image, directory, name_of(name), &(struct inode){0});
}

TEST(files_read_back_with_zeros_after_their_ends_in_one_request)
{
	static uint8_t expected[64 * PAGE_SIZE], got[64 * PAGE_SIZE];

	for (size_t layout = 0; layout < ARRAY_SIZE(layouts); layout++) {
		assert_int_equal(make_image(layouts[layout]), 0);
		for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
			char name[16];
			FILE *numbers = fopen("numbers", "r");

			memset(expected, 0, sizeof(expected));
			assert_int_equal(fread(expected, 1, sizes[i], numbers), sizes[i]);
			fclose(numbers);
			snprintf(name, sizeof(name), "%zu", sizes[i]);

			struct inode file = find(&root, name);

			assert_int_equal(file.status.size, sizes[i]);
			data_requests = 0;
			assert_int_equal(read_file_pages(&file, 0, 64, got), 0);
			assert_memory_equal(got, expected, sizeof(got));
			assert_true(data_requests <= 1);
			assert_int_equal(read_file_pages(&file, 2, 3, got), 0);
			assert_memory_equal(got, expected + 2 * PAGE_SIZE, 3 * PAGE_SIZE);
		}
	}
}

TEST(modes_times_and_both_kinds_of_link_are_kept)
{
	char target[PATH_LIMIT];

	for (size_t layout = 0; layout < ARRAY_SIZE(layouts); layout++) {
		assert_int_equal(make_image(layouts[layout]), 0);

		struct inode file = find(&root, "1"), link = find(&root, "short");

		assert_int_equal(file.status.permissions, 0751);
		assert_int_equal(file.status.modified, 1000000000);
		assert_int_equal(file.status.links, 2);
		assert_int_equal(file.status.number, find(&root, "hard").status.number);
		assert_int_equal(link.status.type, VNODE_SYMLINK);
		assert_int_equal(erofs_read_link(&image, &link, target, sizeof(target)), 8);
		assert_memory_equal(target, "../where", 8);
		link = find(&root, "long");
		assert_int_equal(erofs_read_link(&image, &link, target, sizeof(target)), 4095);
		assert_memory_equal(target + 4090, "00007", 5);
	}
}

TEST(a_directory_of_many_blocks_lists_and_finds_each_name_and_no_other)
{
	assert_int_equal(make_image(""), 0);

	struct inode many = find(&root, "many"), empty = find(&root, "empty");
	struct directory_entry entry;
	uint32_t position = 0, listed = 0;

	assert_int_equal(erofs_next(&image, &empty, &position, &entry), 0);
	assert_true(many.status.size > 5 * PAGE_SIZE);
	for (position = 0; erofs_next(&image, &many, &position, &entry) > 0; listed++) {
		assert_int_equal(entry.type, VNODE_FILE);
		assert_int_equal(find(&many, entry.name).status.number, entry.number);
	}
	assert_int_equal(listed, NAMES + 3);

	for (unsigned number = 1; number <= 2 * NAMES; number++) {
		snprintf(entry.name, sizeof(entry.name), "%u", number);
		assert_int_equal(find_error(&many, entry.name), number % 2 ? -ENOENT : 0);
	}
	assert_int_equal(find_error(&many, "\x01"), -ENOENT);
	assert_int_equal(find_error(&many, "\xff"), -ENOENT);
}

TEST(what_is_not_read_is_refused_by_name)
{
	assert_int_equal(make_image("-z lz4"), -EOPNOTSUPP);
	assert_contains(cause, "compressed");
	assert_int_equal(make_image("--chunksize=4096"), -EOPNOTSUPP);
	assert_contains(cause, "chunks");

	assert_int_equal(make_image("-E nosbcrc"), 0);
	assert_int_equal(find_error(&root, "fifo"), -EOPNOTSUPP);
	assert_contains(logged, "no file, directory or symbolic link");

	struct erofs_super_block *super = (void *)(bytes + EROFS_SUPER_OFFSET);

	bytes[image.inode_area + find(&root, "1").status.number * EROFS_NID_BYTES] =
		EROFS_COMPRESSED_COMPACT << EROFS_I_DATALAYOUT_SHIFT;
	assert_int_equal(find_error(&root, "1"), -EOPNOTSUPP);
	assert_contains(logged, "compressed");
	super->feature_incompat |= 1U << 20;
	assert_int_equal(open_image(bytes, size, &cause), -EOPNOTSUPP);
	super->blkszbits = 9;
	assert_int_equal(open_image(bytes, size, &cause), -EOPNOTSUPP);
	assert_contains(cause, "-b 4096");
	super->magic++;
	assert_int_equal(open_image(bytes, size, &cause), -ENODEV);
}

TEST(damage_gives_an_error_and_spares_the_other_files)
{
	assert_int_equal(make_image(""), 0);
	assert_int_equal(open_image(bytes, size - PAGE_SIZE, &cause), -EUCLEAN);
	assert_contains(cause, "cut short");
	bytes[PAGE_SIZE - 1] ^= 1;
	assert_int_equal(open_image(bytes, size, &cause), -EUCLEAN);
	assert_contains(cause, "superblock");

	assert_int_equal(make_image("-E nosbcrc"), 0);

	struct inode many = find(&root, "many");
	uint64_t nid = find(&root, "8192").status.number;
	struct erofs_inode_compact *raw =
		(void *)(bytes + image.inode_area + nid * EROFS_NID_BYTES);

	raw->raw_blkaddr = size / PAGE_SIZE - 1;
	assert_int_equal(find_error(&root, "8192"), -EUCLEAN);
	assert_contains(logged, "is damaged");
	memset(bytes + many.erofs.start, 0xff, PAGE_SIZE);
	assert_int_equal(find_error(&many, "10"), -EUCLEAN);
	assert_int_equal(erofs_next(&image, &many, &(uint32_t){0}, &(struct directory_entry){0}),
	                 -EUCLEAN);
	assert_int_equal(find_error(&root, "9000"), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(files_read_back_with_zeros_after_their_ends_in_one_request),
		cmocka_unit_test(modes_times_and_both_kinds_of_link_are_kept),
		cmocka_unit_test(a_directory_of_many_blocks_lists_and_finds_each_name_and_no_other),
		cmocka_unit_test(what_is_not_read_is_refused_by_name),
		cmocka_unit_test(damage_gives_an_error_and_spares_the_other_files),
	};

	return cmocka_run_group_tests(tests, make_tree, workshop_leave);
}
