/* Tables, directories and what is known of them take what memory there is, and can do without. */
#include <stdio.h>
#include <stdlib.h>

#include "fs/fat/metadata.h"
#include "fs/fat/table.h"
#include "tests/host/fs/fat/fat_rig.h"
#include "tests/host/fs/managed_memory.h"

#define LARGE_FAT32 "mkfs.fat -C -F 32 -s 8 disk 3000000"
#define FILES       60000

/* Slots and entries of the table that have been looked at. */
static unsigned long steps;

int __real_fat_metadata_read(struct fat_volume *fat, uint64_t address, void *data, size_t size);
int __wrap_fat_metadata_read(struct fat_volume *fat, uint64_t address, void *data, size_t size);

int __wrap_fat_metadata_read(struct fat_volume *fat, uint64_t address, void *data, size_t size)
{
	steps++;
	return __real_fat_metadata_read(fat, address, data, size);
}

static void start_with(const char *maker)
{
	srandom(1);
	make_volume(maker);
	must_mount();
}

static const char *name_for(const char *pattern, unsigned number)
{
	static char name[64];

	snprintf(name, sizeof(name), pattern, number);
	return name;
}

static void read_at_random(struct fat_node *file, unsigned reads)
{
	while (reads--) {
		struct fat_pages page = {file, random() % (file->size / PAGE_SIZE), 1, frames};

		assert_int_equal(fat_read_pages(&volume, &page), 0);
	}
}

TEST(a_random_read_of_a_2_gib_file_takes_one_request_once_its_chain_is_known)
{
	start_with(LARGE_FAT32);

	struct fat_node file = must_create(&root, "big", FAT_ARCHIVE);

	assert_int_equal(fat_node_resize(&volume, &file, 2048UL * MIB), 0);
	file.written = file.size; /* the image is all zeros already */
	must_complete(&file);
	assert_int_equal(fat_sync(&volume), 0);
	remount();
	file = must_find(&root, "big");
	read_at_random(&file, 600);
	assert_in_range(ram_disk.reads, 600, 1300);

	steps = ram_disk.reads = 0;
	read_at_random(&file, 600);
	assert_int_equal(ram_disk.reads, 600);
	assert_in_range(steps, 1, 600 * 32);
}

static void refuse_a_second_read(const struct block_request *request)
{
	static bool was_read[64 * MIB / PAGE_SIZE];

	for (unsigned i = 0; i < request->segment_count; i++) {
		assert_false(was_read[request->sector / FAT_BLOCK_SECTORS + i]);
		was_read[request->sector / FAT_BLOCK_SECTORS + i] = true;
	}
}

static void find_at_random(struct fat_node *folder, unsigned look_ups)
{
	while (look_ups--) {
		unsigned number = random() % (FILES + FILES / 10);
		struct fat_node node;

		assert_int_equal(find_node(folder, name_for("img%05u.jpg", number), &node),
		                 number < FILES ? 0 : -ENOENT);
		assert_true(number >= FILES || node.slot == number + 2);
	}
}

TEST(look_ups_among_60000_files_read_nothing_twice_and_search_little)
{
	start_with(LARGE_FAT32);

	struct fat_node folder = must_create(&root, "pics", FAT_DIRECTORY);

	steps = 0;
	for (unsigned i = 0; i < FILES; i++)
		must_create(&folder, name_for("IMG%05u.JPG", i), FAT_ARCHIVE);
	assert_in_range(steps, FILES, FILES * 20);
	assert_int_equal(fat_sync(&volume), 0);

	ram_disk.before_request = refuse_a_second_read;
	must_mount();
	folder = must_find(&root, "pics");
	find_at_random(&folder, 10);
	steps = 0;
	find_at_random(&folder, 2000);
	assert_in_range(steps, 2000, 2000 * 64);
}

TEST(a_large_directory_is_not_searched_for_each_new_name_and_hides_none)
{
	struct fat_node node;
	char name[64];

	start_with(SMALL_FAT32);
	steps = 0;
	for (unsigned i = 0; i < 1000; i++) {
		snprintf(name, sizeof(name), "A long name %u", i);
		assert_int_equal(find_node(&root, name, &node), -ENOENT);
		must_create(&root, name, FAT_ARCHIVE);
	}
	assert_in_range(steps, 1, 1000 * 100);
	for (unsigned i = 1000; i-- > 0;) {
		snprintf(name, sizeof(name), "a LONG name %u", i);
		must_find(&root, name);
	}
	must_find(&root, "alongn~1");
	assert_clean();
}

