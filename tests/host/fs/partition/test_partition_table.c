/* Tables written by sfdisk, whole and then damaged. make_images.sh gives their layouts. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>

#include "tests/host/fs/partition/image.h"

#define MBR_FIRST_SECTOR(index) (446 + 16 * (index) + 8)
#define MBR_SECTORS(index)      (446 + 16 * (index) + 12)
#define GPT_STARTING_LBA(index) (128 * (index) + 32)
#define GPT_ENDING_LBA(index)   (128 * (index) + 40)
#define GPT_FIRST_USABLE_LBA    40
#define GPT_NUMBER_OF_ENTRIES   80

static struct image image;

static void load(const char *path)
{
	FILE *file = fopen(path, "rb");

	assert_non_null(file);
	assert_int_equal(fread(&image, sizeof(image), 1, file), 1);
	assert_int_equal(fclose(file), 0);
}

static void poke(unsigned sector, unsigned offset, uint32_t value)
{
	memcpy(&image.sectors[sector][offset], &value, sizeof(value));
}

/* Checks the partitions, written as "number:first+sectors ", and a word of the complaint. */
static void expect(const char *partitions, const char *problem)
{
	struct scan scan = image_scan(&image, IMAGE_SECTORS);
	char text[200] = "";
	size_t length = 0;

	for (unsigned i = 0; i < scan.count; i++)
		length += snprintf(text + length, sizeof(text) - length, "%u:%lu+%lu ",
		                   scan.partitions[i].number, scan.partitions[i].first_sector,
		                   scan.partitions[i].sectors);
	assert_string_equal(text, partitions);
	if (problem)
		assert_true(scan.last_problem && strstr(scan.last_problem, problem));
	else
		assert_null(scan.last_problem);
}

static void sound_tables_are_numbered_as_on_linux(void **state)
{
	load(IMAGES "/primary");
	expect("1:8+16 2:32+96 ", NULL);
	load(IMAGES "/logical");
	expect("1:8+16 5:40+8 6:56+16 7:80+48 ", NULL);
	load(IMAGES "/gpt");
	expect("1:40+16 2:56+32 ", NULL);
}

static void disks_without_a_table_raise_no_complaint(void **state)
{
	memset(&image, 0, sizeof(image));
	expect("", NULL);
	load(IMAGES "/fat");
	expect("", NULL);
	assert_int_equal(image_scan(&image, 0).count, 0);
}

static void a_partition_past_the_end_is_dropped(void **state)
{
	load(IMAGES "/primary");
	poke(0, MBR_SECTORS(1), 97);
	expect("1:8+16 ", "end of the disk");
	poke(0, MBR_SECTORS(1), UINT32_MAX);
	expect("1:8+16 ", "end of the disk");
}

static void overlapping_partitions_are_both_dropped(void **state)
{
	load(IMAGES "/primary");
	poke(0, MBR_SECTORS(0), 24);
	expect("1:8+24 2:32+96 ", NULL);
	poke(0, MBR_SECTORS(0), 25);
	expect("", "another partition");
}

static void a_logical_partition_may_not_cover_the_chain(void **state)
{
	load(IMAGES "/logical");
	poke(32, MBR_SECTORS(0), 16);
	expect("1:8+16 6:56+16 7:80+48 ", "partition table");
}

static void a_logical_partition_stays_in_its_container(void **state)
{
	load(IMAGES "/logical");
	poke(0, MBR_SECTORS(1), 95);
	expect("1:8+16 5:40+8 6:56+16 ", "extended partition");
}

static void a_looping_chain_ends(void **state)
{
	load(IMAGES "/logical");
	poke(32, MBR_FIRST_SECTOR(1), 0);
	expect("1:8+16 5:40+8 ", "chain");
}

static void a_damaged_gpt_falls_back_on_its_backup(void **state)
{
	load(IMAGES "/gpt");
	poke(2, GPT_ENDING_LBA(1), 90);
	expect("1:40+16 2:56+32 ", "backup is used");
	poke(IMAGE_SECTORS - 1, GPT_FIRST_USABLE_LBA, 35);
	expect("", "both damaged");
}

static void gpt_entries_are_checked_even_with_good_checksums(void **state)
{
	load(IMAGES "/gpt");
	poke(2, GPT_ENDING_LBA(1), 55);
	image_seal_gpt(&image);
	expect("1:40+16 ", "usable area");

	load(IMAGES "/gpt");
	poke(1, GPT_FIRST_USABLE_LBA, 2);
	poke(2, GPT_STARTING_LBA(0), 33);
	image_seal_gpt(&image);
	expect("2:56+32 ", "partition table");

	poke(1, GPT_NUMBER_OF_ENTRIES, UINT32_MAX);
	image_seal_gpt(&image);
	expect("1:40+16 2:56+32 ", "backup is used");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(sound_tables_are_numbered_as_on_linux),
		cmocka_unit_test(disks_without_a_table_raise_no_complaint),
		cmocka_unit_test(a_partition_past_the_end_is_dropped),
		cmocka_unit_test(overlapping_partitions_are_both_dropped),
		cmocka_unit_test(a_logical_partition_may_not_cover_the_chain),
		cmocka_unit_test(a_logical_partition_stays_in_its_container),
		cmocka_unit_test(a_looping_chain_ends),
		cmocka_unit_test(a_damaged_gpt_falls_back_on_its_backup),
		cmocka_unit_test(gpt_entries_are_checked_even_with_good_checksums),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
