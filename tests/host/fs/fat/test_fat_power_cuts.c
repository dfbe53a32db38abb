/*
 * The power fails after each write in turn. The writes since the last flush have then either all
 * reached the medium, or only the latest has: a disk's cache may take them in any order. A write
 * to the table may also end after its first sector. The file CONF must be sound to mtools, to Ebb,
 * and to mtools again after fsck.fat has had its way.
 */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "fs/fat/table.h"
#include "tests/host/fs/fat/fat_rig.h"

#define RECORD      6000
#define ROUNDS      3
#define MOST_WRITES 256
#define USED_BYTES  MIB /* of a volume: the rest stays zeros */
#define NEIGHBOURS  20  /* files, which fill more than a sector of a directory */

/* What CONF holds: so many records, of which the first has this letter and the rest the next. */
struct version {
	char letter;
	unsigned records;
};

struct write {
	size_t at, size;
	uint8_t *bytes;
	unsigned flushed;             /* so many earlier writes were durable */
	struct version before, after; /* the last that was synced, and the one being made */
};

static struct write writes[MOST_WRITES];
static unsigned write_count, flushed;
static struct version synced, coming;
static uint8_t original[USED_BYTES], image[USED_BYTES];
static size_t volume_bytes;

static void record(const struct block_request *request)
{
	if (request->operation == BLOCK_FLUSH)
		flushed = write_count;
	if (request->operation != BLOCK_WRITE)
		return;
	assert_true(write_count < MOST_WRITES);

	struct write *write = &writes[write_count++];

	*write = (struct write){request->sector * BLOCK_SECTOR_SIZE,
	                        0,
	                        malloc(BUFFER_BYTES),
	                        flushed,
	                        synced,
	                        coming};
	for (unsigned i = 0; i < request->segment_count;
	     write->size += request->segments[i++].bytes)
		memcpy(write->bytes + write->size, (void *)request->segments[i].physical,
		       request->segments[i].bytes);
	assert_true(write->at + write->size <= USED_BYTES);
}

static size_t spell(struct version version, uint8_t *bytes)
{
	for (unsigned i = 0; i < version.records; i++)
		memset(bytes + (size_t)i * RECORD, version.letter + (int)i, RECORD);
	return (size_t)version.records * RECORD;
}

static void write_file(struct fat_node *file, struct version version)
{
	size_t size = spell(version, buffer);
	unsigned first = file->size / PAGE_SIZE;

	assert_int_equal(fat_node_resize(&volume, file, size), 0);
	assert_int_equal(store_pages(file, first, DIV_ROUND_UP(size, PAGE_SIZE) - first), 0);
}

static void sync_volume(void)
{
	assert_int_equal(fat_flush(&volume), 0);
	assert_int_equal(flushed, write_count);
	synced = coming;
}

/* Free clusters hold junk, and the next lie far from the file, just before a sector of the table
 * ends. */
static void begin(const char *maker, unsigned neighbours)
{
	make_volume(maker);
	must_mount();
	volume_bytes = ram_disk.device.sectors * BLOCK_SECTOR_SIZE;

	size_t junk = fat_cluster_address(&volume, FAT_FIRST_CLUSTER + 1);
	struct fat_node file = must_create(&root, "CONF", FAT_ARCHIVE);

	memset(ram_disk.bytes + junk, '?', MIN(volume_bytes, USED_BYTES) - junk);
	synced = coming = (struct version){'a', 1};
	write_file(&file, synced);
	for (unsigned i = 0; i < neighbours; i++)
		must_create(&root, (char[]){'N', (char)('A' + i), 0}, FAT_ARCHIVE);
	volume.next_free = (volume.bits == 12 ? 1 : 3) * BLOCK_SECTOR_SIZE * 8 / volume.bits - 18;
	assert_clean();
	memcpy(original, ram_disk.bytes, MIN(volume_bytes, USED_BYTES));
	write_count = flushed = 0;
	ram_disk.before_request = record;
}

static bool is_version(const uint8_t *bytes, size_t size, struct version version)
{
	static uint8_t expected[BUFFER_BYTES];

	return size == spell(version, expected) && memcmp(bytes, expected, size) == 0;
}

static void assert_old_or_new(const uint8_t *bytes, size_t size, const struct write *last,
                              const char *judge)
{
	if (!is_version(bytes, size, last->before) && !is_version(bytes, size, last->after))
		fail_msg("FAT%u, write %d: %s finds %zu bad bytes", volume.bits,
		         (int)(last - writes), judge, size);
}

static void check_copy(const char *path, const struct write *last)
{
	FILE *file = fopen(path, "rb");

	assert_old_or_new(buffer, fread(buffer, 1, sizeof(buffer), file), last, path);
	fclose(file);
	unlink(path);
}

