/* DMA: what it serves, what is bounced, and how the driver gets on without it. */
#include <errno.h>
#include <string.h>

#include "tests/host/drivers/sdhci/rig.h"

static void start(enum rig_controller kind)
{
	rig_reset(kind);
	assert_int_equal(rig_identify(), 0);
}

static void expect_counters(uint64_t dma, uint64_t bounced, uint64_t pio)
{
	assert_int_equal(driven.host->counters.dma_sectors, dma);
	assert_int_equal(driven.host->counters.bounced_sectors, bounced);
	assert_int_equal(driven.host->counters.pio_sectors, pio);
	assert_int_equal(controller.dma_blocks, dma);
	assert_int_equal(controller.pio_blocks, pio);
}

static void only_the_pages_out_of_reach_are_bounced(void **state)
{
	static const enum rig_controller kinds[] = {RIG_PI3, RIG_EARLY_PI4};

	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
		start(kinds[i]);
		rig_expect_write(0, 256); /* ends exactly at 1 GiB */
		expect_counters(256, 0, 0);
		rig_expect_write(0, 257);
		expect_counters(513, 1, 0);
		rig_expect_read(0, 512);
		expect_counters(1025, 257, 0);
	}
}

static void without_a_bounce_area_the_processor_moves_such_a_request(void **state)
{
	rig_reset(RIG_EARLY_PI4);
	kernel.bounce_area = 0;
	assert_int_equal(rig_identify(), 0);
	rig_expect_read(0, 256);
	rig_expect_read(0, 257);
	expect_counters(256, 0, 257);
}

static void dma_that_works_passes_its_trial_in_silence(void **state)
{
	for (enum rig_controller kind = 0; kind < RIG_CONTROLLERS; kind++) {
		start(kind);
		sd_card_try_dma(&driven);
		assert_int_equal(driven.host->uses_dma, kind != RIG_PIO);
		assert_string_equal(kernel.log, "");
	}
}

static void dma_that_fails_its_trial_never_writes_to_the_card(void **state)
{
	for (enum channel_fault fault = CHANNEL_STALLS; fault <= CHANNEL_LOSES_DATA; fault++) {
		start(RIG_PI3);
		channel.fault = fault;
		sd_card_try_dma(&driven);
		rig_expect_log("DMA does not work; the processor will move the data");
		assert_string_equal(driven.host->name, "sdhci-pio");

		controller.dma_blocks = 0;
		rig_expect_write(0, 16);
		assert_int_equal(controller.dma_blocks, 0);
		assert_true(card.high_speed);
	}
}

static void a_bad_first_sector_is_not_held_against_dma(void **state)
{
	start(RIG_PI3);
	rig_inject(MEDIUM_ERROR, 17, 2);
	sd_card_try_dma(&driven);
	assert_true(driven.host->uses_dma);
}

static void dma_that_breaks_later_is_given_up_and_no_request_fails(void **state)
{
	for (enum channel_fault fault = CHANNEL_STALLS; fault <= CHANNEL_BUS_ERROR; fault++) {
		start(RIG_PI3);
		rig_expect_write(0, 16);
		channel.fault = fault;
		rig_expect_read(0, 16);
		rig_expect_log("DMA does not work");
		assert_false(driven.host->uses_dma);
	}

	start(RIG_PI4);
	rig_inject(ADMA_ERROR, 25, UINT32_MAX);
	rig_expect_write(0, 16);
	rig_expect_log("DMA error while writing");
	assert_false(driven.host->uses_dma);
	assert_true(card.high_speed);
}

static void a_fault_that_outlasts_dma_is_not_held_against_it(void **state)
{
	start(RIG_PI3);
	rig_inject(DATA_TIMEOUT, 18, UINT32_MAX);
	assert_int_equal(rig_transfer(BLOCK_READ, 0, 16), -ETIMEDOUT);
	assert_true(driven.host->uses_dma);
	assert_null(strstr(kernel.log, "DMA"));
}

static void buffers_are_held_until_the_channel_has_stopped(void **state)
{
	start(RIG_PI3);
	channel.stuck_until_ns = 600 * NS_PER_SECOND;
	rig_inject(DATA_CRC, 18, 1);
	rig_expect_read(0, 8);
	assert_true(kernel.now_ns >= channel.stuck_until_ns);
	rig_expect_log("does not stop");
}

static void a_read_sleeps_for_its_data_and_not_for_its_commands(void **state)
{
	rig_reset(RIG_PI4);
	assert_int_equal(rig_identify(), 0);
	kernel.interrupts = 0;
	rig_expect_read(0, 8);
	assert_int_equal(kernel.interrupts, 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_read_sleeps_for_its_data_and_not_for_its_commands),
		cmocka_unit_test(only_the_pages_out_of_reach_are_bounced),
		cmocka_unit_test(without_a_bounce_area_the_processor_moves_such_a_request),
		cmocka_unit_test(dma_that_works_passes_its_trial_in_silence),
		cmocka_unit_test(dma_that_fails_its_trial_never_writes_to_the_card),
		cmocka_unit_test(a_bad_first_sector_is_not_held_against_dma),
		cmocka_unit_test(dma_that_breaks_later_is_given_up_and_no_request_fails),
		cmocka_unit_test(a_fault_that_outlasts_dma_is_not_held_against_it),
		cmocka_unit_test(buffers_are_held_until_the_channel_has_stopped),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