static void change_the_memory(void)
{
	switch (random() % 64) {
	case 0:
		ebb_drop_caches(memory_manager);
		break;
	case 1:
		take_all_memory();
		break;
	case 2 ... 5:
		give_back_memory();
		break;
	default:
		break;
	}
}

/* Compares a place in a file with what a walk from its start finds. */
static void check_place(struct fat_node *file, uint32_t index)
{
	uint32_t cluster = file->chain.first;
	uint64_t address;

	assert_int_equal(fat_chain_locate(&volume, &file->chain,
	                                  (uint64_t)index * volume.cluster_bytes, &address,
	                                  &(size_t){1}),
	                 0);
	while (index--)
		assert_int_equal(fat_table_next(&volume, cluster, &cluster), 0);
	assert_int_equal(address, fat_cluster_address(&volume, cluster));
}

TEST(clusters_are_found_in_files_that_grow_and_shrink_while_memory_comes_and_goes)
{
	struct fat_node files[3];

	start_with(SMALL_FAT32);
	for (unsigned i = 0; i < ARRAY_SIZE(files); i++)
		files[i] = must_create(&root, name_for("%u", i), FAT_ARCHIVE);
	for (unsigned round = 0; round < 500; round++) {
		struct fat_node *file = &files[random() % ARRAY_SIZE(files)];
		uint32_t clusters = random() % 8 ? 1 + random() % 1000 : 0;

		change_the_memory();
		assert_int_equal(
			fat_node_resize(&volume, file, (uint64_t)clusters * volume.cluster_bytes),
			0);
		must_complete(file);
		for (unsigned i = 0; clusters && i < 4; i++)
			check_place(file, random() % clusters);
	}
	assert_clean();
}

/* The names differ in length, so a new one may take the middle of an old one's slots. */
static const char *varied_name(unsigned number)
{
	static const char *const patterns[] = {"F%u", "Longer name %u",
	                                       "A name that takes three slots %u"};

	return name_for(patterns[number % ARRAY_SIZE(patterns)], number);
}

TEST(names_are_found_in_a_changing_directory_while_memory_comes_and_goes)
{
	static struct fat_node nodes[500];

	start_with(SMALL_FAT16);

	struct fat_node folder = must_create(&root, "folder", FAT_DIRECTORY);

	for (unsigned round = 0; round < 4000; round++) {
		unsigned number = random() % ARRAY_SIZE(nodes);
		struct fat_node *node = &nodes[number], found;

		change_the_memory();
		assert_int_equal(find_node(&folder, varied_name(number), &found),
		                 node->address ? 0 : -ENOENT);
		if (!node->address) {
			*node = must_create(&folder, varied_name(number), FAT_ARCHIVE);
			continue;
		}
		assert_int_equal(found.address, node->address);
		assert_int_equal(found.pieces, node->pieces);
		assert_int_equal(remove_node(&folder, node), 0);
	}
	assert_clean();
}

TEST(an_index_that_removed_names_have_filled_is_made_afresh)
{
	start_with(SMALL_FAT16);
	for (unsigned i = 0; i < 200; i++)
		must_create(&root, name_for("KEPT%u", i), FAT_ARCHIVE);
	for (unsigned i = 0; i < 3000; i++) {
		struct fat_node node;

		assert_int_equal(find_node(&root, name_for("TEMP%u", i), &node), -ENOENT);
		must_create(&root, name_for("TEMP%u", i), FAT_ARCHIVE);
		node = must_find(&root, name_for("TEMP%u", i));
		assert_int_equal(remove_node(&root, &node), 0);
	}
	steps = 0;
	must_find(&root, "KEPT100");
	assert_in_range(steps, 1, 10);
}

