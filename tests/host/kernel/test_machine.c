/* Reading memory, processors and addresses from the tree in awkward_machine.dts. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include <cmocka.h>

#include "kernel/devicetree.h"
#include "kernel/machine.h"
#include "lib/errno.h"

static int discover(void **state)
{
	static uint64_t tree[1024];
	FILE *file = fopen(TREE_FILE, "rb");
	size_t size = file ? fread(tree, 1, sizeof(tree), file) : 0;

	return size == 0 || fclose(file) || devicetree_init(tree) || machine_discover();
}

static void assert_ranges(const struct memory_ranges *ranges, const struct memory_range *expected,
                          unsigned count)
{
	assert_int_equal(ranges->count, count);
	for (unsigned i = 0; i < count; i++) {
		assert_int_equal(ranges->range[i].start, expected[i].start);
		assert_int_equal(ranges->range[i].end, expected[i].end);
		assert_int_equal(ranges->range[i].domain, expected[i].domain);
	}
}

static void ram_is_whole_pages_in_order_without_repeats_or_unmappable_parts(void **state)
{
	const struct memory_range expected[] = {
		{0, 0x800000, 0}, {0x802000, 0x1000000, 0}, {0x100001000, 0x100100000, 1}};

	assert_ranges(&machine.ram, expected, ARRAY_SIZE(expected));
	assert_int_equal(machine.domain_count, 2);
}

static void reservations_and_the_initrd_are_not_usable(void **state)
{
	const struct memory_range expected[] = {
		{0x1000, 0x200000, 0},    {0x202000, 0x400000, 0},       {0x401000, 0x800000, 0},
		{0x802000, 0x1000000, 0}, {0x100001000, 0x100100000, 1},
	};

	assert_ranges(&machine.usable, expected, ARRAY_SIZE(expected));
	assert_int_equal(machine.initrd_start, 0x200010);
	assert_int_equal(machine.initrd_size, 0x1010);
	assert_string_equal(machine.bootargs, "vm.pages=512");
}

static void a_range_is_contained_only_if_it_crosses_no_hole(void **state)
{
	assert_true(memory_ranges_contain(&machine.ram, 0x7ff000, 0x800000));
	assert_false(memory_ranges_contain(&machine.ram, 0x7ff000, 0x803000));
}

static void cores_have_their_start_methods_and_domains(void **state)
{
	assert_int_equal(machine.cpu_count, 3);
	assert_int_equal(machine.cpu[0].method, CPU_START_PSCI);
	assert_int_equal(machine.cpu[0].domain, 0);
	assert_int_equal(machine.cpu[1].affinity, 0x101);
	assert_int_equal(machine.cpu[1].method, CPU_START_SPIN_TABLE);
	assert_int_equal(machine.cpu[1].release_address, 0xe0);
	assert_int_equal(machine.cpu[1].domain, 1);
	assert_int_equal(machine.cpu[2].method, CPU_START_NONE);
	assert_in_range(machine.cpu[2].domain, 0, 1);
}

static void addresses_are_translated_through_every_bus(void **state)
{
	int inside = devicetree_find(-1, "test,inside");
	paddr_t address;
	uint64_t size;

	assert_int_equal(devicetree_reg(inside, 1, &address, &size), 0);
	assert_int_equal(address, 0x200201040);
	assert_int_equal(size, 0x20);
	assert_int_equal(devicetree_reg(inside, 2, &address, &size), -ENOENT);
	assert_int_equal(devicetree_reg(devicetree_find(-1, "test,outside"), 0, &address, &size),
	                 -ENOENT);
	assert_int_equal(devicetree_reg(devicetree_find(-1, "absent"), 0, &address, &size),
	                 -ENOENT);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(ram_is_whole_pages_in_order_without_repeats_or_unmappable_parts),
		cmocka_unit_test(reservations_and_the_initrd_are_not_usable),
		cmocka_unit_test(a_range_is_contained_only_if_it_crosses_no_hole),
		cmocka_unit_test(cores_have_their_start_methods_and_domains),
		cmocka_unit_test(addresses_are_translated_through_every_bus),
	};

	return cmocka_run_group_tests(tests, discover, NULL);
}
