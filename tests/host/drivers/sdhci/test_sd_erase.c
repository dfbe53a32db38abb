/* Allocation units, and the ways in which cards are told that sectors are free. */
#include <errno.h>
#include <string.h>

#include "tests/host/drivers/sdhci/rig.h"

#define SECTORS_PER_MIB (MIB / BLOCK_SECTOR_SIZE)

static int discard(uint64_t sector, uint32_t sectors)
{
	struct block_request request = {
		.operation = BLOCK_DISCARD, .disk_sector = sector, .discard_sectors = sectors};

	return sd_card_transfer(&driven, &request);
}

/* The card must be told exactly these sectors, in this way, and be ready for more. */
static void expect_erase(uint32_t argument)
{
	uint64_t first = card.sectors - 3001;

	assert_int_equal(rig_identify(), 0);
	assert_int_equal(discard(first, 3000), 0);
	assert_int_equal(card.erased.first, first);
	assert_int_equal(card.erased.last, first + 2999);
	assert_int_equal(card.erase_argument, argument);
	assert_int_equal(card.state, TRANSFER);
	rig_expect_write(first, 8);
	assert_string_equal(kernel.log, "");
}

static void sd_cards_erase_by_byte_or_by_sector(void **state)
{
	rig_reset(RIG_PI3);
	expect_erase(0);

	rig_reset(RIG_PI3);
	card.high_capacity = false;
	card.sectors = 2 * SECTORS_PER_GIB;
	expect_erase(0);
}

static void a_card_discards_only_if_its_claim_can_be_believed(void **state)
{
	for (unsigned doubt = 0; doubt < 3; doubt++) {
		rig_reset(RIG_PI4);
		card.has_discard = true;
		card.version_5 = doubt != 1;
		card.oem = doubt == 2 ? 0x5344 : 0x1234;
		expect_erase(doubt ? 0 : 1);
		assert_int_equal(driven.erase.is_discard, !doubt);
	}
}

static void emmc_discards_or_trims_and_never_erases_whole_groups(void **state)
{
	rig_reset_with_emmc(RIG_CM4);
	expect_erase(3);

	rig_reset_with_emmc(RIG_CM4);
	card.has_discard = false;
	card.has_trim = true;
	expect_erase(1);
	assert_false(driven.erase.is_discard);

	rig_reset_with_emmc(RIG_CM4);
	card.has_discard = false;
	assert_int_equal(rig_identify(), 0);
	assert_int_equal(sd_card_max_erase_sectors(&driven), 0);
}

static void cards_that_cannot_erase_single_sectors_are_not_asked(void **state)
{
	for (unsigned reason = 0; reason < 3; reason++) {
		rig_reset(RIG_PI4);
		card.lacks_erase = reason == 0;
		card.erases_groups = reason == 1;
		card.write_protected = reason == 2;
		assert_int_equal(rig_identify(), 0);
		assert_int_equal(sd_card_max_erase_sectors(&driven), 0);
	}
}

static void models_that_corrupt_data_are_never_asked_to_erase(void **state)
{
	static const struct {
		const char *product;
		uint8_t maker;
		uint16_t oem;
		bool is_mmc, is_bad;
	} models[] = {
		{"SD128", 0x27, 0x5048, false, true}, {"SD128", 0x03, 0x5344, false, false},
		{"SD16G", 0x41, 0x3432, false, true}, {"SD8GB", 0x41, 0x3432, false, false},
		{"V10016", 0x70, 0x0100, true, true}, {"V10032", 0x70, 0x0100, true, false},
	};

	for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
		(models[i].is_mmc ? rig_reset_with_emmc : rig_reset)(RIG_CM4);
		card.has_discard = card.version_5 = true;
		card.maker = models[i].maker;
		card.oem = models[i].oem;
		strcpy(card.product, models[i].product);
		assert_int_equal(rig_identify(), 0);
		assert_string_equal(sd_card_identity(&driven).product, models[i].product);
		assert_int_equal(sd_card_max_erase_sectors(&driven) == 0, models[i].is_bad);
	}
}