TEST(a_directory_does_not_inherit_the_index_of_one_that_had_its_cluster)
{
	static struct fat_node nodes[2000];

	start_with(SMALL_FAT16);
	for (unsigned lap = 0; lap < 2; lap++) {
		const char *pattern = lap ? "NEW%u" : "OLD%u";

		volume.next_free = FAT_FIRST_CLUSTER;

		struct fat_node folder = must_create(&root, "folder", FAT_DIRECTORY);

		for (unsigned i = 0; i < ARRAY_SIZE(nodes); i++)
			nodes[i] = must_create(&folder, name_for(pattern, i), FAT_ARCHIVE);
		for (unsigned i = 0; i < ARRAY_SIZE(nodes); i++)
			must_find(&folder, name_for(pattern, i * 777 % ARRAY_SIZE(nodes)));
		for (unsigned i = 0; i < ARRAY_SIZE(nodes); i++)
			assert_int_equal(remove_node(&folder, &nodes[i]), 0);
		assert_int_equal(remove_node(&root, &folder), 0);
		assert_clean();
	}
}

/* Their slots lie in more blocks than the reserve has. */
static void write_scattered_files(void (*before_writing)(void))
{
	struct fat_node files[2 * FAT_RESERVED_BLOCKS];

	start_with("mkfs.fat -C -F 32 -s 8 disk 300000");
	for (unsigned i = 0; i < ARRAY_SIZE(files); i++) {
		struct fat_node folder = must_create(&root, name_for("D%u", i), FAT_DIRECTORY);

		files[i] = must_create(&folder, "file", FAT_ARCHIVE);
		assert_int_equal(fat_node_resize(&volume, &files[i], 4 * MIB), 0);
	}
	assert_int_equal(fat_flush(&volume), 0);
	ebb_drop_caches(memory_manager);
	before_writing();

	uint64_t free = free_frames();

	memset(buffer, 'x', PAGE_SIZE);
	for (unsigned i = 0; i < ARRAY_SIZE(files); i++)
		assert_int_equal(store_pages(&files[i], 0, 1), 0);
	check_place(&files[0], 1000);
	assert_int_equal(fat_flush(&volume), 0);
	assert_int_equal(free_frames(), free);
	shell("test $(mtype -i disk '::D*/file' | tr -cd x | wc -c) = %zu",
	      ARRAY_SIZE(files) * PAGE_SIZE);
}

TEST(files_are_written_when_no_frame_is_free)
{
	write_scattered_files(take_all_memory);
}

static void become_the_page_out_thread(void)
{
	volume.page_out_thread = thread_current();
}

TEST(the_page_out_thread_allocates_nothing)
{
	write_scattered_files(become_the_page_out_thread);
}

static uint8_t read_byte(uint64_t address)
{
	uint8_t byte;

	assert_int_equal(fat_metadata_read(&volume, address, &byte, 1), 0);
	return byte;
}

TEST(read_ahead_does_not_bring_back_a_block_that_changed_in_the_reserve)
{
	start_with(SMALL_FAT16);

	uint64_t address = 2 * MIB;

	become_the_page_out_thread();
	assert_int_equal(fat_metadata_write(&volume, address, "x", 1), 0);
	volume.page_out_thread = NULL;
	for (uint64_t at = address - MIB; at < address; at += PAGE_SIZE)
		read_byte(at);

	void *stale;

	assert_int_equal(ebb_file_pin(volume.cache.pages, address / PAGE_SIZE, false, &stale), 0);
	ebb_file_unpin(volume.cache.pages, stale);
	assert_int_equal(fat_flush(&volume), 0);
	for (uint64_t at = 0; at < MIB; at += PAGE_SIZE)
		read_byte(at);
	assert_int_equal(read_byte(address), 'x');
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(
			a_random_read_of_a_2_gib_file_takes_one_request_once_its_chain_is_known),
		cmocka_unit_test(look_ups_among_60000_files_read_nothing_twice_and_search_little),
		cmocka_unit_test(
			clusters_are_found_in_files_that_grow_and_shrink_while_memory_comes_and_goes),
		cmocka_unit_test(
			names_are_found_in_a_changing_directory_while_memory_comes_and_goes),
		cmocka_unit_test(an_index_that_removed_names_have_filled_is_made_afresh),
		cmocka_unit_test(
			a_directory_does_not_inherit_the_index_of_one_that_had_its_cluster),
		cmocka_unit_test(files_are_written_when_no_frame_is_free),
		cmocka_unit_test(the_page_out_thread_allocates_nothing),
		cmocka_unit_test(
			read_ahead_does_not_bring_back_a_block_that_changed_in_the_reserve),
		cmocka_unit_test(
			a_large_directory_is_not_searched_for_each_new_name_and_hides_none),
	};

	return cmocka_run_group_tests(tests, workshop_enter, workshop_leave);
}
