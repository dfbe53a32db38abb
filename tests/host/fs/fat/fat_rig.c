#include "tests/host/fs/fat/fat_rig.h"

const char *const volume_makers[] = {
	"mkfs.fat -C -F 12 -s 4 disk 8000",
	"mkfs.fat -C -F 16 -s 1 -n LABEL disk 16384",
	"mkfs.fat -C -F 16 -s 128 -f 1 disk 300000",
	"mkfs.fat -C -F 16 -S 4096 -s 1 disk 20000",
	("mkfs.fat -C -F 12 -S 4096 -s 2 disk 20000" ON_4K_DISK),
	("mkfs.fat -C -F 32 -S 4096 -s 1 disk 300000" ON_4K_DISK),
	SMALL_FAT32,
	"mkfs.fat -C -F 32 -s 8 disk 300000",
	"mformat -C -T 32768 -h 2 -s 32 -c 2 -i disk ::",
	"mformat -C -F -T 600000 -h 2 -s 32 -c 4 -v LABEL -i disk ::",
	NULL,
};

void make_volume(const char *maker)
{
	size_t size;

	shell("rm -f disk; (%s) >/dev/null", maker);

	uint8_t *bytes = map_file("disk", &size);
	ram_disk_insert(bytes, size);
	if (strstr(maker, ON_4K_DISK))
		ram_disk.device.traits.logical_block_sectors = PAGE_SIZE / BLOCK_SECTOR_SIZE;
}

void must_mount(void)
{
	assert_int_equal(mount_disk(), 0);
}

void remount(void)
{
	struct block_traits traits = ram_disk.device.traits;

	ram_disk_insert(ram_disk.bytes, ram_disk.device.sectors * BLOCK_SECTOR_SIZE);
	ram_disk.device.traits = traits;
	must_mount();
}

void must_complete(struct fat_node *file)
{
	assert_int_equal(fat_fill_holes(&volume, file, file->size), 0);
}

void assert_clean(void)
{
	assert_int_equal(fat_sync(&volume), 0);
	assert_false(volume.damaged);
	/* Anything but the banner and the summary is a complaint, even if it is not an error. */
	shell("fsck.fat -n disk >report && test $(wc -l <report) = 2 || ! cat report");
}

struct fat_node must_find(struct fat_node *directory, const char *name)
{
	struct fat_node node;

	if (find_node(directory, name, &node) != 0)
		fail_msg("cannot find %s", name);
	return node;
}

struct fat_node must_create(struct fat_node *directory, const char *name, uint8_t attributes)
{
	struct fat_node node;

	assert_int_equal(create_node(directory, name, attributes, &node), 0);
	return node;
}
