/* While one thread's request is stuck at the disk, the others get on with their own files. */
#include "fs/fat/doomed.h"
#include "fs/fat/table.h"
#include "tests/host/fs/fat/fat_rig.h"
#include "tests/host/kernel/host_threads.h"

#define LARGE_FAT32 "mkfs.fat -C -F 32 -s 1 disk 100000"
#define BIG_PAGES   EBB_MAX_CLUSTER

static struct fat_node big, small;
static struct host_thread slow_thread;
static int slow_result;

/* The slow thread's requests of one kind wait for this. */
static struct mutex gate;
static enum block_operation gated;

static void wait_at_gate(const struct block_request *request)
{
	if (thread_current() == (struct thread *)&slow_thread && request->operation == gated) {
		mutex_lock(&gate);
		mutex_unlock(&gate);
	}
}

static int (*slow_work)(void);

static void run_slow_work(void *unused)
{
	mutex_lock(&volume.lock);
	slow_result = slow_work();
	mutex_unlock(&volume.lock);
}

static void mount_with_two_files(void)
{
	make_volume(LARGE_FAT32);
	must_mount();
	big = must_create(&root, "big", FAT_ARCHIVE);
	small = must_create(&root, "small", FAT_ARCHIVE);
	assert_int_equal(fat_node_resize(&volume, &big, BIG_PAGES * PAGE_SIZE), 0);
}

/* Returns once `work` is stuck in a request, and has left the volume unlocked. */
static void get_stuck(int (*work)(void), enum block_operation operation)
{
	slow_work = work;
	gated = operation;
	ram_disk.before_request = wait_at_gate;
	mutex_lock(&gate);
	mutex_unlock(&volume.lock);
	host_thread_start(&slow_thread, run_slow_work, NULL);
	assert_false(slow_thread.is_finished);
	assert_true(mutex_try_lock(&volume.lock));
}

static void let_go(void)
{
	mutex_unlock(&volume.lock);
	mutex_unlock(&gate);
	host_thread_join(&slow_thread);
	mutex_lock(&volume.lock);
	assert_int_equal(slow_result, 0);
}

/* Appends to one file, writes and reads it, and makes and finds another. */
static void do_small_jobs(void)
{
	struct fat_pages page = {&small, 0, 1, &frames[BIG_PAGES]};

	memcpy(page.frames->data, "line", sizeof("line"));
	assert_int_equal(fat_node_resize(&volume, &small, 4), 0);
	assert_int_equal(fat_write_pages(&volume, &page, 1, true), 0);
	assert_int_equal(fat_read_pages(&volume, &page), 0);
	assert_string_equal(page.frames->data, "line");
	must_create(&root, "another", FAT_ARCHIVE);
	must_find(&root, "another");
}

static int write_big(void)
{
	return store_pages(&big, 0, BIG_PAGES);
}

static int fill_big(void)
{
	return fat_fill_holes(&volume, &big, big.size);
}

static int read_big(void)
{
	return load_pages(&big, 0, BIG_PAGES);
}

static int flush(void)
{
	return fat_flush(&volume);
}

static int count_free(void)
{
	volume.free_clusters = FAT_UNKNOWN;
	return fat_table_available(&volume, &(uint32_t){0});
}

static int grow_big(void)
{
	return fat_node_resize(&volume, &big, 60 * MIB);
}

TEST(no_kind_of_request_holds_up_another_file)
{
	static const struct {
		int (*work)(void);
		enum block_operation operation;
	} cases[] = {
		{write_big, BLOCK_WRITE}, {fill_big, BLOCK_WRITE}, {flush, BLOCK_WRITE},
		{flush, BLOCK_FLUSH},     {grow_big, BLOCK_WRITE}, {count_free, BLOCK_READ},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		mount_with_two_files();
		get_stuck(cases[i].work, cases[i].operation);
		do_small_jobs();
		let_go();
		must_complete(&small);
		assert_int_equal(fat_node_resize(&volume, &big, big.written), 0);
		assert_clean();
		shell("test $(mtype -i disk ::small) = line");
	}
}