/* Starting the tools is what takes time, so mtools looks again only if fsck.fat found a fault. */
static void check_with_tools(const struct write *last)
{
	FILE *file = fopen("disk", "r+b");

	assert_int_equal(fwrite(image, MIN(volume_bytes, USED_BYTES), 1, file), 1);
	fclose(file);
	shell("export LC_ALL=C; MTOOLS_SKIP_CHECK=1 mtype -i disk ::CONF >raw; "
	      "fsck.fat -a disk >/dev/null || exec mtype -i disk ::CONF >mended");
	check_copy("raw", last);
	if (access("mended", F_OK) == 0)
		check_copy("mended", last);
}

/* Ebb must be able to go on: to start another replacement, and to add to the file. */
static void check_with_ebb(const struct write *last)
{
	struct fat_node file, other;

	ram_disk_insert(image, volume_bytes);
	must_mount();
	if (find_node(&root, "CONF.NEW", &other) == 0)
		assert_int_equal(remove_node(&root, &other), 0);
	assert_int_equal(fat_flush(&volume), 0);
	other = must_create(&root, "CONF.NEW", FAT_ARCHIVE);
	volume.next_free = FAT_FIRST_CLUSTER;
	write_file(&other, (struct version){'A', 8});

	file = must_find(&root, "CONF");
	assert_int_equal(load_pages(&file, 0, DIV_ROUND_UP(file.size, PAGE_SIZE)), 0);
	assert_old_or_new(buffer, file.size, last, "Ebb");
	assert_int_equal(fat_node_resize(&volume, &file, file.size + RECORD), 0);
	assert_int_equal(fat_flush(&volume), 0);
	assert_false(volume.damaged);
}

/* What has reached the medium is the writes before `end`, and `size` bytes of the last. */
static void cut(const struct write *end, const struct write *last, size_t size)
{
	memcpy(image, original, sizeof(image));
	for (const struct write *write = writes; write < end; write++)
		memcpy(image + write->at, write->bytes, write->size);
	memcpy(image + last->at, last->bytes, size);
	check_with_tools(last);
	check_with_ebb(last);
}

static void cut_everywhere(void (*scenario)(void), unsigned neighbours)
{
	static const char *const makers[] = {SMALL_FAT12, SMALL_FAT16, SMALL_FAT32};

	for (size_t i = 0; i < ARRAY_SIZE(makers); i++) {
		begin(makers[i], neighbours);
		scenario();
		assert_clean();
		assert_true(write_count >= 4 * ROUNDS);
		for (const struct write *last = writes; last < writes + write_count; last++) {
			cut(last, last, last->size);
			if (last > writes + last->flushed)
				cut(writes + last->flushed, last, last->size);
			if (last->size > BLOCK_SECTOR_SIZE &&
			    last->at < volume.root_sector * BLOCK_SECTOR_SIZE)
				cut(last, last, BLOCK_SECTOR_SIZE);
		}
		while (write_count)
			free(writes[--write_count].bytes);
	}
}

static void replace(bool syncs_first)
{
	struct fat_node old = must_find(&root, "CONF");
	struct fat_node new = must_create(&root, "CONF.NEW", FAT_ARCHIVE);
	struct version next = {(char)(synced.letter + 1), 1};

	write_file(&new, next);
	if (syncs_first)
		sync_volume();
	coming = next;
	assert_int_equal(rename_node(&root, &new, &root, "CONF", &old), 0);
	assert_int_equal(fat_node_discard(&volume, &old), 0);
}

static void replace_carefully(void)
{
	for (unsigned round = 0; round < ROUNDS; round++) {
		replace(true);
		sync_volume();
	}
}

/* The next file would take the old contents' clusters, if they were free before the sync. */
static void replace_hastily(void)
{
	for (unsigned round = 0; round < ROUNDS; round++) {
		struct fat_node other =
			must_create(&root, (char[]){(char)('X' + round), 0}, FAT_ARCHIVE);

		replace(false);
		volume.next_free = FAT_FIRST_CLUSTER;
		write_file(&other, (struct version){'A', 1});
		sync_volume();
	}
}

static void append(void)
{
	struct fat_node file = must_find(&root, "CONF");

	for (unsigned round = 0; round < ROUNDS; round++) {
		coming.records++;
		write_file(&file, coming);
		sync_volume();
	}
}

/* Another file's sync writes all the metadata, while this one's new pages are still in memory. */
static void append_beside_a_sync(void)
{
	struct fat_node file = must_find(&root, "CONF");

	for (unsigned round = 0; round < ROUNDS; round++) {
		assert_int_equal(fat_node_resize(&volume, &file, file.size + RECORD), 0);
		sync_volume();
		coming.records++;
		assert_int_equal(
			store_pages(&file, 0, DIV_ROUND_UP(spell(coming, buffer), PAGE_SIZE)), 0);
		sync_volume();
	}
}

static void append_and_cut_short(void)
{
	append();

	struct fat_node file = must_find(&root, "CONF");

	coming.records = 1;
	assert_int_equal(fat_node_resize(&volume, &file, RECORD), 0);
	sync_volume();
}

