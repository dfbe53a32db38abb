/* Board discovery and start-up, with the device trees of Debian's kernel. */
#include <errno.h>
#include <glob.h>
#include <libfdt.h>
#include <stdio.h>

#include "board/board.h"
#include "kernel/devicetree.h"
#include "kernel/machine.h"
#include "tests/host/board/rpi/fake_pi.h"

#define PI3_PERIPHERALS 0x3f000000
#define PI4_PERIPHERALS 0xfe000000
#define PI5_MAILBOX     0x107c013880
#define PI5_GPIO        0x107d517c00
#define PI3_LOCAL       0x40000000

enum {
	INPUT = 0,
	ALT0 = 4,
	ALT3 = 7,
	ALT5 = 2
};

static const char *const pi3_trees[] = {"bcm2837-rpi-3-b", "bcm2837-rpi-3-b-plus",
                                        "bcm2837-rpi-zero-2-w", "bcm2837-rpi-cm3-io3"};

static uint8_t tree[64 * KIB] ALIGNED(8);

static void load_tree(const char *name)
{
	const char *deps = getenv("DEPS");
	char pattern[1024];
	glob_t found;

	snprintf(pattern, sizeof(pattern), "%s/arm64/linux/usr/lib/*/broadcom/%s.dtb",
	         deps ? deps : "build/deps", name);
	assert_int_equal(glob(pattern, 0, NULL, &found), 0);
	FILE *file = fopen(found.gl_pathv[0], "rb");

	assert_non_null(file);
	assert_in_range(fread(tree, 1, sizeof(tree), file), 1, sizeof(tree) - 1);
	assert_int_equal(fclose(file), 0);
	globfree(&found);
	assert_int_equal(fdt_open_into(tree, tree, sizeof(tree)), 0);
}

/* Changes a property of cells, as the firmware does before it starts a kernel. */
static void patch_tree(const char *path, const char *property, const uint32_t *cells, size_t count)
{
	int node = fdt_path_offset(tree, path);

	assert_int_equal(fdt_setprop_empty(tree, node, property), 0);
	for (size_t i = 0; i < count; i++)
		assert_int_equal(fdt_appendprop_u32(tree, node, property, cells[i]), 0);
}

static uint32_t *function_register(unsigned pin)
{
	return fake_register(pi.peripherals + 0x200000 + sizeof(uint32_t) * (pin / 10));
}

static void preset_pins(unsigned first, unsigned last, unsigned function)
{
	for (unsigned pin = first; pin <= last; pin++)
		*function_register(pin) |= function << (3 * (pin % 10));
}

static void expect_pins(unsigned first, unsigned last, unsigned function)
{
	for (unsigned pin = first; pin <= last; pin++)
		assert_int_equal((*function_register(pin) >> (3 * (pin % 10))) & 7, function);
}

/* The pins are as the firmware leaves them: mini UART on the header, Bluetooth, Wi-Fi, SDHOST. */
static void power_on(paddr_t peripherals)
{
	pi = (struct fake_pi){.peripherals = peripherals,
	                      .mailbox = peripherals + 0xb880,
	                      .clock_hz = {[1] = 200000000, [2] = 3000000, [3] = 600000000},
	                      .max_cpu_hz = 1400000000,
	                      .free_dma_channels = 0x3c};
	preset_pins(14, 15, ALT5);
	preset_pins(32, 39, ALT3);
	preset_pins(48, 53, ALT0);
}

static void start(const struct board *expected)
{
	const struct board *other = expected == &board_rpi3 ? &board_rpi4 : &board_rpi3;

	assert_int_equal(devicetree_init(tree), 0);
	assert_true(devicetree_is_compatible(0, expected->compatible[0]));
	assert_false(devicetree_is_compatible(0, other->compatible[0]));
	expected->start_console();
	assert_int_equal(expected->start_interrupts(), 0);
	expected->probe_devices();
}

