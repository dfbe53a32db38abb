/*
 * The power fails after each write in turn, and after each sector of the table. The file CONF must
 * be sound to mtools, to Ebb, and to mtools again after fsck.fat has had its way.
 */
#include <stdio.h>
#include <unistd.h>

#include "fs/fat/table.h"
#include "tests/host/fs/fat/recording.h"

#define RECORD     6000
#define ROUNDS     3
#define NEIGHBOURS 20 /* files, which fill more than a sector of a directory */

/* What CONF holds: so many records, of which the first has this letter and the rest the next. */
struct version {
	char letter;
	unsigned records;
};

static struct recording recording;

/* At each write: the last version that was synced, and the one being made. */
static struct version synced_at[MOST_WRITES], coming_at[MOST_WRITES];
static struct version synced, coming;

/* These hold from the next write on. */
static void expect_versions(struct version last_synced, struct version being_made)
{
	synced = last_synced;
	coming = being_made;
	for (unsigned write = recording.count; write < MOST_WRITES; write++) {
		synced_at[write] = synced;
		coming_at[write] = coming;
	}
}

static void expect_records(unsigned records)
{
	expect_versions(synced, (struct version){coming.letter, records});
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
	assert_int_equal(recording.flushed, recording.count);
	expect_versions(coming, coming);
}

/* Free clusters hold junk, and the next lie far from the file, just before a sector of the table
 * ends. */
static void begin(const char *maker, unsigned neighbours)
{
	make_volume(maker);
	must_mount();

	size_t junk = fat_cluster_address(&volume, FAT_FIRST_CLUSTER + 1);
	struct fat_node file = must_create(&root, "CONF", FAT_ARCHIVE);

	memset(ram_disk.bytes + junk, '?', used_bytes() - junk);
	synced = coming = (struct version){'a', 1};
	write_file(&file, synced);
	for (unsigned i = 0; i < neighbours; i++)
		must_create(&root, (char[]){'N', (char)('A' + i), 0}, FAT_ARCHIVE);
	volume.next_free = (volume.bits == 12 ? 1 : 3) * BLOCK_SECTOR_SIZE * 8 / volume.bits - 18;
	assert_clean();
}

static bool is_version(const uint8_t *bytes, size_t size, struct version version)
{
	static uint8_t expected[BUFFER_BYTES];

	return size == spell(version, expected) && memcmp(bytes, expected, size) == 0;
}

static void assert_old_or_new(const uint8_t *bytes, size_t size, unsigned last, const char *judge)
{
	if (!is_version(bytes, size, synced_at[last]) && !is_version(bytes, size, coming_at[last]))
		fail_msg("FAT%u, write %u: %s finds %zu bad bytes", volume.bits, last, judge, size);
}

static void check_copy(const char *path, unsigned last)
{
	FILE *file = fopen(path, "rb");

	assert_old_or_new(buffer, fread(buffer, 1, sizeof(buffer), file), last, path);
	fclose(file);
	unlink(path);
}

/* Starting the tools is what takes time, so mtools looks again only if fsck.fat found a fault. */
static void check_with_tools(unsigned last)
{
	shell("export LC_ALL=C; mtype -i disk ::CONF >raw; "
	      "fsck.fat -a disk >/dev/null || exec mtype -i disk ::CONF >mended");
	check_copy("raw", last);
	if (access("mended", F_OK) == 0)
		check_copy("mended", last);
}

/* Ebb must be able to go on: to start another replacement, and to add to the file. */
static void check_with_ebb(unsigned last)
{
	struct fat_node file, other;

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
	must_complete(&file);
	assert_clean();
}

static void cut_everywhere(void (*scenario)(void), unsigned neighbours)
{
	static const char *const makers[] = {SMALL_FAT12, SMALL_FAT16, SMALL_FAT32};

	for (size_t i = 0; i < ARRAY_SIZE(makers); i++) {
		begin(makers[i], neighbours);
		start_recording(&recording, volume.root_sector * BLOCK_SECTOR_SIZE);
		expect_versions(synced, synced);
		scenario();
		assert_clean();
		assert_true(recording.count >= 4 * ROUNDS);
		play_cuts(&recording, check_with_tools);
		play_cuts(&recording, check_with_ebb);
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
	expect_versions(synced, next);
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
		expect_records(coming.records + 1);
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
		expect_records(coming.records + 1);
		assert_int_equal(
			store_pages(&file, 0, DIV_ROUND_UP(spell(coming, buffer), PAGE_SIZE)), 0);
		sync_volume();
	}
}

static void append_and_cut_short(void)
{
	append();

	struct fat_node file = must_find(&root, "CONF");

	expect_records(1);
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
	remount();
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

	struct fat_node filler = must_create(&root, "FILLER", FAT_ARCHIVE);

	assert_int_equal(fat_table_available(&volume, &available), 0);
	assert_int_equal(fat_node_resize(&volume, &filler, available * BLOCK_SECTOR_SIZE), 0);
	volume.next_free = volume.clusters / 2;
	volume.summary_stale = true;
	must_complete(&filler);
	assert_int_equal(fat_sync(&volume), 0);
	remount();

	struct fat_node file = must_find(&root, "CONF");

	assert_int_equal(fat_node_resize(&volume, &file, 0), 0);
	assert_int_equal(fat_node_resize(&volume, &file, RECORD), 0);
	assert_in_range(ram_disk.reads, 1, 4 + 2); /* the two sectors with a dirty flag */
}

TEST(without_hints_a_search_and_the_count_read_the_table_once_between_them)
{
	begin(SMALL_FAT32, 0);

	struct fat_node filler = must_create(&root, "FILLER", FAT_ARCHIVE);

	volume.next_free = FAT_FIRST_CLUSTER;
	assert_int_equal(fat_node_resize(&volume, &filler, 32 * MIB), 0);
	must_complete(&filler);
	assert_int_equal(fat_sync(&volume), 0);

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
