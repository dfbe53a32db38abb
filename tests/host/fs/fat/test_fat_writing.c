/* Whatever is written, fsck.fat finds the volume clean and mtools reads the same bytes. */
#include <stdio.h>
#include <stdlib.h>

#include "fs/fat/doomed.h"
#include "fs/fat/metadata.h"
#include "fs/fat/table.h"
#include "tests/host/fs/fat/fat_rig.h"

#define FILES   12
#define FOLDERS 3
#define STEPS   400

/* What each file of the random test should be. */
static struct model {
	bool exists;
	unsigned folder;
	char name[64];
	struct fat_node node;
	uint8_t bytes[BUFFER_BYTES];
} models[FILES];

static struct fat_node folders[FOLDERS];
static const char *const folder_names[FOLDERS] = {".", "One", "Another folder"};

static unsigned below(size_t limit)
{
	return random() % limit;
}

static void choose_place(struct model *file, unsigned step)
{
	static const char *const stems[] = {"F", "f", "A much longer name ", "Grüße-Ж"};

	file->folder = below(FOLDERS);
	snprintf(file->name, sizeof(file->name), "%s%u.DAT", stems[below(ARRAY_SIZE(stems))], step);
}

static void resize_file(struct model *file)
{
	size_t size = below(below(2) ? BUFFER_BYTES : 3 * PAGE_SIZE);

	assert_int_equal(fat_node_resize(&volume, &file->node, size), 0);
	memset(file->bytes + size, 0, BUFFER_BYTES - size);
}

/* Writes some pages, in no order, as the laundry does. */
static void write_file(struct model *file)
{
	unsigned first = below(file->node.size / PAGE_SIZE + 1);
	unsigned count = 1 + below(BUFFER_PAGES - first);
	size_t start = first * PAGE_SIZE;
	size_t end = MIN(start + count * PAGE_SIZE, file->node.size);
	uint32_t noise = random();

	for (size_t at = start; at < end; at++)
		file->bytes[at] = (noise = noise * 1664525 + 1013904223) >> 24;
	memcpy(buffer, file->bytes, BUFFER_BYTES);
	memset(buffer + file->node.size, 0xee, BUFFER_BYTES - file->node.size);
	assert_int_equal(store_pages(&file->node, first, count), 0);
}

static void move_file(struct model *file, unsigned step)
{
	struct fat_node *from = &folders[file->folder];
	struct model *other = &models[below(FILES)];
	struct fat_node *replaced = other != file && other->exists ? &other->node : NULL;

	choose_place(file, step);
	if (replaced) {
		file->folder = other->folder;
		memcpy(file->name, other->name, sizeof(file->name));
		other->exists = false;
	}
	assert_int_equal(
		rename_node(from, &file->node, &folders[file->folder], file->name, replaced), 0);
	if (replaced)
		assert_int_equal(fat_node_discard(&volume, replaced), 0);
}

static void take_step(struct model *file, unsigned step)
{
	unsigned choice = below(20);

	if (!file->exists) {
		choose_place(file, step);
		file->node = must_create(&folders[file->folder], file->name, FAT_ARCHIVE);
		file->exists = true;
		memset(file->bytes, 0, BUFFER_BYTES);
	} else if (choice == 0) {
		assert_int_equal(remove_node(&folders[file->folder], &file->node), 0);
		file->exists = false;
	} else if (choice < 3) {
		move_file(file, step);
	} else if (choice < 11) {
		resize_file(file);
	} else {
		write_file(file);
	}
	if (file->exists) {
		assert_int_equal(load_pages(&file->node, 0, BUFFER_PAGES), 0);
		assert_true(memcmp(buffer, file->bytes, BUFFER_BYTES) == 0);
	}
}

static void save_expected(struct model *file)
{
	char path[128];

	assert_int_equal(fat_fill_holes(&volume, &file->node, UINT32_MAX), 0);
	snprintf(path, sizeof(path), "expected/%s/%s", folder_names[file->folder], file->name);

	FILE *stream = fopen(path, "w");
	assert_int_equal(fwrite(file->bytes, 1, file->node.size, stream), file->node.size);
	fclose(stream);
	file->exists = false;
}