static void start_pi3(const char *name)
{
	load_tree(name);
	power_on(PI3_PERIPHERALS);
	start(&board_rpi3);
}

static void expect_four_cores_on_a_spin_table(void)
{
	assert_int_equal(machine_discover(), 0);
	assert_int_equal(machine.cpu_count, 4);
	for (unsigned core = 1; core < 4; core++) {
		assert_int_equal(machine.cpu[core].method, CPU_START_SPIN_TABLE);
		assert_int_equal(machine.cpu[core].release_address, 0xd8 + 8 * core);
	}
	assert_int_equal(machine.usable.range[0].start, PAGE_SIZE);
}

static void expect_pi3(void)
{
	assert_int_equal(pi.uart, 0x3f201000);
	assert_int_equal(pi.uart_clock_hz, 3000000);
	assert_int_equal(pi.console_irq, 2 * 32 + 25);
	expect_pins(14, 15, ALT0);
	expect_pins(32, 39, INPUT);
	expect_pins(48, 53, ALT3);
	assert_int_equal(pi.pulled_up, BIT(15) | 0x1fUL << 49);

	assert_true(pi.sd_powered && pi.sd_card_added && pi.sd.ignore_capabilities);
	assert_int_equal(pi.sd.registers, 0x3f300000);
	assert_int_equal(pi.sd.irq, 2 * 32 + 30);
	assert_int_equal(pi.sd.base_clock_hz, 200000000);
	assert_int_equal(pi.sd.dma.bus_start, 0xc0000000);
	assert_int_equal(pi.sd.channel->registers, 0x3f007000);
	assert_int_equal(pi.sd.channel->port_address, 0x7e300020);
	assert_int_equal(pi.sd.channel->request_line, 11);
	assert_int_equal(pi.clock_hz[3], pi.max_cpu_hz);
	assert_null(pi.last_message);
	assert_int_equal(*fake_register(0x3f00b220), UINT32_MAX);
	expect_four_cores_on_a_spin_table();
}

static void every_pi3_gets_its_console_and_slot(void **state)
{
	for (size_t i = 0; i < ARRAY_SIZE(pi3_trees); i++) {
		start_pi3(pi3_trees[i]);
		expect_pi3();
		assert_int_equal(pi.dma_channels_offered, 0x7f35 & 0x3c);
	}
}

static void a_pi3_without_a_free_dma_channel_says_so_and_goes_on(void **state)
{
	load_tree(pi3_trees[0]);
	power_on(PI3_PERIPHERALS);
	pi.free_dma_channels = 0;
	start(&board_rpi3);
	assert_null(pi.sd.channel);
	assert_true(pi.sd_card_added);
	assert_non_null(strstr(pi.last_message, "no DMA channel"));
}

static void health_is_what_the_firmware_knows_and_no_more(void **state)
{
	start_pi3(pi3_trees[0]);
	struct board_health health = board_rpi3.read_health();

	assert_int_equal(health.cpu_hz, 1400000000);
	assert_true(health.has_temperature && !health.has_troubles);
	assert_int_equal(health.millidegrees, 47200);
	assert_int_equal(health.troubles_now, 0);

	pi.throttling = 0x50001;
	health = board_rpi3.read_health();
	assert_true(health.has_troubles);
	assert_int_equal(health.troubles_now, BOARD_UNDER_VOLTAGE);
	assert_int_equal(health.troubles_since_boot, BOARD_UNDER_VOLTAGE | BOARD_THROTTLED);
}

/* The firmware's own trees disable the node, and put another compatible string first. */
static void a_disabled_sdhci_node_is_used_all_the_same(void **state)
{
	static const char compatible[] = "brcm,bcm2835-mmc\0brcm,bcm2835-sdhci";

	load_tree(pi3_trees[0]);
	int node = fdt_path_offset(tree, "/soc/mmc@7e300000");

	assert_int_equal(fdt_setprop_string(tree, node, "status", "disabled"), 0);
	assert_int_equal(fdt_setprop(tree, node, "compatible", compatible, sizeof(compatible)), 0);
	power_on(PI3_PERIPHERALS);
	start(&board_rpi3);
	expect_pi3();
}

