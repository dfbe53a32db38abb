/* Names, order and claims. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "drivers/block/driver.h"
#include "lib/errno.h"

#define DISK_SECTORS 1000

static struct block_disk *add_disk(const char *name)
{
	static const struct block_driver driver;

	return block_add_disk(&(struct block_disk_description){
		.name = name, .driver = &driver, .sectors = DISK_SECTORS, .queue_depth = 1});
}

static int add_devices(void **state)
{
	return !add_disk("vda") || !add_disk("mmcblk0") ||
	       block_add_partition(block_find("vda"), 1, 100, 400) ||
	       block_add_partition(block_find("vda"), 2, 500, 500) ||
	       block_add_partition(block_find("mmcblk0"), 5, 100, 400);
}

static void each_disk_is_followed_by_its_partitions(void **state)
{
	static const char *const names[] = {"vda", "vda1", "vda2", "mmcblk0", "mmcblk0p5"};

	for (unsigned i = 0; i < ARRAY_SIZE(names); i++)
		assert_string_equal(block_device_at(i)->name, names[i]);
	assert_null(block_device_at(ARRAY_SIZE(names)));
	assert_ptr_equal(block_find("/dev/vda2"), block_device_at(2));
	assert_null(block_find("vda3"));
}

static void a_partition_cannot_leave_its_disk(void **state)
{
	assert_int_equal(block_add_partition(block_find("vda"), 3, 999, 2), -EINVAL);
	assert_int_equal(block_add_partition(block_find("vda"), 3, 2, UINT64_MAX), -EINVAL);
}

static void claims_exclude_whatever_shares_a_sector(void **state)
{
	struct block_device *first = block_find("vda1");

	assert_null(block_claim(first, "/boot"));
	assert_ptr_equal(block_claim(first, "swap"), first);
	assert_ptr_equal(block_claim(block_find("vda"), "swap"), first);
	assert_null(block_claim(block_find("vda2"), "swap"));
	assert_null(block_claim(block_find("mmcblk0p5"), "swap"));
	block_release(first);
	assert_null(block_claim(first, "swap"));
}

static void disks_past_the_limit_are_refused(void **state)
{
	for (unsigned count = 2; count < BLOCK_MAX_DISKS; count++)
		assert_non_null(add_disk("more"));
	assert_null(add_disk("too-many"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_disk_is_followed_by_its_partitions),
		cmocka_unit_test(a_partition_cannot_leave_its_disk),
		cmocka_unit_test(claims_exclude_whatever_shares_a_sector),
		cmocka_unit_test(disks_past_the_limit_are_refused),
	};

	return cmocka_run_group_tests(tests, add_devices, NULL);
}
