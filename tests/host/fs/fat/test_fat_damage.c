/* A damaged volume gets a message that names the cause, and is not written. */
#include "fs/fat/table.h"
#include "tests/host/fs/fat/fat_rig.h"

static struct fat_boot_sector *fresh_boot_sector(void)
{
	make_volume(SMALL_FAT32);
	return (struct fat_boot_sector *)ram_disk.bytes;
}

static void assert_refused(const char *cause)
{
	assert_int_equal(mount_disk(), -EINVAL);
	assert_contains(mount_cause, cause);
}

TEST(an_impossible_boot_sector_is_refused_with_its_cause)
{
	fresh_boot_sector()->cluster_sectors = 0;
	assert_refused("cluster size");
	fresh_boot_sector()->sector_bytes = 100;
	assert_refused("sector or cluster size");
	fresh_boot_sector()->sectors_32 += 1000;
	assert_refused("larger than its device");
	fresh_boot_sector()->table_copies = 0;
	assert_refused("no allocation table");
	fresh_boot_sector()->fat32.table_sectors = 1;
	assert_refused("more clusters than");
	fresh_boot_sector()->fat32.table_sectors = UINT32_MAX;
	assert_refused("no room for data");
	fresh_boot_sector()->fat32.root_cluster = 0;
	assert_refused("root directory");
	fresh_boot_sector()->fat32.flags = FAT_NOT_MIRRORED | 2;
	assert_refused("active allocation table");
	fresh_boot_sector()->fat32.version = 1;
	assert_refused("later version");
	memcpy(fresh_boot_sector()->maker, "EXFAT   ", 8);
	assert_refused("exFAT");
	make_volume(SMALL_FAT32 ON_4K_DISK);
	assert_refused("smaller than the disk's");
}

TEST(other_contents_are_passed_over_in_silence)
{
	make_volume("truncate -s 1M disk");
	assert_int_equal(mount_disk(), -ENODEV);
	make_volume("head -c 1M /dev/zero >disk; chmod 600 disk; mkswap disk");
	assert_int_equal(mount_disk(), -ENODEV);
}

/* Mounts a volume whose only file is in clusters 2 to 9, and changes the entry of cluster 5. */
static void assert_chain_refused(uint32_t entry, const char *cause)
{
	make_volume(SMALL_FAT16);
	shell("head -c 4096 /dev/zero | mcopy -i disk - ::file");
	must_mount();
	assert_int_equal(fat_table_link(&volume, 5, entry), 0);

	struct fat_node file = must_find(&root, "file");
	assert_int_equal(load_pages(&file, 0, 1), -EIO);
	assert_int_equal(fat_node_resize(&volume, &file, 0), -EIO);
	assert_contains(last_log_line, cause);
	assert_true(volume.read_only);
}

TEST(a_broken_chain_is_named_and_makes_the_volume_read_only)
{
	assert_chain_refused(3, "loops");
	assert_chain_refused(5, "loops");
	assert_chain_refused(FAT_FREE, "marked free");
	assert_chain_refused(0xfff7, "leaves the volume");
	assert_chain_refused(FAT_CHAIN_END, "longer than its cluster chain");
}

TEST(a_looping_directory_is_named)
{
	struct fat_node node;

	make_volume(SMALL_FAT32);
	must_mount();
	assert_int_equal(fat_table_link(&volume, volume.root_cluster, volume.root_cluster), 0);
	assert_int_equal(find_node(&root, "anything", &node), -EIO);
	assert_contains(last_log_line, "loops");
}

/* Mounts a volume with one directory, "Long folder", and returns its two slots. */
static union fat_slot *mount_with_folder(void)
{
	make_volume(SMALL_FAT16);
	shell("mmd -i disk '::Long folder'");
	must_mount();
	return (union fat_slot *)(ram_disk.bytes + volume.root_sector * BLOCK_SECTOR_SIZE);
}

TEST(a_directory_without_clusters_is_not_taken_for_the_root)
{
	struct fat_node node;

	mount_with_folder()[1].file.cluster_low = 0;
	assert_int_equal(find_node(&root, "Long folder", &node), -EIO);
	assert_contains(last_log_line, "impossible cluster");
}

static void assert_only_short_name_is_left(void)
{
	struct fat_entry entry;
	uint32_t position = 0;
	char text[3 * FAT_NAME_UNITS + 1];

	assert_int_equal(fat_directory_next(&volume, &root, &position, &entry), 1);
	fat_name_to_utf8(&entry.name, text);
	assert_string_equal(text, "LONGFO~1");
}

TEST(a_spoiled_long_name_gives_way_to_the_short_one)
{
	mount_with_folder()[0].piece.checksum++;
	assert_only_short_name_is_left();
	mount_with_folder()[0].piece.order = FAT_LAST_PIECE | 63;
	assert_only_short_name_is_left();
	mount_with_folder()[0].piece.first_units[2] = '/';
	assert_only_short_name_is_left();
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(an_impossible_boot_sector_is_refused_with_its_cause),
		cmocka_unit_test(other_contents_are_passed_over_in_silence),
		cmocka_unit_test(a_broken_chain_is_named_and_makes_the_volume_read_only),
		cmocka_unit_test(a_looping_directory_is_named),
		cmocka_unit_test(a_directory_without_clusters_is_not_taken_for_the_root),
		cmocka_unit_test(a_spoiled_long_name_gives_way_to_the_short_one),
	};

	return cmocka_run_group_tests(tests, workshop_enter, workshop_leave);
}