static void silent_firmware_leaves_safe_clock_rates(void **state)
{
	load_tree(pi3_trees[0]);
	power_on(PI3_PERIPHERALS);
	pi.firmware_silent = true;
	start(&board_rpi3);
	assert_int_equal(pi.uart_clock_hz, 48000000);
	assert_int_equal(pi.sd.base_clock_hz, 250000000);
	assert_true(pi.sd_card_added);
	assert_true(pi.now_ns < 2 * NS_PER_SECOND);
}

static void a_late_answer_is_not_taken_for_the_next(void **state)
{
	start_pi3(pi3_trees[0]);
	pi.firmware_silent = true;
	assert_false(board_rpi3.read_health().has_temperature);

	pi.firmware_silent = false;
	fake_firmware_answer();
	assert_int_equal(board_rpi3.read_health().millidegrees, 47200);
}

static void start_pi4(const char *name)
{
	load_tree(name);
	power_on(PI4_PERIPHERALS);
	start(&board_rpi4);
}

static void expect_pi4(void)
{
	assert_int_equal(pi.clock_hz[3], pi.max_cpu_hz);
	assert_int_equal(pi.uart, 0xfe201000);
	assert_int_equal(pi.console_irq, 153);
	expect_pins(14, 15, ALT0);
	expect_pins(32, 33, INPUT);
	expect_pins(48, 53, ALT0);
	assert_int_equal(*fake_register(0xfe2000e4), 1 << 30);

	assert_true(pi.sd_powered && pi.sd_at_3v3 && pi.sd_card_added && pi.sd.needs_auto_cmd12);
	assert_null(pi.last_message);
	assert_int_equal(pi.sd.registers, 0xfe340000);
	assert_int_equal(pi.sd.irq, 158);
	assert_int_equal(pi.sd.base_clock_hz, 100000000);
	assert_memory_equal(&pi.sd.dma, (&(struct dma_window){0, GIB, 0xc0000000, 0}),
	                    sizeof(pi.sd.dma));
}

/* Only a Pi 400 has its power switch on the expander's pin 5. */
static void every_pi4_uses_emmc2_and_leaves_ethernets_pins_alone(void **state)
{
	static const char *const trees[] = {"bcm2711-rpi-4-b", "bcm2711-rpi-400",
	                                    "bcm2711-rpi-cm4-io"};

	for (size_t i = 0; i < ARRAY_SIZE(trees); i++) {
		start_pi4(trees[i]);
		expect_pi4();
		assert_int_equal(pi.sd.bus_width, strstr(trees[i], "cm4") ? 8 : 0);
		board_rpi4.power_off();
		assert_int_equal(pi.expander_level[5], devicetree_find(-1, "gpio-poweroff") >= 0);
	}
}

static void start_pi5(void)
{
	power_on(0);
	pi.mailbox = PI5_MAILBOX;
	*fake_register(PI5_GPIO + 4) = BIT(2) | BIT(3);
	*fake_register(PI5_GPIO + 8) = 0xff;
	start(&board_rpi5);
}

static void a_pi5_gets_its_debug_socket_and_its_slot(void **state)
{
	load_tree("bcm2712-rpi-5-b");
	start_pi5();
	assert_int_equal(pi.uart, 0x107d001000);
	assert_int_equal(pi.uart_clock_hz, 0);
	assert_int_equal(pi.console_irq, 153);
	assert_int_equal(pi.clock_hz[3], pi.max_cpu_hz);

	assert_int_equal(pi.sd.registers, 0x1000fff000);
	assert_int_equal(pi.sd.irq, 305);
	assert_int_equal(pi.sd.base_clock_hz, 200000000);
	assert_memory_equal(&pi.sd.dma, (&(struct dma_window){.size = 4 * GIB}), sizeof(pi.sd.dma));
	assert_int_equal(*fake_register(0x1000fff400), BIT(31));
	assert_int_equal(*fake_register(0x1000fff444), 2);

	assert_int_equal(*fake_register(PI5_GPIO + 4), BIT(2) | BIT(4));
	assert_int_equal(*fake_register(PI5_GPIO + 8), 0xe7);
	assert_int_equal(pi.sd.set_card_power(false), 0);
	assert_int_equal(*fake_register(PI5_GPIO + 4), BIT(2));
}