static void every_code_for_an_allocation_unit_is_understood(void **state)
{
	static const uint32_t kib[] = {0,    16,   32,   64,    128,   256,   512,   1024,
	                               2048, 4096, 8192, 12288, 16384, 24576, 32768, 65536};

	for (unsigned code = 0; code < ARRAY_SIZE(kib); code++) {
		rig_reset(RIG_PI4);
		card.allocation_unit_code = code;
		assert_int_equal(rig_identify(), 0);
		assert_int_equal(driven.allocation_unit_sectors, kib[code] * 2);
	}
}

static void the_block_layer_hears_of_the_unit_and_of_discards(void **state)
{
	rig_reset(RIG_PI3);
	card.allocation_unit_code = 12;
	sd_disk_add(rig_start_host());
	assert_true(kernel.disk.traits.is_card);
	assert_int_equal(kernel.disk.traits.allocation_unit_sectors, 16 * SECTORS_PER_MIB);
	assert_int_equal(kernel.disk.traits.max_discard_sectors, 16 * SECTORS_PER_MIB);
	assert_false(kernel.disk.traits.discard_is_safe);

	rig_reset_with_emmc(RIG_CM4);
	sd_disk_add(rig_start_host());
	rig_expect_log("mmcblk1: eMMC, 8-bit bus, high speed, by DMA");
	assert_int_equal(kernel.disk.traits.allocation_unit_sectors, SECTORS_PER_MIB);
	assert_int_equal(kernel.disk.traits.max_discard_sectors, 4 * SECTORS_PER_MIB);
	assert_true(kernel.disk.traits.discard_is_safe);
}

/* The controller's own count of the busy signal would have run out after 2.7 s. */
static void an_erase_may_take_as_long_as_the_card_says_and_no_longer(void **state)
{
	rig_reset(RIG_PI4);
	card.erase_seconds = 5;
	card.erase_ns = 5 * NS_PER_SECOND;
	expect_erase(0);

	card.erase_ns = 3600 * NS_PER_SECOND;
	assert_int_equal(discard(0, 8), -ETIMEDOUT);
	assert_true(kernel.now_ns < 30 * NS_PER_SECOND);
	rig_expect_read(0, 8);
	assert_true(card.high_speed);
}

static void a_card_that_states_no_time_may_erase_slowly(void **state)
{
	rig_reset(RIG_PI4);
	card.erase_seconds = 0;
	card.erase_ns = 20 * NS_PER_SECOND;
	expect_erase(0);
}

static void a_range_that_was_not_heard_is_never_erased(void **state)
{
	for (unsigned command = 32; command <= 33; command++) {
		rig_reset(RIG_PI4);
		assert_int_equal(rig_identify(), 0);
		rig_inject(COMMAND_UNANSWERED, command, 1);
		assert_int_equal(discard(8, 8), -ETIMEDOUT);
		assert_int_equal(card.command_count[38], 0);
		rig_expect_write(0, 8);
		assert_true(card.high_speed);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(sd_cards_erase_by_byte_or_by_sector),
		cmocka_unit_test(a_card_discards_only_if_its_claim_can_be_believed),
		cmocka_unit_test(emmc_discards_or_trims_and_never_erases_whole_groups),
		cmocka_unit_test(cards_that_cannot_erase_single_sectors_are_not_asked),
		cmocka_unit_test(models_that_corrupt_data_are_never_asked_to_erase),
		cmocka_unit_test(every_code_for_an_allocation_unit_is_understood),
		cmocka_unit_test(the_block_layer_hears_of_the_unit_and_of_discards),
		cmocka_unit_test(an_erase_may_take_as_long_as_the_card_says_and_no_longer),
		cmocka_unit_test(a_card_that_states_no_time_may_erase_slowly),
		cmocka_unit_test(a_range_that_was_not_heard_is_never_erased),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