TEST(random_changes_leave_every_kind_of_volume_as_a_model_says)
{
	srandom(1);
	for (const char *const *maker = volume_makers; *maker; maker++) {
		make_volume(*maker);
		must_mount();
		shell("rm -rf expected found; mkdir -p found expected/One 'expected/Another "
		      "folder'");
		folders[0] = root;
		for (unsigned i = 1; i < FOLDERS; i++)
			folders[i] = must_create(&folders[0], folder_names[i], FAT_DIRECTORY);
		for (unsigned step = 0; step < STEPS; step++)
			take_step(&models[below(FILES)], step);
		for (struct model *file = models; file < models + FILES; file++) {
			if (file->exists)
				save_expected(file);
		}
		assert_clean();
		shell("mcopy -s -i disk '::*' found && diff -r expected found");
	}
}

TEST(a_full_volume_refuses_growth_and_loses_no_cluster)
{
	struct fat_node folder;

	make_volume(SMALL_FAT16);
	must_mount();

	struct fat_node file = must_create(&root, "big", FAT_ARCHIVE);
	struct fat_node other = must_create(&root, "other", FAT_ARCHIVE);
	uint32_t capacity = volume.clusters * volume.cluster_bytes;
	assert_int_equal(fat_node_resize(&volume, &other, 1), 0);
	assert_int_equal(fat_node_resize(&volume, &file, capacity), -ENOSPC);
	assert_int_equal(fat_node_resize(&volume, &file, 1UL << 32), -EFBIG);
	assert_int_equal(file.size, 0);
	assert_int_equal(fat_node_resize(&volume, &file, capacity - volume.cluster_bytes), 0);
	assert_int_equal(create_node(&root, "folder", FAT_DIRECTORY, &folder), -ENOSPC);
	must_complete(&file);
	must_complete(&other);
	assert_clean();

	assert_int_equal(remove_node(&root, &file), 0);
	must_create(&root, "folder", FAT_DIRECTORY);
	assert_clean();
}

TEST(a_full_root_directory_refuses_names)
{
	struct fat_node node;
	char name[16];

	make_volume(SMALL_FAT12);
	must_mount();
	for (unsigned i = 0; i < volume.root_slots; i++) {
		snprintf(name, sizeof(name), "F%u", i);
		must_create(&root, name, FAT_ARCHIVE);
	}
	assert_int_equal(create_node(&root, "MORE", FAT_DIRECTORY, &node), -ENOSPC);
	assert_clean();
}

TEST(many_similar_long_names_get_different_short_names)
{
	char name[64];

	make_volume(SMALL_FAT32);
	must_mount();
	for (unsigned i = 0; i < 200; i++) {
		snprintf(name, sizeof(name), "The same beginning %u.text", i);
		must_create(&root, name, FAT_ARCHIVE);
	}
	assert_clean();
	shell("test $(mdir -b -i disk | sort -u | grep -c 'The same beginning') = 200");
}

TEST(names_that_fat_cannot_hold_are_refused)
{
	static const char *const bad[] = {"a:b",  "a?",       "...",      "tab\t",
	                                  "\xff", "\xc0\x80", "\xe2\x82", "space "};
	char longest[FAT_NAME_UNITS + 2] = {0};
	struct fat_node node;

	make_volume(SMALL_FAT16);
	must_mount();
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_int_equal(create_node(&root, bad[i], FAT_ARCHIVE, &node), -EINVAL);
	must_create(&root, memset(longest, 'x', FAT_NAME_UNITS), FAT_ARCHIVE);
	must_find(&root, longest);
	longest[FAT_NAME_UNITS] = 'x';
	assert_int_equal(create_node(&root, longest, FAT_ARCHIVE, &node), -ENAMETOOLONG);
	must_create(&root, "wave 🌊", FAT_ARCHIVE);
	must_find(&root, "WAVE 🌊");
	assert_clean();
}

TEST(a_moved_directory_knows_its_new_parent)
{
	make_volume(SMALL_FAT32);
	must_mount();

	struct fat_node outer = must_create(&root, "outer", FAT_DIRECTORY);
	struct fat_node inner = must_create(&root, "inner", FAT_DIRECTORY);
	assert_int_equal(rename_node(&root, &inner, &outer, "moved", NULL), 0);
	assert_clean();
	assert_int_equal(rename_node(&outer, &inner, &root, "back", NULL), 0);
	assert_clean();
}