static void a_pi5_has_its_cores_by_psci_and_bounce_areas_in_low_memory(void **state)
{
	static const uint32_t memory[] = {0, 0, 0, 0x3f800000, 0, 0x40000000, 1, 0xc0000000};

	load_tree("bcm2712-rpi-5-b");
	patch_tree("/memory@0", "reg", memory, ARRAY_SIZE(memory));
	start_pi5();
	assert_int_equal(machine_discover(), 0);
	assert_int_equal(machine.cpu_count, 4);
	assert_int_equal(machine.cpu[3].affinity, 0x300);
	assert_int_equal(machine.cpu[3].method, CPU_START_PSCI);
	assert_int_equal(machine.ram.range[0].start, 0x80000);

	dma_reserve_bounce_areas();
	paddr_t first = dma_take_bounce_area(), second = dma_take_bounce_area();

	assert_in_range(first, 0x80000, second - DMA_BOUNCE_AREA_SIZE);
	assert_int_equal(machine.usable.range[0].start, second + DMA_BOUNCE_AREA_SIZE);
	assert_int_equal(dma_take_bounce_area(), 0);
}

static void a_pi4_follows_the_firmwares_memory_and_dma_ranges(void **state)
{
	static const uint32_t memory[] = {0,          0, 0x3b400000, 0,         0x40000000,
	                                  0xbc000000, 1, 0,          0x80000000};
	static const uint32_t dma_ranges[] = {0, 0, 0, 0, 0xfc000000};

	load_tree("bcm2711-rpi-4-b");
	patch_tree("/memory@0", "reg", memory, ARRAY_SIZE(memory));
	patch_tree("/emmc2bus", "dma-ranges", dma_ranges, ARRAY_SIZE(dma_ranges));
	power_on(PI4_PERIPHERALS);
	start(&board_rpi4);

	assert_memory_equal(&pi.sd.dma, (&(struct dma_window){.size = 0xfc000000}),
	                    sizeof(pi.sd.dma));
	expect_four_cores_on_a_spin_table();
	assert_int_equal(machine.ram.count, 3);
	assert_int_equal(machine.ram.range[2].end, 6 * GIB);
}

static void a_pi4_switches_the_pin_that_supplies_its_card(void **state)
{
	start_pi4("bcm2711-rpi-4-b");
	int expander = devicetree_find(-1, "raspberrypi,firmware-gpio");
	int pin = fdt_stringlist_search(tree, expander, "gpio-line-names", "SD_PWR_ON");

	assert_in_range(pin, 0, ARRAY_SIZE(pi.expander_level) - 1);
	assert_non_null(pi.sd.set_card_power);
	assert_int_equal(pi.sd.set_card_power(true), 0);
	assert_true(pi.expander_level[pin]);
	assert_int_equal(pi.sd.set_card_power(false), 0);
	assert_false(pi.expander_level[pin]);
}

