/* What mtools wrote is read back the same. */
#include <stdio.h>
#include <time.h>

#include "fs/fat/timestamp.h"
#include "tests/host/fs/fat/fat_rig.h"

static const char *const names[] = {
	"UPPER.TXT",
	"lower.txt",
	"Mixed.Txt",
	"café.txt",
	"ÕTHER",
	"A long name.with.dots",
	"Ünïcödé Привет 日本語.md",
	".hidden",
	"thirteen.char",
};

static void assert_holds_numbers(struct fat_node *file, int count)
{
	size_t at = 0;

	memset(buffer, 0xaa, sizeof(buffer));
	assert_int_equal(load_pages(file, 0, BUFFER_PAGES), 0);
	for (int number = 1; number <= count; number++) {
		char line[16];
		size_t length = snprintf(line, sizeof(line), "%d\n", number);

		assert_memory_equal(buffer + at, line, length);
		at += length;
	}
	assert_int_equal(file->size, at);
	while (at < sizeof(buffer))
		assert_int_equal(buffer[at++], 0);
}

TEST(fragmented_files_are_read_from_every_kind_of_volume_without_a_write)
{
	shell("seq 9000 >gap; seq 60000 >numbers");
	for (const char *const *maker = volume_makers; *maker; maker++) {
		make_volume(*maker);
		shell("mmd -i disk ::Folder; for name in a b c d; do mcopy -i disk gap ::$name; "
		      "done;"
		      "mdel -i disk ::a ::c; mcopy -i disk numbers ::Folder");
		must_mount();

		struct fat_node folder = must_find(&root, "Folder");
		struct fat_node file = must_find(&folder, "numbers");
		assert_holds_numbers(&file, 60000);
		assert_int_equal(fat_flush(&volume), 0);
		assert_int_equal(ram_disk.writes + ram_disk.flushes, 0);
	}
}

static void mount_with_names(void)
{
	make_volume(SMALL_FAT32 " -n LABEL");
	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		shell("seq %zu | mcopy -i disk - '::%s'", i + 1, names[i]);
	must_mount();
}

TEST(names_are_listed_as_they_were_spelled)
{
	struct fat_entry entry;
	uint32_t position = 0;

	mount_with_names();
	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		char text[3 * FAT_NAME_UNITS + 1];

		assert_int_equal(fat_directory_next(&volume, &root, &position, &entry), 1);
		fat_name_to_utf8(&entry.name, text);
		assert_string_equal(text, names[i]);
		assert_holds_numbers(&entry.node, (int)i + 1);
	}
	assert_int_equal(fat_directory_next(&volume, &root, &position, &entry), 0);
}

TEST(a_file_answers_to_any_case_and_to_its_short_name)
{
	struct fat_node node;

	mount_with_names();
	assert_int_equal(must_find(&root, "upper.txt").size, 2);
	assert_int_equal(must_find(&root, "CAFÉ.TXT.").size, 8);
	assert_int_equal(must_find(&root, "ALONGN~1.DOT").size, 12);
	assert_int_equal(must_find(&root, "üNÏCÖDÉ пРИВЕТ 日本語.MD").size, 14);
	assert_int_equal(find_node(&root, "LABEL", &node), -ENOENT);
	assert_int_equal(find_node(&root, "cafe.txt", &node), -ENOENT);
}

TEST(neighbouring_clusters_share_a_request)
{
	make_volume(SMALL_FAT16);
	shell("seq 60000 | mcopy -i disk - ::numbers");
	must_mount();

	struct fat_node file = must_find(&root, "numbers");
	assert_int_equal(fat_node_check(&volume, &file), 0);
	ram_disk.reads = 0;
	assert_int_equal(load_pages(&file, 3, EBB_MAX_CLUSTER), 0);
	assert_int_equal(ram_disk.reads, 1);
}

TEST(timestamps_agree_with_the_c_library)
{
	for (time_t seconds = 315532800; seconds < 4354819198; seconds += 8000002) {
		const struct tm *time = gmtime(&seconds);
		uint32_t date = (time->tm_year - 80) << 9 | (time->tm_mon + 1) << 5 | time->tm_mday;
		uint32_t stamp =
			date << 16 | time->tm_hour << 11 | time->tm_min << 5 | time->tm_sec / 2;

		assert_int_equal(fat_timestamp_from_seconds(seconds), stamp);
		assert_int_equal(fat_timestamp_to_seconds(stamp), seconds);
	}
	assert_int_equal(fat_timestamp_to_seconds(0), 315532800);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(
			fragmented_files_are_read_from_every_kind_of_volume_without_a_write),
		cmocka_unit_test(names_are_listed_as_they_were_spelled),
		cmocka_unit_test(a_file_answers_to_any_case_and_to_its_short_name),
		cmocka_unit_test(neighbouring_clusters_share_a_request),
		cmocka_unit_test(timestamps_agree_with_the_c_library),
	};

	return cmocka_run_group_tests(tests, workshop_enter, workshop_leave);
}