TEST(a_file_grows_and_another_is_synced_while_the_first_is_written)
{
	mount_with_two_files();
	get_stuck(write_big, BLOCK_WRITE);
	assert_int_equal(grow_big(), 0);
	do_small_jobs();
	assert_int_equal(fat_flush(&volume), 0);
	shell("test $(mtype -i disk ::small) = line");
	let_go();
	assert_int_equal(big.written, BIG_PAGES * PAGE_SIZE);
	must_complete(&big);
	assert_clean();
}

TEST(a_file_that_is_written_during_a_commit_is_not_listed_by_it)
{
	mount_with_two_files();
	get_stuck(flush, BLOCK_FLUSH);
	do_small_jobs();
	let_go();
	shell("mdir -i disk ::small | grep -q ' 0 bytes'");
	must_complete(&small);
	assert_int_equal(fat_flush(&volume), 0);
	shell("test $(mtype -i disk ::small) = line");
}

static int free_doomed(void)
{
	return fat_free_doomed(&volume);
}

static void remove_folder(void *folder)
{
	mutex_lock(&volume.lock);
	remove_node(&root, folder);
	mutex_unlock(&volume.lock);
}

/* The commit has passed the folder's own slot, so on the disk the folder stays for now. */
TEST(a_folder_that_is_removed_during_a_commit_lists_no_freed_file)
{
	struct host_thread remover;

	mount_with_two_files();

	struct fat_node folder = must_create(&root, "folder", FAT_DIRECTORY);
	struct fat_node file = must_create(&folder, "file", FAT_ARCHIVE);

	assert_int_equal(fat_node_resize(&volume, &file, 1), 0);
	must_complete(&file);
	assert_int_equal(fat_flush(&volume), 0);
	assert_int_equal(remove_node(&folder, &file), 0);
	must_create(&root, "another", FAT_ARCHIVE);
	get_stuck(free_doomed, BLOCK_WRITE);
	mutex_unlock(&volume.lock);
	host_thread_start(&remover, remove_folder, &folder);
	mutex_lock(&volume.lock);
	let_go();
	mutex_unlock(&volume.lock);
	host_thread_join(&remover);
	mutex_lock(&volume.lock);
	shell("! mdir -i disk ::folder/file >/dev/null 2>&1");
}

TEST(a_read_that_a_truncation_overtakes_shows_nothing_of_the_next_owner)
{
	mount_with_two_files();
	memset(buffer, 'b', BUFFER_BYTES);
	assert_int_equal(write_big(), 0);
	get_stuck(read_big, BLOCK_READ);
	assert_int_equal(fat_node_resize(&volume, &big, 1), 0);
	volume.next_free = FAT_FIRST_CLUSTER;
	do_small_jobs();
	let_go();
	assert_int_equal(buffer[0], 'b');
	for (size_t at = 1; at < BIG_PAGES * PAGE_SIZE; at++)
		assert_int_equal(buffer[at], 0);
}

/* Does what another thread could do during each of the first hundred reads. */
static void cut_a_byte(const struct block_request *request)
{
	if (ram_disk.reads >= 100 || !mutex_try_lock(&big.write_lock))
		return;
	mutex_unlock(&big.write_lock);
	mutex_lock(&volume.lock);
	assert_int_equal(fat_node_resize(&volume, &big, big.size - 1), 0);
	mutex_unlock(&volume.lock);
}

TEST(a_read_ends_however_often_its_file_is_cut)
{
	mount_with_two_files();
	memset(buffer, 'b', BUFFER_BYTES);
	assert_int_equal(write_big(), 0);
	buffer[0] = 0;
	ram_disk.reads = 0;
	ram_disk.before_request = cut_a_byte;
	assert_int_equal(load_pages(&big, 0, 1), 0);
	assert_int_equal(buffer[0], 'b');
	assert_int_equal(ram_disk.reads, 2);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(no_kind_of_request_holds_up_another_file),
		cmocka_unit_test(a_file_that_is_written_during_a_commit_is_not_listed_by_it),
		cmocka_unit_test(a_folder_that_is_removed_during_a_commit_lists_no_freed_file),
		cmocka_unit_test(a_file_grows_and_another_is_synced_while_the_first_is_written),
		cmocka_unit_test(
			a_read_that_a_truncation_overtakes_shows_nothing_of_the_next_owner),
		cmocka_unit_test(a_read_ends_however_often_its_file_is_cut),
	};

	return cmocka_run_group_tests(tests, workshop_enter, workshop_leave);
}