TEST(a_removed_directory_does_not_overwrite_the_next_owner_of_its_cluster)
{
	make_volume(SMALL_FAT16);
	must_mount();

	struct fat_node folder = must_create(&root, "folder", FAT_DIRECTORY);
	uint32_t cluster = folder.chain.first;
	struct fat_node file = must_create(&folder, "file", FAT_ARCHIVE);
	assert_int_equal(remove_node(&folder, &file), 0);
	assert_int_equal(remove_node(&root, &folder), 0);
	assert_int_equal(fat_free_doomed(&volume), 0);

	file = must_create(&root, "file", FAT_ARCHIVE);
	assert_int_equal(fat_node_resize(&volume, &file, 4), 0);
	assert_int_equal(file.chain.first, cluster);
	memcpy(buffer, "kept", sizeof("kept"));
	assert_int_equal(store_pages(&file, 0, 1), 0);
	assert_clean();
	shell("test $(mtype -i disk ::file) = kept");
}

TEST(a_disk_that_refuses_writes_stays_readable_and_loses_no_change)
{
	make_volume("mkfs.fat -C -F 32 -s 1 disk 100000");
	must_mount();
	struct fat_node folder = must_create(&root, "folder", FAT_DIRECTORY);
	must_create(&folder, "file", FAT_ARCHIVE);
	ram_disk.fails_writes = true;
	assert_int_equal(fat_flush(&volume), -EIO);
	volume.free_clusters = FAT_UNKNOWN; /* counting reads more than the cache holds */
	assert_int_equal(fat_table_available(&volume, &(uint32_t){0}), 0);
	ram_disk.fails_writes = false;
	ram_disk.flushes = 0;
	assert_int_equal(fat_flush(&volume), 0);
	assert_int_equal(ram_disk.flushes, 1);
	assert_clean();
	shell("mdir -i disk ::folder/file >/dev/null");
}

TEST(a_bad_sector_of_the_table_holds_up_only_what_would_point_into_it)
{
	make_volume(SMALL_FAT16);
	must_mount();
	struct fat_node file = must_create(&root, "FILE", FAT_ARCHIVE);
	assert_int_equal(fat_node_resize(&volume, &file, 1), 0);
	must_complete(&file);
	assert_int_equal(fat_table_link(&volume, BLOCK_SECTOR_SIZE / 2, FAT_CHAIN_END), 0);
	ram_disk.bad_sector = volume.table_sector;
	assert_int_equal(fat_flush(&volume), -EIO);
	assert_int_equal(ram_disk.bytes[(volume.table_sector + 1) * BLOCK_SECTOR_SIZE], 0xff);
	remount();
	assert_clean();
}

TEST(a_disk_that_ends_early_keeps_what_was_synced_and_takes_new_files)
{
	struct fat_node folder;

	make_volume(SMALL_FAT16);
	shell("seq 500 | mcopy -i disk - ::KEPT");
	must_mount();
	ram_disk.real_sectors = volume.data_sector + 100;

	struct fat_node file = must_create(&root, "LARGE", FAT_ARCHIVE);

	assert_int_equal(fat_node_resize(&volume, &file, BUFFER_BYTES), 0);
	assert_int_equal(create_node(&root, "FOLDER", FAT_DIRECTORY, &folder), -EIO);
	assert_int_equal(store_pages(&file, 0, BUFFER_PAGES), -ENOSPC);
	assert_int_equal(remove_node(&root, &file), 0);
	must_create(&root, "FOLDER", FAT_DIRECTORY);
	assert_clean();
	shell("test $(mtype -i disk ::KEPT | wc -l) = 500");
}

static void assert_available(uint32_t expected)
{
	uint32_t clusters;

	assert_int_equal(fat_table_available(&volume, &clusters), 0);
	assert_int_equal(clusters, expected);
}

TEST(past_a_known_wrap_no_cluster_is_given_out_or_counted_as_free)
{
	const char *const makers[] = {SMALL_FAT12, SMALL_FAT16, SMALL_FAT32};

	for (size_t i = 0; i < ARRAY_SIZE(makers); i++) {
		make_volume(makers[i]);
		must_mount();
		ram_disk.real_sectors = volume.data_sector + 100;

		uint32_t room = volume.bits == 32 ? 99 : 100; /* FAT32's root takes one */
		uint64_t bytes = (uint64_t)room * volume.cluster_bytes;
		struct fat_node file = must_create(&root, "LARGE", FAT_ARCHIVE);

		assert_int_equal(fat_node_resize(&volume, &file, 2 * bytes), 0);
		assert_int_equal(store_pages(&file, 0, BUFFER_PAGES), -ENOSPC);
		assert_available(0);
		for (unsigned lap = 0; lap < 3; lap++) {
			assert_int_equal(remove_node(&root, &file), 0);
			if (lap != 1)
				assert_available(room);
			file = must_create(&root, "NEXT", FAT_ARCHIVE);
			assert_int_equal(fat_node_resize(&volume, &file, bytes + 1), -ENOSPC);
			assert_int_equal(fat_node_resize(&volume, &file, bytes), 0);
			assert_int_equal(store_pages(&file, 0, BUFFER_PAGES), 0);
			must_complete(&file);
			assert_clean();
		}
	}
}

