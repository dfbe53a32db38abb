/* When the dirty flag is set and cleared, and what mounting a dirty volume mends or leaves alone.
 */
#include <stdio.h>
#include <stdlib.h>

#include "fs/fat/table.h"
#include "tests/host/fs/fat/recording.h"

static struct recording recording;

static void assert_dirty(void)
{
	shell("fsck.fat -n disk | grep -q 'Dirty bit'");
}

static void mark_dirty(void)
{
	ram_disk.bytes[fat_state_offset(volume.bits)] |= FAT_DIRTY;
}

static void append_page(struct fat_node *file)
{
	unsigned page = file->size / PAGE_SIZE;

	assert_int_equal(fat_node_resize(&volume, file, file->size + PAGE_SIZE), 0);
	assert_int_equal(store_pages(file, page, 1), 0);
}

TEST(the_flag_costs_nothing_between_the_first_change_and_a_sync)
{
	for (const char *const *maker = volume_makers; *maker; maker++) {
		make_volume(*maker);
		must_mount();

		struct fat_node file = must_create(&root, "LOG", FAT_ARCHIVE);
		unsigned flags = volume.bits == 32 ? 2 : 1;
		unsigned flag_writes = 1 + (flags - 1) * volume.table_copies;

		for (unsigned i = 0; i < 3; i++) {
			assert_int_equal(fat_node_set_modified(&volume, &file, file.modified + 1),
			                 0);
			assert_int_equal(fat_flush(&volume), 0);
		}
		assert_int_equal(ram_disk.writes, flag_writes + 3);
		assert_int_equal(ram_disk.flushes, flags + 3);
		assert_dirty();
		shell("mdir -i disk ::LOG >/dev/null");
		assert_clean();
		assert_clean();
		assert_int_equal(ram_disk.writes, 2 * flag_writes + 3);
		assert_int_equal(ram_disk.flushes, 2 * flags + 3);
	}
}

TEST(the_table_of_fat32_keeps_its_flag_while_it_changes)
{
	make_volume(SMALL_FAT32);
	must_mount();
	must_create(&root, "FOLDER", FAT_DIRECTORY);
	ram_disk.bytes[fat_state_offset(32)] = 0;
	assert_dirty();
}

TEST(clusters_of_open_files_keep_the_flag_until_a_mount_frees_them)
{
	for (unsigned removes = 0; removes < 2; removes++) {
		make_volume(SMALL_FAT32);
		must_mount();

		struct fat_node file = must_create(&root, "OPEN", FAT_ARCHIVE);

		append_page(&file);
		assert_clean();
		assert_int_equal(removes ? fat_unlink(&volume, &root, &file)
		                         : fat_node_resize(&volume, &file, 2 * PAGE_SIZE),
		                 0);
		assert_int_equal(fat_sync(&volume), 0);
		assert_dirty();
		remount();
		assert_contains(last_log_line, "4 KiB freed");
		assert_clean();
		remount();
		assert_in_range(ram_disk.reads, 1, 2);
	}
}

TEST(a_volume_that_only_its_table_calls_dirty_is_checked_too)
{
	make_volume(SMALL_FAT16);
	must_mount();

	uint16_t *table = (uint16_t *)(ram_disk.bytes + volume.table_sector * BLOCK_SECTOR_SIZE);

	table[1] = 0x7fff;
	table[9] = 0xffff;
	remount();
	assert_clean();
}

/* Mounts a volume with the files A and B and the folder C/D, and returns the root's slots. */
static struct fat_short_slot *mount_sample(void)
{
	make_volume(SMALL_FAT16);
	shell("seq 400 | mcopy -i disk - ::A; seq 500 | mcopy -i disk - ::B; mmd -i disk ::C "
	      "::C/D");
	must_mount();
	return (struct fat_short_slot *)(ram_disk.bytes + volume.root_sector * BLOCK_SECTOR_SIZE);
}

static void assert_left_for_fsck(const char *cause)
{
	mark_dirty();
	remount();
	assert_contains(last_log_line, cause);
	assert_int_equal(create_node(&root, "NEW", FAT_ARCHIVE, &(struct fat_node){0}), -EROFS);
	assert_int_equal(fat_sync(&volume), 0);
	assert_int_equal(ram_disk.writes, 0);
}