static void atags_become_the_tree_of_a_pi3(void **state)
{
	static uint32_t atags[16 * KIB / sizeof(uint32_t)] = {
		2, 0x54410001, 4,         0x54410002, 0x3c000000, 0,
		4, 0x54420005, 0x8000000, 1234,       4,          0x54410009,
	};

	memcpy(&atags[12], "a=1 b", 6);
	assert_int_equal(board_rpi3.make_devicetree(atags, tree, sizeof(tree)), 0);
	power_on(PI3_PERIPHERALS);
	start(&board_rpi3);
	expect_pi3();
	assert_int_equal(machine.ram.range[0].end, 0x3c000000);
	assert_int_equal(machine.initrd_start, 0x8000000);
	assert_int_equal(machine.initrd_size, 1234);
	assert_int_equal(machine.bootargs_length, 5);
	assert_memory_equal(machine.bootargs, "a=1 b", 5);

	assert_int_equal(board_rpi3.make_devicetree(atags, tree, 200), -ENOSPC);
	atags[2] = UINT32_MAX;
	assert_int_equal(board_rpi3.make_devicetree(atags, tree, sizeof(tree)), -ENODEV);
}

static void each_pi3_core_has_its_own_timer_and_mailbox(void **state)
{
	start_pi3(pi3_trees[0]);
	pi.cpu = 2;
	pi.controller->start_cpu();
	assert_int_equal(*fake_register(PI3_LOCAL + 0x48), BIT(3));
	assert_int_equal(*fake_register(PI3_LOCAL + 0x58), BIT(0));

	pi.controller->send_ipi(3);
	assert_int_not_equal(*fake_register(PI3_LOCAL + 0xb0), 0);

	*fake_register(PI3_LOCAL + 0x68) = BIT(3) | BIT(4);
	pi.controller->dispatch();
	assert_int_equal(pi.timer_interrupts, 1);
	assert_int_equal(*fake_register(PI3_LOCAL + 0xe0), UINT32_MAX);
}

static void a_line_that_bank_0_repeats_is_handled_once(void **state)
{
	unsigned total = 0;

	start_pi3(pi3_trees[0]);
	*fake_register(PI3_LOCAL + 0x60) = BIT(8);
	*fake_register(0x3f00b200) = BIT(19) | BIT(20);
	*fake_register(0x3f00b208) = BIT(25) | BIT(30);
	pi.controller->dispatch();

	for (size_t irq = 0; irq < ARRAY_SIZE(pi.handled); irq++)
		total += pi.handled[irq];
	assert_int_equal(total, 2);
	assert_true(pi.handled[pi.console_irq] && pi.handled[pi.sd.irq]);
}

static void the_watchdog_tells_a_halt_from_a_reboot(void **state)
{
	start_pi3(pi3_trees[0]);
	board_rpi3.power_off();
	assert_int_equal(*fake_register(0x3f100020), 0x5a000555);
	assert_int_equal(*fake_register(0x3f10001c), 0x5a000020);

	board_rpi3.reboot();
	assert_int_equal(*fake_register(0x3f100020), 0x5a000000);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_pi3_gets_its_console_and_slot),
		cmocka_unit_test(a_disabled_sdhci_node_is_used_all_the_same),
		cmocka_unit_test(silent_firmware_leaves_safe_clock_rates),
		cmocka_unit_test(a_late_answer_is_not_taken_for_the_next),
		cmocka_unit_test(a_pi3_without_a_free_dma_channel_says_so_and_goes_on),
		cmocka_unit_test(health_is_what_the_firmware_knows_and_no_more),
		cmocka_unit_test(every_pi4_uses_emmc2_and_leaves_ethernets_pins_alone),
		cmocka_unit_test(a_pi5_gets_its_debug_socket_and_its_slot),
		cmocka_unit_test(a_pi5_has_its_cores_by_psci_and_bounce_areas_in_low_memory),
		cmocka_unit_test(a_pi4_follows_the_firmwares_memory_and_dma_ranges),
		cmocka_unit_test(a_pi4_switches_the_pin_that_supplies_its_card),
		cmocka_unit_test(atags_become_the_tree_of_a_pi3),
		cmocka_unit_test(each_pi3_core_has_its_own_timer_and_mailbox),
		cmocka_unit_test(a_line_that_bank_0_repeats_is_handled_once),
		cmocka_unit_test(the_watchdog_tells_a_halt_from_a_reboot),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