TEST(a_replaced_file_is_wholly_old_or_wholly_new)
{
	cut_everywhere(replace_carefully, 0);
}

TEST(also_if_the_two_names_lie_in_different_sectors)
{
	cut_everywhere(replace_carefully, NEIGHBOURS);
}

TEST(also_if_the_new_one_was_not_synced_first)
{
	cut_everywhere(replace_hastily, 0);
}

TEST(appending_and_cutting_short_keep_what_was_synced)
{
	cut_everywhere(append_and_cut_short, 0);
}

TEST(a_file_never_shows_bytes_that_were_not_written)
{
	cut_everywhere(append_beside_a_sync, 0);
}

TEST(the_free_count_and_the_next_free_cluster_cost_no_search)
{
	uint32_t before, after;

	begin(SMALL_FAT32, 0);
	ram_disk_insert(ram_disk.bytes, volume_bytes);
	must_mount();
	assert_int_equal(fat_table_available(&volume, &before), 0);
	assert_in_range(ram_disk.reads, 1, 2);

	struct fat_node file = must_find(&root, "CONF");

	assert_int_equal(remove_node(&root, &file), 0);
	assert_int_equal(fat_table_available(&volume, &after), 0);
	assert_int_equal(after - before, DIV_ROUND_UP(RECORD, volume.cluster_bytes));
	assert_int_equal(ram_disk.writes, 0);
	assert_clean();
}

TEST(a_rename_that_has_returned_leaves_exactly_one_name_on_the_disk)
{
	begin(SMALL_FAT16, NEIGHBOURS);
	ram_disk.before_request = NULL;

	struct fat_node file = must_find(&root, "CONF"), other = must_find(&root, "NA");

	assert_int_equal(rename_node(&root, &file, &root, "FAR", NULL), 0);
	shell("mtype -i disk ::FAR | grep -q aaa && ! mtype -i disk ::CONF >/dev/null 2>&1");
	assert_int_equal(rename_node(&root, &file, &root, "NA", &other), 0);
	shell("mtype -i disk ::NA | grep -q aaa && ! mtype -i disk ::FAR >/dev/null 2>&1");
	assert_clean();
}

TEST(a_full_volume_finds_the_clusters_of_a_removed_file_without_a_search)
{
	uint32_t available;

	begin(SMALL_FAT32, 0);
	ram_disk.before_request = NULL;

	struct fat_node filler = must_create(&root, "FILLER", FAT_ARCHIVE);

	assert_int_equal(fat_table_available(&volume, &available), 0);
	assert_int_equal(fat_node_resize(&volume, &filler, available * BLOCK_SECTOR_SIZE), 0);
	volume.next_free = volume.clusters / 2;
	volume.summary_stale = true;
	assert_int_equal(fat_flush(&volume), 0);
	ram_disk_insert(ram_disk.bytes, volume_bytes);
	must_mount();

	struct fat_node file = must_find(&root, "CONF");

	assert_int_equal(fat_node_resize(&volume, &file, 0), 0);
	assert_int_equal(fat_node_resize(&volume, &file, RECORD), 0);
	assert_in_range(ram_disk.reads, 1, 4);
}

TEST(without_hints_a_search_and_the_count_read_the_table_once_between_them)
{
	begin(SMALL_FAT32, 0);
	ram_disk.before_request = NULL;

	struct fat_node filler = must_create(&root, "FILLER", FAT_ARCHIVE);

	volume.next_free = FAT_FIRST_CLUSTER;
	assert_int_equal(fat_node_resize(&volume, &filler, 32 * MIB), 0);
	assert_int_equal(fat_flush(&volume), 0);

	uint32_t before = volume.free_clusters, after;

	must_mount();
	volume.free_clusters = FAT_UNKNOWN;
	volume.next_free = FAT_FIRST_CLUSTER;
	assert_int_equal(fat_table_allocate(&volume, &after), 0);
	assert_true(volume.counted > 32 * MIB / volume.cluster_bytes);
	assert_int_equal(fat_table_available(&volume, &after), 0);
	assert_int_equal(after, before - 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_replaced_file_is_wholly_old_or_wholly_new),
		cmocka_unit_test(also_if_the_two_names_lie_in_different_sectors),
		cmocka_unit_test(also_if_the_new_one_was_not_synced_first),
		cmocka_unit_test(appending_and_cutting_short_keep_what_was_synced),
		cmocka_unit_test(a_file_never_shows_bytes_that_were_not_written),
		cmocka_unit_test(the_free_count_and_the_next_free_cluster_cost_no_search),
		cmocka_unit_test(a_rename_that_has_returned_leaves_exactly_one_name_on_the_disk),
		cmocka_unit_test(
			a_full_volume_finds_the_clusters_of_a_removed_file_without_a_search),
		cmocka_unit_test(
			without_hints_a_search_and_the_count_read_the_table_once_between_them),
	};

	return cmocka_run_group_tests(tests, workshop_enter, workshop_leave);
}