TEST(damage_that_no_cut_explains_keeps_its_flag_and_is_not_written)
{
	struct fat_short_slot *slots = mount_sample();

	slots[1] = slots[0];
	slots[1].name[0] = 'B';
	assert_left_for_fsck("share a cluster");

	slots = mount_sample();
	slots[1].cluster_low = slots[0].cluster_low;
	slots[1].created_hundredths = slots[0].created_hundredths + 1;
	assert_left_for_fsck("share a cluster");

	slots = mount_sample();
	slots[1].cluster_low = slots[0].cluster_low + 1;
	assert_left_for_fsck("share a cluster");

	mount_sample()[0].size *= 2;
	assert_left_for_fsck("longer than its cluster chain");

	mount_sample()[1].attributes = FAT_DIRECTORY;
	assert_left_for_fsck("lacks \".\"");

	slots = mount_sample();
	((struct fat_short_slot *)(ram_disk.bytes +
	                           fat_cluster_address(&volume, slots[2].cluster_low)))[2] =
		slots[2];
	assert_left_for_fsck("inside itself");
}

TEST(a_twin_whose_clusters_another_system_has_freed_is_damage)
{
	struct fat_short_slot *slots = mount_sample();

	slots[3] = slots[0];
	slots[3].name[0] = 'E';
	shell("mdel -i disk ::A");
	assert_left_for_fsck("marked free");
}

TEST(a_file_past_a_false_end_of_its_directory_is_kept)
{
	struct fat_short_slot *slots = mount_sample();

	slots[20] = slots[1];
	slots[1].name[0] = FAT_MARK_DELETED;
	mark_dirty();
	remount();
	assert_clean();
	shell("test $(mtype -i disk ::B | wc -l) = 500");
}

TEST(recovery_reads_a_large_table_in_large_requests)
{
	make_volume("mkfs.fat -C -F 32 -s 64 disk 8000000");
	must_mount();
	mark_dirty();
	remount();
	assert_contains(last_log_line, "0 KiB freed");
	assert_in_range(ram_disk.reads, 1, volume.table_sectors * volume.table_copies / 32);
}

static void check_mended(unsigned last)
{
	must_mount();
	assert_clean();
}

static void cut_since_recording(void)
{
	assert_int_equal(fat_sync(&volume), 0);
	play_cuts(&recording, check_mended);
}

TEST(a_name_that_is_removed_and_made_again_is_never_there_twice)
{
	make_volume(SMALL_FAT16);
	must_mount();

	struct fat_node first = must_create(&root, "FIRST", FAT_ARCHIVE), last;

	for (unsigned i = 0; i < 20; i++)
		last = must_create(&root, (char[]){(char)('A' + i), 0}, FAT_ARCHIVE);
	assert_int_equal(remove_node(&root, &first), 0);
	assert_clean();
	start_recording(&recording, USED_BYTES);
	assert_int_equal(remove_node(&root, &last), 0);
	must_create(&root, "T", FAT_ARCHIVE);
	cut_since_recording();
}

TEST(a_directory_that_grows_never_shows_what_its_new_cluster_held)
{
	make_volume(SMALL_FAT16);
	must_mount();

	struct fat_node folder = must_create(&root, "FOLDER", FAT_DIRECTORY);

	assert_int_equal(fat_flush(&volume), 0);
	memset(ram_disk.bytes + fat_cluster_address(&volume, folder.chain.first + 1), 'A',
	       volume.cluster_bytes);
	start_recording(&recording, USED_BYTES);
	for (unsigned i = 0; i < 20; i++)
		must_create(&folder, (char[]){(char)('A' + i), 0}, FAT_ARCHIVE);
	assert_int_equal(recording.count, 1);
	cut_since_recording();
}

/* Makes a file or a folder in such a cluster, and has it grow. */
static void tear_entry(uint32_t cluster, uint8_t attributes)
{
	make_volume("mkfs.fat -C -F 12 -s 1 disk 512");
	must_mount();
	assert_int_equal(fat_table_field(&volume, cluster).address % BLOCK_SECTOR_SIZE, 511);
	shell("head -c %u /dev/zero | mcopy -i disk - ::GAP; %s; mdel -i disk ::GAP",
	      (cluster - FAT_FIRST_CLUSTER) * volume.cluster_bytes,
	      attributes == FAT_DIRECTORY ? "mmd -i disk ::X" : "echo x | mcopy -i disk - ::X");
	remount();

	struct fat_node node = must_find(&root, "X");

	assert_int_equal(node.chain.first, cluster);
	start_recording(&recording, volume.root_sector * BLOCK_SECTOR_SIZE);
	if (attributes != FAT_DIRECTORY)
		append_page(&node);
	for (unsigned i = 0; attributes == FAT_DIRECTORY && i < 15; i++)
		must_create(&node, (char[]){(char)('A' + i), 0}, FAT_ARCHIVE);
	cut_since_recording();
}