TEST(small_files_that_are_neighbours_share_a_request)
{
	struct fat_node files[8];
	struct fat_pages pages[ARRAY_SIZE(files)];

	make_volume("mkfs.fat -C -F 32 -s 8 disk 300000");
	must_mount();
	for (unsigned i = 0; i < ARRAY_SIZE(files); i++) {
		files[i] = must_create(&root, (char[]){(char)('A' + i), '\0'}, FAT_ARCHIVE);
		assert_int_equal(fat_node_resize(&volume, &files[i], 3), 0);
		memset(frames[i].data, (int)('a' + i), PAGE_SIZE);
		pages[i] = (struct fat_pages){&files[i], 0, 1, &frames[i]};
	}
	assert_int_equal(fat_write_pages(&volume, pages, ARRAY_SIZE(pages), false), 0);
	assert_int_equal(ram_disk.writes, 1);
	assert_clean();
	shell("test $(mtype -i disk ::A)$(mtype -i disk ::H) = aaahhh");
}

TEST(a_long_table_is_read_and_written_in_large_requests)
{
	make_volume("mkfs.fat -C -F 32 -s 1 disk 100000");
	must_mount();

	struct fat_node file = must_create(&root, "big", FAT_ARCHIVE);
	assert_int_equal(fat_node_resize(&volume, &file, 90 * MIB), 0);
	assert_int_equal(fat_flush(&volume), 0);
	assert_in_range(ram_disk.reads, 1, volume.table_sectors / 32);
	assert_in_range(ram_disk.writes, 1, volume.table_sectors * volume.table_copies / 32);
	must_complete(&file);
	assert_clean();
}

static unsigned requests_to_go;

static void fail_in_time(const struct block_request *request)
{
	ram_disk.fails_writes = requests_to_go == 0;
	requests_to_go -= requests_to_go > 0;
}

TEST(a_rename_that_the_disk_fails_leaves_one_name_and_says_which)
{
	unsigned failures = 0;

	for (unsigned requests = 0; requests_to_go == 0; requests++) {
		make_volume(SMALL_FAT16);
		shell("mmd -i disk ::FOLDER; echo text | mcopy -i disk - ::FOLDER/FILE");
		must_mount();

		struct fat_node folder = must_find(&root, "FOLDER");
		struct fat_node file = must_find(&folder, "FILE");

		requests_to_go = requests;
		ram_disk.before_request = fail_in_time;

		int error = rename_node(&folder, &file, &root, "Moved", NULL);

		failures += error != 0;
		ram_disk.before_request = NULL;
		ram_disk.fails_writes = false;
		assert_int_equal(fat_sync(&volume), 0);
		remount();
		assert_clean();
		shell("test $(mtype -i disk ::%s) = text", error ? "FOLDER/FILE" : "Moved");
	}
	assert_true(failures >= 3);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(random_changes_leave_every_kind_of_volume_as_a_model_says),
		cmocka_unit_test(a_full_volume_refuses_growth_and_loses_no_cluster),
		cmocka_unit_test(a_full_root_directory_refuses_names),
		cmocka_unit_test(many_similar_long_names_get_different_short_names),
		cmocka_unit_test(names_that_fat_cannot_hold_are_refused),
		cmocka_unit_test(a_moved_directory_knows_its_new_parent),
		cmocka_unit_test(
			a_removed_directory_does_not_overwrite_the_next_owner_of_its_cluster),
		cmocka_unit_test(a_disk_that_refuses_writes_stays_readable_and_loses_no_change),
		cmocka_unit_test(a_bad_sector_of_the_table_holds_up_only_what_would_point_into_it),
		cmocka_unit_test(a_disk_that_ends_early_keeps_what_was_synced_and_takes_new_files),
		cmocka_unit_test(past_a_known_wrap_no_cluster_is_given_out_or_counted_as_free),
		cmocka_unit_test(small_files_that_are_neighbours_share_a_request),
		cmocka_unit_test(a_long_table_is_read_and_written_in_large_requests),
		cmocka_unit_test(a_rename_that_the_disk_fails_leaves_one_name_and_says_which),
	};

	return cmocka_run_group_tests(tests, workshop_enter, workshop_leave);
}
