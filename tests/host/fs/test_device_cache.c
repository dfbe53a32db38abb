/* Reading a device's bytes through the page cache. A wait for memory would be a panic here. */
#include <ebb/ebb.h>

#include "fs/device_cache.h"
#include "hal/aarch64/address.h"
#include "lib/errno.h"
#include "lib/string.h"
#include "tests/host/fs/managed_memory.h"
#include "tests/host/fs/workshop.h"

#define SECTORS 83 /* the last page is not whole */

static uint8_t disk[SECTORS * BLOCK_SECTOR_SIZE], got[sizeof(disk)];
static struct block_device device = {.sectors = SECTORS};
static struct device_cache cache;
static unsigned requests;
static int failure;

paddr_t virt_to_phys(const void *address)
{
	return (uintptr_t)address;
}

int block_transfer(struct block_device *target, struct block_request *request)
{
	const uint8_t *from = disk + request->sector * BLOCK_SECTOR_SIZE;

	for (unsigned i = 0; i < request->segment_count; from += request->segments[i++].bytes)
		memcpy((void *)(uintptr_t)request->segments[i].physical, from,
		       request->segments[i].bytes);
	requests++;
	return failure;
}

static int open_cache(void **state)
{
	for (size_t i = 0; i < sizeof(disk); i++)
		disk[i] = i % 251;
	requests = failure = 0;
	reset_memory();
	return device_cache_open(&cache, &device);
}

static int close_cache(void **state)
{
	device_cache_close(&cache);
	return 0;
}

static void check_from(size_t offset)
{
	memset(got, 0, sizeof(got));
	assert_int_equal(device_cache_read(&cache, offset, got, sizeof(disk) - offset), 0);
	assert_memory_equal(got, disk + offset, sizeof(disk) - offset);
}

TEST(bytes_are_read_once_and_none_past_the_end)
{
	check_from(0);
	requests = 0;
	check_from(PAGE_SIZE - 1);
	assert_int_equal(requests, 0);
	assert_int_equal(device_cache_read(&cache, sizeof(disk) - 1, got, 2), -EIO);
	assert_int_equal(device_cache_read(&cache, UINT64_MAX, got, 2), -EIO);
}

TEST(bytes_are_read_when_no_frame_is_free)
{
	take_all_memory();
	check_from(PAGE_SIZE - 1);
	assert_int_equal(ebb_file_resident(cache.pages), 0);
	failure = -EIO;
	assert_int_equal(device_cache_read(&cache, 0, got, 1), -EIO);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(bytes_are_read_once_and_none_past_the_end,
	                                        open_cache, close_cache),
		cmocka_unit_test_setup_teardown(bytes_are_read_when_no_frame_is_free, open_cache,
	                                        close_cache),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