TEST(an_entry_of_fat12_that_lies_in_two_sectors_may_tear)
{
	for (uint32_t cluster = 341; cluster <= 682; cluster *= 2) {
		tear_entry(cluster, FAT_ARCHIVE);
		tear_entry(cluster, FAT_DIRECTORY);
	}
}

#define ITEMS 24
#define SEEDS 2

/* A file or an empty folder, in one of two folders. Its number gives its name. */
static struct item {
	bool exists;
	struct fat_node node;
} items[ITEMS];

static struct fat_node folders[2];

static struct fat_node *folder_of(const struct item *item)
{
	return &folders[(item - items) % 2];
}

static const char *name_of(const struct item *item)
{
	static char name[64];
	int number = (int)(item - items);

	snprintf(name, sizeof(name), "%.*s%d", number * 2,
	         "Aa long name whose pieces can lie in two sectors", number);
	return name;
}

static void move_item(struct item *item, struct item *to)
{
	if (to == item || (to->exists && to->node.attributes != item->node.attributes))
		return;
	assert_int_equal(rename_node(folder_of(item), &item->node, folder_of(to), name_of(to),
	                             to->exists ? &to->node : NULL),
	                 0);
	if (to->exists)
		assert_int_equal(fat_node_discard(&volume, &to->node), 0);
	*to = *item;
	item->exists = false;
}

static void change_at_random(void)
{
	struct item *item = &items[random() % ITEMS];
	long choice = random() % 10;

	if (!item->exists) {
		*item = (struct item){true, must_create(folder_of(item), name_of(item),
		                                        choice ? FAT_ARCHIVE : FAT_DIRECTORY)};
	} else if (choice < 2) {
		assert_int_equal(remove_node(folder_of(item), &item->node), 0);
		item->exists = false;
	} else if (choice < 4 || fat_is_directory(&item->node)) {
		move_item(item, &items[random() % ITEMS]);
	} else {
		assert_int_equal(fat_node_resize(&volume, &item->node, random() % 4 * 1500), 0);
		if (choice < 8)
			must_complete(&item->node);
	}
}

TEST(no_cut_among_random_changes_passes_for_damage)
{
	for (unsigned seed = 0; seed < SEEDS; seed++) {
		srandom(seed);
		make_volume(seed % 2 ? SMALL_FAT16 : "mkfs.fat -C -F 12 -s 1 disk 512");
		must_mount();
		size_t data = volume.data_sector * BLOCK_SECTOR_SIZE;

		memset(ram_disk.bytes + data, '?', used_bytes() - data);
		memset(items, 0, sizeof(items));
		folders[0] = root;
		folders[1] = must_create(&folders[0], "FOLDER", FAT_DIRECTORY);
		volume.next_free = 230;
		for (unsigned step = 0; step < 100; step++)
			change_at_random();
		assert_int_equal(fat_flush(&volume), 0);
		start_recording(&recording, USED_BYTES);
		while (recording.count < 80)
			change_at_random();
		cut_since_recording();
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_flag_costs_nothing_between_the_first_change_and_a_sync),
		cmocka_unit_test(the_table_of_fat32_keeps_its_flag_while_it_changes),
		cmocka_unit_test(clusters_of_open_files_keep_the_flag_until_a_mount_frees_them),
		cmocka_unit_test(a_volume_that_only_its_table_calls_dirty_is_checked_too),
		cmocka_unit_test(damage_that_no_cut_explains_keeps_its_flag_and_is_not_written),
		cmocka_unit_test(a_twin_whose_clusters_another_system_has_freed_is_damage),
		cmocka_unit_test(a_file_past_a_false_end_of_its_directory_is_kept),
		cmocka_unit_test(recovery_reads_a_large_table_in_large_requests),
		cmocka_unit_test(a_name_that_is_removed_and_made_again_is_never_there_twice),
		cmocka_unit_test(a_directory_that_grows_never_shows_what_its_new_cluster_held),
		cmocka_unit_test(an_entry_of_fat12_that_lies_in_two_sectors_may_tear),
		cmocka_unit_test(no_cut_among_random_changes_passes_for_damage),
	};

	return cmocka_run_group_tests(tests, workshop_enter, workshop_leave);
}
