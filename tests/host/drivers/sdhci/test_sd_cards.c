/* Healthy cards of every kind, on every controller. */
#include "tests/host/drivers/sdhci/rig.h"

static const struct {
	bool version_1, high_capacity, has_cmd23, is_mmc;
	uint64_t sectors;
} card_kinds[] = {
	{.version_1 = true, .sectors = SECTORS_PER_GIB},
	{.sectors = 2 * SECTORS_PER_GIB},
	{.high_capacity = true, .sectors = 4 * SECTORS_PER_GIB},
	{.high_capacity = true, .has_cmd23 = true, .sectors = 32 * SECTORS_PER_GIB},
	{.high_capacity = true, .has_cmd23 = true, .sectors = 2048 * SECTORS_PER_GIB},
	{.is_mmc = true, .has_cmd23 = true, .sectors = SECTORS_PER_GIB},
	{.is_mmc = true, .high_capacity = true, .has_cmd23 = true, .sectors = 30535680},
};

static void move_data_at_both_ends(void)
{
	static const unsigned counts[] = {1, 2, 8, 13, 512};

	for (size_t i = 0; i < ARRAY_SIZE(counts); i++) {
		rig_expect_write(3, counts[i]);
		rig_expect_read(0, counts[i]);
		rig_expect_write(card.sectors - counts[i], counts[i]);
		rig_expect_read(card.sectors - counts[i], counts[i]);
	}
}

static void every_card_works_on_every_controller(void **state)
{
	for (enum rig_controller kind = 0; kind < RIG_CONTROLLERS; kind++) {
		for (size_t i = 0; i < ARRAY_SIZE(card_kinds); i++) {
			rig_reset(kind);
			card.version_1 = card_kinds[i].version_1;
			card.high_capacity = card_kinds[i].high_capacity;
			card.has_cmd23 = card_kinds[i].has_cmd23;
			card.is_mmc = card_kinds[i].is_mmc;
			card.sectors = card_kinds[i].sectors;

			assert_int_equal(rig_identify(), 0);
			assert_int_equal(driven.sectors, card.sectors);
			assert_int_equal(card.width, card.is_mmc && kind == RIG_CM4 ? 8 : 4);
			assert_int_equal(card.high_speed, !card.version_1);
			assert_false(driven.read_only);
			move_data_at_both_ends();
			assert_int_equal(card.command_count[23] > 0, card.has_cmd23);
			assert_string_equal(kernel.log, "");
		}
	}
}

static uint32_t clock_after_identifying(enum rig_controller kind, bool has_high_speed)
{
	rig_reset(kind);
	card.has_high_speed = has_high_speed;
	assert_int_equal(rig_identify(), 0);
	return controller_card_clock_hz();
}

static void high_speed_is_used_if_the_card_has_it(void **state)
{
	assert_int_equal(clock_after_identifying(RIG_PI4, true), 50000000);
	assert_int_equal(clock_after_identifying(RIG_PI4, false), 25000000);
	assert_int_equal(clock_after_identifying(RIG_PI3, true), 250000000 / 6);
	assert_int_equal(clock_after_identifying(RIG_PI3, false), 25000000);
}

static void a_transfer_sleeps_until_its_interrupts(void **state)
{
	for (enum rig_controller kind = 0; kind < RIG_CONTROLLERS; kind++) {
		rig_reset(kind);
		assert_int_equal(rig_identify(), 0);
		uint64_t start_ns = kernel.now_ns;

		kernel.asleep_ns = 0;
		rig_expect_write(0, 512);
		uint64_t elapsed_ns = kernel.now_ns - start_ns;

		assert_in_range(kernel.asleep_ns, elapsed_ns * 95 / 100, elapsed_ns);
		assert_in_range(elapsed_ns, 0, 512 * controller.block_time_ns + 2 * card.busy_ns);
		assert_int_equal(card.command_count[25], 1);
	}
}

static void write_protection_is_seen_on_the_card_and_on_the_pin(void **state)
{
	rig_reset(RIG_PCI);
	controller.write_protect_pin_low = true;
	assert_int_equal(rig_identify(), 0);
	assert_true(driven.read_only);

	rig_reset(RIG_PI3);
	card.write_protected = true;
	sd_disk_add(rig_start_host());
	rig_expect_log("mmcblk0: SDHC card, 4-bit bus, high speed, write-protected, by DMA");
	assert_true(kernel.disk.read_only);
	assert_int_equal(kernel.disk.sectors, card.sectors);
}

static void a_card_left_mid_transfer_by_the_loader_is_identified(void **state)
{
	rig_reset(RIG_PI3);
	card.state = SENDING;
	card.width = 4;
	card.high_speed = true;
	assert_int_equal(rig_identify(), 0);
	rig_expect_read(0, 8);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_card_works_on_every_controller),
		cmocka_unit_test(high_speed_is_used_if_the_card_has_it),
		cmocka_unit_test(a_transfer_sleeps_until_its_interrupts),
		cmocka_unit_test(write_protection_is_seen_on_the_card_and_on_the_pin),
		cmocka_unit_test(a_card_left_mid_transfer_by_the_loader_is_identified),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
